"""The evidence of independences: a Gaussian likelihood of normal scores and indicators.

No monotone change of a column's scale alters it. A family's term is a difference between two sets
of columns, so graphs with the same independences have the same sum (Andrews et al. 2019).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.column import Column

#: The chance that paths cancel to some share of their size is that share, if they may have any
#: size, or its square, if effects keep away from zero. This power of the square lies between.
CANCELLING = 2 / 3


class NormalScores:
    def __init__(self, columns: Sequence[Column]) -> None:
        blocks = [column.features() for column in columns]
        features, self._rows = np.vstack(blocks), len(columns[0].values)
        self._starts = np.cumsum([0, *map(len, blocks)])
        self._places = [[*range(*self._starts[v : v + 2])] for v in range(len(columns))]
        # Ranks cannot resolve less than one row in so many, and this keeps exact copies finite.
        self._gram = features @ features.T / self._rows + np.eye(len(features)) / self._rows**2
        self._known: dict[tuple[int, ...], float] = {(): 0.0}

    def evidence(self, v: int, parents: tuple[int, ...]) -> float:
        """The log-likelihood that v gains from its parents."""
        return self._joint(tuple(sorted((v, *parents)))) - self._joint(parents)

    def forecast(self, v: int, parents: tuple[int, ...]) -> tuple[Floats, Floats]:
        """For each column, about what it would add as one more parent; and the share of its
        variance that the parents leave."""
        given, own = self._among(parents), self._places[v]
        rows = self._gram[given + own]
        whitened = dtrtrs(dpotrf(rows[:, given + own], lower=1)[0], rows, lower=1)[0] ** 2
        left = np.maximum(self._gram.diagonal() - whitened[: len(given)].sum(axis=0), 1e-12)
        shares = np.minimum(whitened[len(given) :].sum(axis=0) / left, 1 - 1e-12)
        gains = np.add.reduceat(-self._rows / 2 * np.log1p(-shares), self._starts[:-1])
        return gains, left[self._starts[:-1]]

    @cached_property
    def correlations(self) -> Floats:
        """Between the columns' first scores."""
        return self._gram[np.ix_(self._starts[:-1], self._starts[:-1])]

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

    def _among(self, columns: tuple[int, ...]) -> list[int]:
        return [at for v in columns for at in self._places[v]]

    def _joint(self, columns: tuple[int, ...]) -> float:
        if (found := self._known.get(columns)) is None:
            places, rows = self._among(columns), self._rows
            root = dpotrf(self._gram[places][:, places])[0].diagonal()
            # On few rows each regressor gains more than the usual half by chance.
            chance = sum(k * (k + 2) / max(rows - k - 2, 0.5) for k in range(len(places)))
            found = self._known[columns] = -rows * float(np.log(root).sum()) - chance
        return found
