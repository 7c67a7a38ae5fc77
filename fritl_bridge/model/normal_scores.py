"""The evidence of independences: a Gaussian likelihood of normal scores and indicators.

No monotone change of a column's scale alters it. A family's term is a difference between two sets
of columns, so graphs with the same independences have the same sum (Andrews et al. 2019).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numba.extending import register_jitable

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.column import Column
from fritl_bridge.stats.compiled import allocating

#: The chance that paths cancel to some share of their size is that share, if they may have any
#: size, or its square, if effects keep away from zero. This power of the square lies between.
CANCELLING = 2 / 3


class NormalScores:
    def __init__(self, columns: Sequence[Column]) -> None:
        blocks = [column.features() for column in columns]
        features, self._rows = np.vstack(blocks), len(columns[0].values)
        self._starts = np.cumsum([0, *map(len, blocks)])
        # Ranks cannot resolve less than one row in so many, and this keeps exact copies finite.
        self._gram = features @ features.T / self._rows + np.eye(len(features)) / self._rows**2
        self._known: dict[tuple[int, ...], float] = {(): 0.0}

    def evidence(self, v: int, parents: tuple[int, ...]) -> float:
        """The log-likelihood that v gains from its parents."""
        return self._joint(tuple(sorted((v, *parents)))) - self._joint(parents)

    def forecast(self, v: int, parents: tuple[int, ...]) -> tuple[Floats, Floats]:
        """For each column, about what it would gain were it added to the parents or dropped; and
        the share of its variance that the parents leave."""
        gains, left = _added(self._gram, self._starts, np.array([*parents, v]), self._rows)
        whole = self.evidence(v, parents)
        for at, a in enumerate(parents):
            gains[a] = self.evidence(v, parents[:at] + parents[at + 1 :]) - whole
        return gains, left

    @cached_property
    def correlations(self) -> Floats:
        """Between the columns' first scores."""
        return self._gram[np.ix_(self._starts[:-1], self._starts[:-1])]

    @cached_property
    def associations(self) -> Floats:
        """Between two columns, the sum of their features' squared correlations."""
        firsts = self._starts[:-1]
        return np.add.reduceat(np.add.reduceat(self._gram**2, firsts), firsts, axis=1)

    @cached_property
    def cancellation(self) -> Floats:
        """``[a, b]``: the log odds against an edge whose effect other paths would nearly cancel.

        A pair may be far less correlated than it is given some third column. A collider explains
        that by itself. With an edge between the two, it is a coincidence.
        """
        plain, floor = self.correlations, 1 / self._rows
        largest = plain**2
        for third, links in enumerate(plain):
            near = np.flatnonzero((links**2 > 4 * floor) & (np.arange(len(links)) != third))
            grid, left = np.ix_(near, near), np.maximum(1 - links[near] ** 2, floor)
            partial = (plain[grid] - np.outer(links[near], links[near])) ** 2 / np.outer(left, left)
            largest[grid] = np.maximum(largest[grid], np.minimum(partial, 1))
        # One score does not hold all of a categorical column.
        is_single = np.diff(self._starts) == 1
        return (
            np.log((largest + floor) / (plain**2 + floor))
            * CANCELLING
            * np.outer(is_single, is_single)
        )

    def _joint(self, columns: tuple[int, ...]) -> float:
        if (found := self._known.get(columns)) is None:
            found = _log_likelihood(self._gram, self._starts, np.array(columns), self._rows)
            self._known[columns] = found
        return found


@allocating
def _log_likelihood(gram: Floats, starts: Ints, columns: Ints, rows: int) -> float:
    """What the columns' features gain by being dependent, from a Cholesky factor."""
    places = _places(starts, columns)
    root, total = np.empty((len(places), len(places))), 0.0
    for i in range(len(places)):
        for j in range(i + 1):
            rest = gram[places[i], places[j]]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = rest / root[j, j] if j < i else np.sqrt(max(rest, 1e-300))
        # On few rows each regressor gains more than the usual half by chance.
        total -= rows * np.log(root[i, i]) + i * (i + 2) / max(rows - i - 2, 0.5)
    return total


@allocating
def _added(gram: Floats, starts: Ints, family: Ints, rows: int) -> tuple[Floats, Floats]:
    """The two parts of a forecast, for the columns outside a family whose child comes last."""
    places, size = _places(starts, family), len(gram)
    given = len(places) - (starts[family[-1] + 1] - starts[family[-1]])
    whitened, explained = np.empty((len(places), size)), np.zeros((2, size))
    for i, at in enumerate(places):
        for f in range(size):
            whitened[i, f] = gram[at, f]
        for k in range(i):
            for f in range(size):
                whitened[i, f] -= whitened[k, at] * whitened[k, f]
        rate = 1 / np.sqrt(max(whitened[i, at], 1e-300))
        for f in range(size):
            whitened[i, f] *= rate
            explained[int(i >= given), f] += whitened[i, f] ** 2
    gains, left = np.zeros(len(starts) - 1), np.empty(len(starts) - 1)
    for v in range(len(gains)):
        left[v] = max(gram[starts[v], starts[v]] - explained[0, starts[v]], 1 / rows)
        for f in range(starts[v], starts[v + 1]):
            share = explained[1, f] / max(gram[f, f] - explained[0, f], 1e-12)
            gains[v] -= rows / 2 * np.log(max(1 - share, 1e-12))
    return gains, left


@register_jitable
def _places(starts: Ints, columns: Ints) -> Ints:
    """Of the columns' features."""
    count = 0
    for v in columns:
        count += starts[v + 1] - starts[v]
    places, count = np.empty(count, np.int64), 0
    for v in columns:
        for at in range(starts[v], starts[v + 1]):
            places[count], count = at, count + 1
    return places
