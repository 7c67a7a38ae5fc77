"""A causal order for a linear model without latents, by a search on a non-Gaussian score.

Each variable takes its parents from those before it by stepwise least squares, and is scored by
the entropy of its residual. Each in turn then moves to its best place, as in BOSS.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.entropy import mix_log_likelihood
from fritl_bridge.stats.stepwise import sweep

MAX_SWEEPS = 12


class OrderSearch:
    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        self._precedes = space.precedes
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
            space, size = self._space, len(self._space.data)
            bits = np.frombuffer(prefix.to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
            earlier = np.unpackbits(bits, count=size, bitorder="little").view(bool)
            parents, slopes = _stepwise(
                space.covariance,
                variable,
                earlier & ~space.constraints.forbidden[:, variable],
                space.constraints.required[:, variable].copy(),
                2 * space.prices.unit / space.data.shape[1],
            )
            key = (variable, tuple(parents.tolist()))
            if key not in self._by_parents:
                weights = np.zeros(size)
                weights[parents], weights[variable] = -slopes, 1.0
                fit = mix_log_likelihood(space.data, weights)
                self._by_parents[key] = fit - space.prices.edge * len(parents)
            self._by_prefix[variable, prefix] = (self._by_parents[key], key[1])
        return self._by_prefix[variable, prefix]


def lawful(order: Sequence[int], precedes: Bools) -> list[int]:
    """The nearest order that the knowledge allows."""
    waiting, placed, blockers = list(order), [], precedes.sum(axis=0)
    while waiting:
        placed.append(waiting.pop(int(np.argmax(blockers[waiting] == 0))))
        blockers -= precedes[placed[-1]]
    return placed


def least_squares(covariance: Floats, variable: int, parents: Sequence[int]) -> Equation:
    columns = list(parents)
    slopes = np.linalg.solve(covariance[np.ix_(columns, columns)], covariance[columns, variable])
    variance = covariance[variable, variable] - slopes @ covariance[columns, variable]
    return Equation(dict(zip(columns, slopes.tolist(), strict=True)), 0.0, float(variance) ** 0.5)


@compiled
def _stepwise(
    covariance: Floats, target: int, allowed: Bools, required: Bools, least_gain: float
) -> tuple[Ints, Floats]:
    """Add and drop regressors while the log residual variance changes by ``least_gain``."""
    columns = np.flatnonzero(allowed | required)
    size = len(columns)
    swept = np.empty((size + 1, size + 1))
    for i in range(size + 1):
        row = covariance[columns[i] if i < size else target]
        for j in range(size):
            swept[i, j] = row[columns[j]]
        swept[i, size] = row[target]
    inside = np.zeros(size, dtype=np.bool_)
    for i in range(size):
        if required[columns[i]]:
            sweep(swept, inside, i)
    threshold = np.expm1(least_gain)
    for _ in range(4 * size):
        add, drop, most, least = -1, -1, threshold, threshold
        for i in range(size):
            change = swept[i, size] ** 2 / max(abs(swept[i, i]), 1e-12)
            if not inside[i] and change > most * (swept[size, size] - change):
                add, most = i, change / max(swept[size, size] - change, 1e-12)
            if inside[i] and not required[columns[i]] and change < least * swept[size, size]:
                drop, least = i, change / swept[size, size]
        if max(add, drop) < 0:
            break
        sweep(swept, inside, drop if drop >= 0 else add)
    chosen = np.flatnonzero(inside)
    return columns[chosen], swept[size][chosen]
