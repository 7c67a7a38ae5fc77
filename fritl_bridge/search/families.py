"""The parent sets that a search has scored, and how it finds more."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.district import District
from fritl_bridge.model.score import WINDOW, Family, Parents, Score

#: A regression needs about this many rows for each parent (Harrell 2015).
ROWS_PER_PARENT = 10
#: A direction that leads by this much is beyond doubt. A stand-in for a latent leads by less.
CLEAR = 5 * WINDOW


class Families:
    def __init__(
        self,
        score: Score,
        constraints: Constraints,
        tick: Callable[[], None],
        parallel_map: Callable[..., Iterable[Any]] = map,
    ) -> None:
        self.score, self.constraints, self.tick, self.parallel_map = (
            score,
            constraints,
            tick,
            parallel_map,
        )
        self.districts: dict[Hashable, District] = {}
        self.size = len(score.design.data) - score.design.exogenous
        #: ``[a, b]``: a climb keeps a before b.
        self.precedes = constraints.precedes[: self.size, : self.size]
        self.required = [
            tuple(np.flatnonzero(own).tolist()) for own in constraints.required.T[: self.size]
        ]
        #: Per variable, the term of each parent set.
        self.scored: list[dict[Parents, float]] = [{} for _ in range(self.size)]
        #: The families that have been through `surround`.
        self.surrounded: set[Family] = set()
        self._changes: list[dict[Parents, dict[int, float]]] = [{} for _ in range(self.size)]
        self._wanted: list[dict[Parents, set[int]]] = [{} for _ in range(self.size)]
        #: Effects by causes: the forecast that a change must pass to be listed.
        self._floors = np.where((constraints.forbidden | constraints.required).T, np.inf, -WINDOW)
        self._most = max(score.design.data.shape[1] // ROWS_PER_PARENT, 2)
        for v, parents in enumerate(self.required):
            self.term(v, parents)

    def under(self, score: Score) -> "Families":
        return Families(score, self.constraints, self.tick, self.parallel_map)

    def term(self, v: int, parents: Parents) -> float:
        if (found := self.scored[v].get(parents)) is None:
            self.tick()
            found = self.scored[v][parents] = self.score.family(v, parents)
        return found

    def total(self, graph: Iterable[Parents]) -> float:
        return sum(self.term(*one) for one in enumerate(graph))

    def is_clear(self, a: int, b: int, others: Parents) -> bool:
        """Whether a -> b has far more evidence than b -> a, given these other parents of both."""
        evidence = self.score.evidence
        forward = evidence(a, others) + evidence(b, toggled(others, a))
        return forward - evidence(b, others) - evidence(a, toggled(others, b)) > CLEAR

    def add_district(
        self, district: District, order: Sequence[int], floor: float = -np.inf
    ) -> None:
        """Unless its term is below the floor, or a better fit of the same graph is known."""
        if known := self.districts.get(district.structure):
            floor = max(floor, self.score.district(known, order))
        if self.score.district(district, order) > floor:
            self.districts[district.structure] = district

    def changes(self, v: int, parents: Parents) -> dict[int, float]:
        """The columns that may be worth adding or dropping, best first, with their forecasts."""
        if (found := self._changes[v].get(parents)) is None:
            gains = self.score.forecast(v, parents)
            columns = (gains > self._floors[v]).nonzero()[0]
            pairs = sorted(
                zip(columns.tolist(), gains[columns].tolist(), strict=True),
                key=itemgetter(1),
                reverse=True,
            )
            if len(parents) >= self._most:
                pairs = [pair for pair in pairs if pair[0] in parents]
            found = self._changes[v][parents] = dict(pairs)
        return found

    def wanted(self, v: int, parents: Parents) -> set[int]:
        """The parents, and the columns that promise a gain beside them."""
        if (found := self._wanted[v].get(parents)) is None:
            gaining = (a for a, gain in self.changes(v, parents).items() if gain > 0)
            found = self._wanted[v][parents] = {*parents, *gaining}
        return found

    def climb(self, v: int, start: Parents, places: Sequence[float]) -> Parents:
        """The best parents that single changes lead to, among those at earlier places."""
        place = places[v]
        best = tuple([a for a in start if places[a] < place])
        while True:
            for a, gain in self.changes(v, best).items():
                if gain < 0:
                    return best
                if places[a] < place and self.term(v, trial := toggled(best, a)) > self.term(
                    v, best
                ):
                    best = trial
                    break
            else:
                return best

    def surround(self, v: int, parents: Parents, later: Collection[int]) -> None:
        """Score the sets with one parent more, fewer or replaced that may come near this one."""
        floor = self.term(v, parents) - WINDOW
        fewer = [toggled(parents, a) for a in parents if a not in self.required[v]]
        for base in (parents, *fewer):
            for a, gain in self.changes(v, base).items():
                if a not in later and self.term(v, base) + gain > floor:
                    self.term(v, toggled(base, a))
        self.surrounded.add((v, parents))


def toggled(parents: Parents, column: int) -> Parents:
    if column in parents:
        return tuple([a for a in parents if a != column])
    return tuple(sorted((*parents, column)))
