"""An effect whose levels have an order: the interval in which a hidden variable falls.

The hidden variable has an equation like a continuous one's. Its noise is logistic while graphs are
weighed, and may take any shape beside a latent and in the fitted model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values, maximize
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.stats.proportional_odds import fill_derivatives


@dataclass(frozen=True, eq=False)
class Ordered(Discrete):
    noise: Noise
    #: The increasing cut points between the levels.
    cuts: Floats

    @staticmethod
    def suits(column: Column) -> bool:
        return column.levels is not None and not column.is_categorical

    @staticmethod
    def takes_latents() -> bool:
        return True

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        assert column.levels is not None
        return cumulative_logit(regressors, column.levels.codes)

    @classmethod
    def of(cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats) -> Self:
        levels = design.ordered(effect)
        return cls(
            (Predictor.of(design, equation, covariance),),
            level_values(design, effect),
            Noise(equation.scale, equation.shape),
            np.maximum.accumulate(levels.cuts + np.array(equation.cuts) @ levels.shifts),
        )

    def shares(self, causes: Causes, shared: Floats) -> Floats:
        (predictor,) = self.predictors
        distances = np.subtract.outer(self.cuts, predictor.mean(causes))
        below = self.noise.below(distances / predictor.spread(causes) - shared)
        return np.diff(below, axis=0, prepend=0, append=1)


def cumulative_logit(regressors: Floats, codes: Ints) -> Estimate:
    """Proportional odds. The first cut is 0, and the others follow the coefficients."""
    size, counts = len(regressors), np.bincount(codes)
    regressors, limits = np.ascontiguousarray(regressors), np.array([np.inf, *[1.0] * (len(counts) - 1), 0])

    def evaluate(parameters: Floats) -> Estimate:
        rows, count = np.empty((5, len(codes))), len(parameters)
        gradient, curvature = np.zeros(count), np.zeros((count, count))
        odds, limits[2:-1] = np.exp(parameters[:size] @ regressors), np.exp(-parameters[size:])
        fill_derivatives(regressors, codes, odds, limits, rows, gradient, curvature)
        total = float(np.log(rows[1]).sum())
        return Estimate(total, parameters, gradient, curvature, rows[2:3], lambda: (rows[0], rows[1]))

    cuts = logit(np.cumsum(counts)[:-1] / len(codes))
    return maximize(evaluate, np.concatenate([-cuts[:1], np.zeros(size - 1), cuts[1:] - cuts[0]]))
