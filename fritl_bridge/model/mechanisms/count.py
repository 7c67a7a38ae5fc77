"""A count: negative binomial, with a mean that is the exponential of the predictor."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, gammaln

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, maximize
from fritl_bridge.model.predictor import Causes

#: A fitted count has a level for each value, so larger ones are left to the other kinds.
LARGEST = 500


@dataclass(frozen=True, eq=False)
class Count(Discrete):
    #: The variance is ``mean + mean ** 2 / size``.
    size: float

    @staticmethod
    def suits(column: Column) -> bool:
        return column.kind == "count" and column.own.max() <= LARGEST

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        assert column.levels is not None
        counts = column.own
        seen = np.bincount(counts.astype(int))
        values, rows = seen.nonzero()[0], seen[seen > 0]
        # Differences of gamma functions are sums over the steps below each count.
        steps, beyond = np.arange(len(seen)), len(counts) - seen.cumsum()
        # Other kinds predict only the level, so the share of each count within its level goes.
        constant = column.levels.counts @ np.log(column.levels.counts) - rows @ np.log(rows)
        constant += len(values) - len(column.levels.counts) - rows @ gammaln(values + 1)

        def evaluate(parameters: Floats) -> Estimate:
            logs, size = parameters[:-1] @ regressors, np.exp(parameters[-1])
            odds = np.exp(logs) / size
            chance, dispersion = 1 / (1 + odds), np.log1p(odds)
            total = beyond @ np.log(steps + size) - (counts + size) @ dispersion
            total += counts @ (logs - parameters[-1]) + constant
            slopes = (counts - odds * size) * chance
            pull = size * (beyond @ (1 / (steps + size)) - dispersion.sum()) - slopes.sum()
            bend = size**2 * beyond @ (steps + size) ** -2
            bend -= size * (1 - chance).sum() + slopes @ chance
            # The mean and the size are orthogonal, so their joint curvature is left out.
            curvature = np.zeros((len(parameters),) * 2)
            curvature[:-1, :-1] = (
                regressors * ((counts + size) * chance * (1 - chance)) @ regressors.T
            )
            curvature[-1, -1] = max(bend - pull, abs(pull))

            def interval() -> tuple[Floats, Floats]:
                below = _below(counts, size, chance)
                return below, _below(counts + 1, size, chance) - below

            gradient = np.append(regressors @ slopes, pull)
            return Estimate(float(total), parameters, gradient, curvature, slopes[None], interval)

        return maximize(evaluate, np.r_[np.log(counts.mean()), np.zeros(len(regressors) - 1), 1.0])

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
