"""A causal order for a linear model without latents, by a search on a non-Gaussian score.

Each variable takes its parents from those before it by stepwise least squares, and is scored by
the density of its residual. Each in turn then moves to its best place, as in BOSS.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.graph.constraints import lawful
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.paper.cliques.penalties import information_penalty
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.evidence import log_evidence
from fritl_bridge.stats.lanes import padded
from fritl_bridge.stats.matrices import sweep

MAX_SWEEPS = 12


class OrderSearch:
    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        self._precedes = space.constraints.precedes
        self._allowed = ~space.constraints.forbidden
        self._required = space.constraints.required
        self._swept = padded(len(space.data) + 1, len(space.data) + 1)
        self._by_prefix: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {}
        self._by_parents: dict[tuple[int, tuple[int, ...]], float] = {}

    def best(self, starts: Iterable[Sequence[int]]) -> Model:
        """The model of the best order that any of these starting orders leads to."""
        return max(map(self._improve, starts), key=lambda found: found[0])[1]

    def _improve(self, start: Sequence[int]) -> tuple[float, Model]:
        order = lawful(start, self._precedes)
        for _ in range(MAX_SWEEPS):
            before = list(order)
            for variable in before:
                self._space.tick()
                self._move_to_best_place(order, variable)
            if order == before:
                break
        total, equations, prefix = 0.0, {}, 0
        for variable in order:
            score, parents = self._local(variable, prefix)
            equations[variable] = least_squares(self._space.covariance, variable, parents)
            total, prefix = total + score, prefix | 1 << variable
        return total, Model(dict(sorted(equations.items())))

    def _move_to_best_place(self, order: list[int], variable: int) -> None:
        old = order.index(variable)
        order.pop(old)
        earliest = max(
            (i + 1 for i, v in enumerate(order) if self._precedes[v, variable]), default=0
        )
        latest = min(
            (i for i, v in enumerate(order) if self._precedes[variable, v]), default=len(order)
        )
        prefix = sum(1 << v for v in order[:earliest])
        scores, others = {}, 0.0
        for place in range(earliest, latest + 1):
            scores[place] = others + self._local(variable, prefix)[0]
            if place < latest:
                passed = order[place]
                others += self._local(passed, prefix)[0]
                others -= self._local(passed, prefix | 1 << variable)[0]
                prefix |= 1 << passed
        best = max(scores, key=scores.__getitem__)
        order.insert(best if scores[best] > scores[old] + 1e-6 else old, variable)

    def _local(self, variable: int, prefix: int) -> tuple[float, tuple[int, ...]]:
        if (variable, prefix) not in self._by_prefix:
            space, required = self._space, np.flatnonzero(self._required[:, variable]).tolist()
            free = [
                a
                for a in np.flatnonzero(self._allowed[:, variable]).tolist()
                if prefix >> a & 1 and a not in required
            ]
            columns, inside = (
                np.array([*required, *free, variable]),
                np.zeros(len(free), dtype=bool),
            )
            least_gain = math.expm1(
                2 * information_penalty(*space.data.shape) / space.data.shape[1]
            )
            _stepwise(space.covariance, columns, least_gain, self._swept, inside)
            places = [*range(len(required)), *(inside.nonzero()[0] + len(required)).tolist()]
            key = (variable, tuple(parents := columns[places].tolist()))
            if key not in self._by_parents:
                mean = self._swept[len(columns) - 1, places] @ space.data[parents]
                (fit,) = log_evidence((space.data[variable] - mean)[None]).tolist()
                self._by_parents[key] = fit - space.penalties.edge * len(parents)
            self._by_prefix[variable, prefix] = (self._by_parents[key], key[1])
        return self._by_prefix[variable, prefix]


def least_squares(covariance: Floats, variable: int, parents: Sequence[int]) -> Equation:
    columns = list(parents)
    slopes = np.linalg.solve(covariance[np.ix_(columns, columns)], covariance[columns, variable])
    variance = covariance[variable, variable] - slopes @ covariance[columns, variable]
    # On a few rows, drawn cells can make a column an exact copy of its parents.
    scale = max(float(variance), 1e-12) ** 0.5
    return Equation(dict(zip(columns, slopes.tolist(), strict=True)), 0.0, scale)


@compiled
def _stepwise(
    covariance: Floats, columns: Ints, least_gain: float, swept: Floats, inside: Bools
) -> None:
    """Add and drop regressors while the residual variance changes by this share.

    ``columns`` lists the required regressors, then one for each of ``inside``, then the target.
    """
    last = len(columns) - 1
    first = last - len(inside)
    for i in range(last + 1):
        for j in range(last + 1):
            swept[i, j] = covariance[columns[i], columns[j]]
    for step in range(first + 4 * len(inside)):
        add, drop, most, least, left = -1, -1, least_gain, least_gain, swept[last, last]
        for i in range(first, last):
            change = swept[i, last] * swept[i, last] / (abs(swept[i, i]) + 1e-12)
            if not inside[i - first] and change > most * (left - change):
                add, most = i, change / (abs(left - change) + 1e-12)
            if inside[i - first] and change < least * left:
                drop, least = i, change / left
        chosen = step if step < first else drop if drop >= 0 else add
        if chosen < 0:
            break
        sweep(swept, last + 1, chosen)
        if chosen >= first:
            inside[chosen - first] ^= True
