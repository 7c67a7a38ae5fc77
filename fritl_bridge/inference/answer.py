"""What `Result.effect` returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alternative:
    """The answer of some of the graphs, which agree among themselves."""

    #: Their share of the weight.
    weight: float
    estimate: float
    low: float
    high: float
    adjusted_for: tuple[str, ...]
    #: In words, how the heaviest of them gets its answer.
    method: str

    def __str__(self) -> str:
        return (
            f"{self.weight:.0%} of the weight: {self.estimate:.3g} "
            f"({self.low:.3g} to {self.high:.3g}), {self.method}."
        )


@dataclass(frozen=True, repr=False)
class TotalEffect:
    """What setting a cause does to the mean of an outcome. It prints as a sentence.

    Attributes
    ----------
    cause, outcome : str
        Several causes are joined by "and".
    estimate : float
        The mean of the estimates under the weighted graphs.
    low, high : float
        A 95% interval, for the sampling error and the doubt about the graph together.
    identified : bool
        False if the graphs give different answers. See ``alternatives``.
    action, response : str
        In words, what is done to the cause and what is measured.
    adjusted_for : tuple of str
        The variables adjusted for in the heaviest answer.
    instrument : str or None
        The instrument that it uses, if any.
    assumes : str
        In words, how that answer is got and what it rests on.
    robustness : float or None
        The share of the remaining variance, of both cause and outcome, that an unmeasured cause
        would have to explain to bring the estimate to zero (Cinelli and Hazlett 2020).
    alternatives : tuple
        The competing answers, the heaviest first. Each has a ``weight``, an ``estimate``, ``low``,
        ``high``, ``adjusted_for`` and its ``method`` in words.
    direct, indirect : TotalEffect or None
        With ``through``, the two parts of the effect.
    """

    cause: str
    outcome: str
    estimate: float
    low: float
    high: float
    identified: bool
    action: str
    response: str
    adjusted_for: tuple[str, ...] = ()
    instrument: str | None = None
    assumes: str = ""
    robustness: float | None = None
    alternatives: tuple[Alternative, ...] = ()
    direct: "TotalEffect | None" = None
    indirect: "TotalEffect | None" = None

    def __repr__(self) -> str:
        parts = (repr(part) for part in (self.direct, self.indirect) if part)
        competing = (f"  {one}" for one in self.alternatives if not self.identified)
        return "\n".join([self._sentence(), *competing, *parts])

    def _sentence(self) -> str:
        interval = f"95% interval {self.low:.3g} to {self.high:.3g}"
        if not self.identified:
            among = "on average over the graphs" if self.alternatives else "in the best graph"
            return (
                f"{self.action} changes {self.response} by an amount that the data leave open "
                f"({interval}; {self.estimate:.3g} {among})."
            )
        assumes = self.assumes and f", {self.assumes}"
        if self.low == self.high == 0:
            return f"{self.action} does not change {self.response}{assumes or ' in this graph'}."
        return (
            f"{self.action} changes {self.response} by {self.estimate:.3g} ({interval}){assumes}."
        )
