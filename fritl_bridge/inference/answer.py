"""What `Result.effect` returns."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class TotalEffect:
    """What setting a cause does to the mean of an outcome, along all paths together.

    Attributes
    ----------
    cause, outcome : str
    estimate : float
        The effect in the best-fitting graph.
    low, high : float
        A 95% interval, which allows for the graphs that fit nearly as well.
    identified : bool
        False if the data leave several answers open. The interval then spans them, and the
        estimate is only one of them.
    action, response : str
        In words, what is done to the cause and what is measured.
    """

    cause: str
    outcome: str
    estimate: float
    low: float
    high: float
    identified: bool
    action: str
    response: str

    def __repr__(self) -> str:
        interval = f"95% interval {self.low:.3g} to {self.high:.3g}"
        if not self.identified:
            return (
                f"{self.action} changes {self.response} by an amount that the data leave open "
                f"({interval}; {self.estimate:.3g} in the best-fitting graph)."
            )
        if self.estimate == 0:
            return f"{self.action} does not change {self.response} in this graph ({interval})."
        return f"{self.action} changes {self.response} by {self.estimate:.3g} ({interval})."
