"""A count: negative binomial, with a mean that is the exponential of the predictor."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, gammaln

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate
from fritl_bridge.model.predictor import Causes
from fritl_bridge.stats.ascent import GRADIENT, TRIAL, advance
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.grouped_rows import GroupedRows, Room, arrange, predictor, restore
from fritl_bridge.stats.lanes import LANES, clip, double, exp, load, log, store, total, zeros
from fritl_bridge.stats.matrices import add_products, clear, dot
from fritl_bridge.stats.proportional_odds import CERTAIN

#: A fitted count has a level for each value, so larger ones are left to the other kinds.
LARGEST = 500

_TALLIES: Memo[Column, tuple[GroupedRows, float]] = Memo()


@dataclass(frozen=True, eq=False)
class Count(Discrete):
    #: The variance is ``mean + mean ** 2 / size``.
    size: float

    @staticmethod
    def suits(column: Column) -> bool:
        return column.kind == "count" and column.own.max() <= LARGEST

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        counts, (size, rows) = column.own, regressors.shape
        groups, constant = _TALLIES.get(column, lambda: _tally(column))
        room = Room.of(groups, size + 1, (size, size, 2))
        room.ascent.vectors[TRIAL, [0, size]] = np.log(counts.mean()), 1.0
        _fit(regressors, room, out := np.empty((2, rows)))
        value, parameters, covariance = room.ascent.found()

        def interval() -> tuple[Floats, Floats]:
            below = _below(counts, np.exp(parameters[-1]), out[1])
            return below, _below(counts + 1, np.exp(parameters[-1]), out[1]) - below

        return Estimate(value + constant, parameters, covariance, out[:1], interval)

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        predictors, (log_size,) = cls.fitted(design, effect, equation)
        # The last level stands for all counts from twice the highest seen.
        return cls(predictors, np.arange(2 * axis.values[-1] + 1), float(np.exp(log_size)))

    def shares(self, causes: Causes, shared: Floats) -> Floats:
        chance = 1 / (1 + np.exp(self.predictors[0].mean(causes)) / self.size)
        steps = np.outer((self.values[:-2] + self.size) / self.values[1:-1], 1 - chance)
        logs = np.log(np.vstack([chance, steps]) + 1e-300)
        logs[0] *= self.size
        shares = np.exp(logs.cumsum(axis=0))
        return np.vstack([shares, np.maximum(1 - shares.sum(axis=0), 0)])


def _below(counts: Floats, size: float, chance: Floats) -> Floats:
    return np.where(counts > 0, betainc(size, np.maximum(counts, 1), chance), 0)


def _tally(column: Column) -> tuple[GroupedRows, float]:
    """The rows by their counts, and the part of the log-likelihood that no parameter changes."""
    assert column.levels is not None
    groups, levels = GroupedRows.of(column.own.astype(int)), column.levels.counts
    values, rows = groups.counts.nonzero()[0], groups.counts[groups.counts > 0]
    # Other kinds predict only the level, so the share of each count within its level goes.
    constant = levels @ np.log(levels) - rows @ np.log(rows) + len(values) - len(levels)
    return groups, float(constant - rows @ gammaln(values + 1))


@compiled
def _fit(regressors: Floats, room: Room, out: Floats) -> None:
    """The last parameter is the log size. ``out`` gets the slopes, and ``size / (size + mean)``."""
    groups, ascent, arranged, weighted, work = room
    last, vectors, curvature = len(regressors), ascent.vectors, ascent.curvature
    arrange(regressors, room)
    while True:
        log_size = vectors[TRIAL, last]
        size, found, pull, bend = np.exp(log_size), 0.0, 0.0, 0.0
        # Differences of gamma functions are sums over the steps below each count.
        rising = by_size = by_square = 0.0
        for count, rows in enumerate(groups.counts):
            gains = logs = double(zeros(work))
            slopes = bends = zeros(work)
            for t in range(groups.starts[count], groups.starts[count + 1], LANES):
                index = predictor(arranged, last, t, vectors, TRIAL, 0) - log_size
                index, real = clip(index, -CERTAIN, CERTAIN), load(arranged, 0, t)
                odds = exp(index) * real
                chance = 1 / (1 + odds)
                slope = (real * count - odds * size) * chance
                gains, logs = gains + double(index * real), logs + double(log(1 + odds))
                slopes, bends = slopes + slope, bends + (odds * size + slope) * chance
                store(work, 0, t, slope)
                store(work, 1, t, chance)
                weight = odds * chance * chance * (count + size)
                for j in range(last):
                    store(weighted, j, t, load(arranged, j, t) * weight)
            found += rows * rising + count * total(gains) - (count + size) * total(logs)
            pull += size * (rows * by_size - total(logs)) - total(slopes)
            bend += size**2 * rows * by_square - total(bends)
            rising += np.log(count + size)
            by_size, by_square = by_size + 1 / (count + size), by_square + 1 / (count + size) ** 2
        # The mean and the size are orthogonal, so their joint curvature is left out.
        clear(curvature)
        add_products(curvature, 0, 0, weighted, arranged, (0, work.shape[1]), True)
        curvature[last, last], vectors[GRADIENT, last] = max(bend - pull, abs(pull)), pull
        for j in range(last):
            vectors[GRADIENT, j] = dot(arranged, j, work, 0)
        if not advance(ascent, found):
            return restore(room, out)
