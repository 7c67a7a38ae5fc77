"""An effect whose levels have no order: a multinomial logit, with a mean for each but the first."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values, maximize
from fritl_bridge.model.predictor import Causes


@dataclass(frozen=True, eq=False)
class Categorical(Discrete):
    @staticmethod
    def suits(column: Column) -> bool:
        return column.is_categorical

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        assert column.levels is not None
        codes, counts, (size, rows) = column.levels.codes, column.levels.counts, regressors.shape
        seen, own = np.equal.outer(np.arange(1, len(counts)), codes), (codes, np.arange(rows))

        def evaluate(parameters: Floats) -> Estimate:
            shares = np.ones((len(counts), rows))
            np.exp(parameters.reshape(-1, size) @ regressors, out=shares[1:])
            shares /= shares.sum(axis=0)
            weighted = (shares[1:, None] * regressors).reshape(-1, rows)
            curvature, blocks = -(weighted @ weighted.T), weighted @ regressors.T
            for at in range(0, len(parameters), size):
                curvature[at : at + size, at : at + size] += blocks[at : at + size]
            slopes = seen - shares[1:]
            return Estimate(
                float(np.log(shares[own]).sum()),
                parameters,
                (slopes @ regressors.T).ravel(),
                curvature,
                slopes,
                lambda: ((shares.cumsum(axis=0) - shares)[own], shares[own]),
            )

        start = np.zeros((len(seen), size))
        start[:, 0] = np.log(counts[1:] / counts[0])
        return maximize(evaluate, start.ravel())

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        return cls(cls.fitted(design, effect, equation)[0], level_values(design, effect))

    def shares(self, causes: Causes, shared: Floats) -> Floats:
        means = [predictor.mean(causes) for predictor in self.predictors]
        return softmax([np.zeros(len(causes.values)), *means], axis=0)

    def label_shares(self, causes: Causes) -> dict[float, Floats]:
        return dict(zip(self.values.tolist(), self.shares(causes, np.zeros(1)), strict=True))
