"""The graph that the stages change: marks over column numbers, latents, and the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.graph.constraints import Constraints, reachable
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL, Pag, Pair, pair


@dataclass(frozen=True)
class Decision:
    """Who decided something and why.

    ``variables`` holds lists of column numbers. They become names in the result, both as keys of
    the evidence and where ``reason`` mentions a key in braces.
    """

    stage: str
    reason: str
    numbers: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, list[int]] = field(default_factory=dict)
    confidence: float | None = None
    #: For an edge that has no effect size: whether the two rise together (1) or not (-1).
    sign: float | None = None


@dataclass(frozen=True)
class Effect:
    """A coefficient on standardized data."""

    #: None where one end is categorical.
    value: float | None
    std_error: float | None = None
    alternative: float | None = None
    curved: bool = False

    def times(self, unit: float) -> "Effect":
        """The same effect in other units."""
        return Effect(
            None if self.value is None else float(self.value * unit),
            None if self.std_error is None else float(self.std_error * abs(unit)),
            None if self.alternative is None else float(self.alternative * unit),
            self.curved,
        )


@dataclass(frozen=True)
class Confounder:
    children: tuple[int, ...]
    decision: Decision
    #: Per standard deviation of the latent.
    loadings: tuple[float, ...]


class WorkingGraph:
    def __init__(self, pag: Pag, constraints: Constraints | None = None) -> None:
        self.size = len(pag.marks)
        self.marks = pag.marks.copy()
        self.sepsets = pag.sepsets
        self.ambiguous = pag.ambiguous
        self.constraints = constraints or Constraints.none(self.size)
        self.latents: list[Confounder] = []
        #: The last decision on each pair, including the removal of its edge.
        self.decisions: dict[Pair, Decision] = {}
        #: (cause, effect) pairs shown to be direct.
        self.direct: set[Pair] = set()
        #: (ancestor, descendant) pairs drawn ``o->`` because the effect may be wholly indirect.
        self.indirect: set[Pair] = set()
        #: (a, b, c) where Triad(b, c | a) holds and the triple's other two conditions fail.
        self.lone_triads: list[tuple[int, ...]] = []
        self.effects: dict[Pair, Effect] = {}
        #: The edges from earlier rows, by (cause, effect, lag).
        self.lagged: dict[tuple[int, int, int], tuple[Decision, Effect]] = {}

    def adjacent(self, a: int, b: int) -> bool:
        return bool(self.marks.item(a, b) != NONE)

    def neighbours(self, a: int) -> list[int]:
        return self.marks[a].nonzero()[0].tolist()

    def edges(self) -> Iterator[Pair]:
        ends = (divmod(at, self.size) for at in np.flatnonzero(self.marks != NONE).tolist())
        return ((a, b) for a, b in ends if a < b)

    def directed(self, a: int, b: int) -> bool:
        return bool(self.marks.item(a, b) == ARROW and self.marks.item(b, a) == TAIL)

    def undetermined(self, a: int, b: int) -> bool:
        """The paper's sense: any edge but a directed one."""
        return self.adjacent(a, b) and not (self.directed(a, b) or self.directed(b, a))

    def known_causes(self, a: int) -> list[int]:
        """The neighbours known to be ancestors of a."""
        return [b for b in self.neighbours(a) if self.directed(b, a) or (b, a) in self.indirect]

    def potential_parents(self, a: int) -> list[int]:
        return [b for b in self.neighbours(a) if self.marks[a, b] != ARROW]

    def ancestry(self) -> Bools:
        """``[a, b]``: a chain of known causes leads from a to b."""
        causes = (self.marks == ARROW) & (self.marks.T == TAIL)
        for a, b in self.indirect:
            causes[a, b] = True
        return reachable(causes)

    def may_orient(self, a: int, b: int) -> bool:
        """Whether a --> b would respect the knowledge and close no cycle."""
        if self.constraints.forbidden[a, b]:
            return False
        ancestry = self.ancestry()
        np.fill_diagonal(ancestry, True)
        against_tiers = self.constraints.later[np.ix_(ancestry[:, a], ancestry[b])].any()
        return not (ancestry[b, a] or against_tiers)

    def set_edge(self, a: int, b: int, at_a: int, at_b: int, decision: Decision) -> None:
        self.marks[b, a], self.marks[a, b] = at_a, at_b
        self.decisions[pair(a, b)] = decision
        for ends in ((a, b), (b, a)):
            self.direct.discard(ends)
            self.indirect.discard(ends)
            self.effects.pop(ends, None)

    def orient(self, a: int, b: int, decision: Decision, *, direct: bool = False) -> None:
        self.set_edge(a, b, TAIL, ARROW, decision)
        if direct:
            self.direct.add((a, b))

    def reopen(self, a: int, b: int, decision: Decision) -> None:
        """Put circles on a-b, except where the knowledge rules out a direction."""
        forbidden = self.constraints.forbidden
        at_a, at_b = (ARROW if forbidden[ends] else CIRCLE for ends in ((a, b), (b, a)))
        self.set_edge(a, b, at_a, at_b, decision)

    def add_latent(self, loadings: dict[int, float], decision: Decision) -> None:
        children = tuple(sorted(loadings))
        self.latents.append(Confounder(children, decision, tuple(loadings[v] for v in children)))
        for ends in combinations(children, 2):
            if not self.adjacent(*ends):
                self.decisions[ends] = decision

    def remove(self, a: int, b: int, decision: Decision) -> None:
        self.set_edge(a, b, NONE, NONE, decision)
