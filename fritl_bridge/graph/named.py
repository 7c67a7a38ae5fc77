"""The graph as users and file formats see it: named, immutable, with explicit latents."""

from dataclasses import dataclass, field
from typing import Any

EDGE_TYPES = ("-->", "o->", "o-o", "<->")
FORMS = ("linear", "curved")

#: Always holds ``reason``, a sentence. Other keys are numbers, names, or lists of either.
Evidence = dict[str, Any]


@dataclass(frozen=True)
class Edge:
    """An edge between measured variables, read as ``source type target``.

    Attributes
    ----------
    source, target : str
        The names of its two ends.
    type : {"-->", "o->", "o-o", "<->"}
        A cause; a cause, a hidden common cause or both; undetermined; a hidden common cause.
    stage : str
        The stage that decided it; also "knowledge", or "truth" in a simulated graph.
    evidence : dict
        ``reason`` is a sentence, and the other keys hold the names and numbers behind it. On an
        ``o->`` edge, ``sign`` is 1 if the two variables rise together and -1 if not.
    direct : bool
        Whether a ``-->`` was shown to be direct. Otherwise the source may act through others.
    effect, std_error : float or None
        For ``-->``: the change in the target per unit of the source, in the data's units. It is
        the average slope of a curved edge, and a change in probability for a binary target. An
        edge from or into a categorical variable has none.
    alternative_effect : float or None
        A second effect size that fits equally well, when a latent confounds the same pair.
    lag : int
        How many rows earlier the source acts. A lagged edge is always ``-->``, may join a variable
        to itself, and may stand beside edges of other lags on the same pair.
    form : {"linear", "curved"}
        Whether the slope is the same in every row.
    confidence : float or None
        From the refine stage: the probability of the arrow, or of the link if it has circles.
    found_by : str or None
        The stage that first found it.
    """

    source: str
    target: str
    type: str
    stage: str
    evidence: Evidence = field(default_factory=dict, hash=False)
    direct: bool = False
    effect: float | None = None
    std_error: float | None = None
    alternative_effect: float | None = None
    lag: int = 0
    form: str = "linear"
    confidence: float | None = None
    found_by: str | None = None


@dataclass(frozen=True)
class Latent:
    """An unmeasured common cause.

    Attributes
    ----------
    name : str
        It differs from every variable's.
    children : tuple of str
        The two or more variables that it causes.
    stage, evidence, found_by
        As for an `Edge`.
    loadings : tuple of float or None
        The change in each child per standard deviation of the latent, up to one common sign.
    confidence : float or None
        The probability that the children share a hidden cause.
    """

    name: str
    children: tuple[str, ...]
    stage: str
    evidence: Evidence = field(default_factory=dict, hash=False)
    loadings: tuple[float, ...] | None = None
    confidence: float | None = None
    found_by: str | None = None


@dataclass(frozen=True)
class Change:
    """What a stage did to one pair of variables. ``before`` and ``after`` are readable text."""

    stage: str
    variables: tuple[str, str]
    before: str
    after: str
    reason: str


@dataclass(frozen=True)
class NamedGraph:
    variables: tuple[str, ...]
    edges: tuple[Edge, ...] = ()
    latents: tuple[Latent, ...] = ()

    def directed_edges(self) -> set[tuple[str, str]]:
        """Each ``-->`` edge within one row, as (cause, effect)."""
        return {(e.source, e.target) for e in self.edges if e.type == "-->" and not e.lag}

    def lagged_edges(self) -> set[tuple[str, str, int]]:
        """Each edge from an earlier row, as (cause, effect, lag)."""
        return {(edge.source, edge.target, edge.lag) for edge in self.edges if edge.lag}

    def confounded_pairs(self) -> set[frozenset[str]]:
        """The pairs that share a latent or are joined by ``<->``."""
        groups = [latent.children for latent in self.latents]
        groups += [(edge.source, edge.target) for edge in self.edges if edge.type == "<->"]
        return {frozenset((a, b)) for group in groups for a in group for b in group if a != b}


def edge_text(source: str, kind: str, target: str, lag: int = 0) -> str:
    return f"{source} {kind} {target}" + (f" (lag {lag})" if lag else "")


def latent_names(count: int, taken: tuple[str, ...]) -> list[str]:
    """L1, L2, ..., passing over names that variables already have."""
    candidates = (f"L{number}" for number in range(1, count + len(taken) + 1))
    return [name for name in candidates if name not in taken][:count]
