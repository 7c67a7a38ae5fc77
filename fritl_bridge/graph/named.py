"""The graph as users and file formats see it: named, immutable, with explicit latents."""

from dataclasses import dataclass, field
from typing import Any

EDGE_TYPES = ("-->", "o->", "o-o", "<->")

#: Always holds ``reason``, a sentence. Other keys are numbers, names, or lists of either.
Evidence = dict[str, Any]


@dataclass(frozen=True)
class Edge:
    """An edge between two measured variables, read as ``source type target``."""

    source: str
    target: str
    type: str
    #: The stage that last decided it; also "knowledge", or "truth" in a simulated graph.
    stage: str
    evidence: Evidence = field(default_factory=dict, hash=False)
    #: For ``-->``: shown to be a direct effect. Otherwise the source may act through others.
    direct: bool = False
    #: For ``-->``: the change in the target per unit of the source, in the data's units.
    effect: float | None = None
    std_error: float | None = None
    #: A second effect size that fits equally well, when a latent confounds the same pair.
    alternative_effect: float | None = None


@dataclass(frozen=True)
class Latent:
    """An unmeasured common cause. Its name differs from every variable's."""

    name: str
    children: tuple[str, ...]
    stage: str
    evidence: Evidence = field(default_factory=dict, hash=False)
    #: The change in each child per standard deviation of the latent, up to one common sign.
    loadings: tuple[float, ...] | None = None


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
        """Each ``-->`` edge as (cause, effect)."""
        return {(edge.source, edge.target) for edge in self.edges if edge.type == "-->"}

    def confounded_pairs(self) -> set[frozenset[str]]:
        """The pairs that share a latent or are joined by ``<->``."""
        groups = [latent.children for latent in self.latents]
        groups += [(edge.source, edge.target) for edge in self.edges if edge.type == "<->"]
        return {frozenset((a, b)) for group in groups for a in group for b in group if a != b}


def latent_names(count: int, taken: tuple[str, ...]) -> list[str]:
    """L1, L2, ..., passing over names that variables already have."""
    candidates = (f"L{number}" for number in range(1, count + len(taken) + 1))
    return [name for name in candidates if name not in taken][:count]
