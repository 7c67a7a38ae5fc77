"""An amount that is often zero: one logit for whether there is any, and another for how much.

Unlike a mere floor, this lets a cause change the one without the other (Cragg 1971).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values
from fritl_bridge.model.mechanisms.ordered import cumulative_logit
from fritl_bridge.model.predictor import Causes


@dataclass(frozen=True, eq=False)
class Hurdle(Discrete):
    #: Between the levels beyond the hurdle.
    cuts: Floats

    @staticmethod
    def suits(column: Column) -> bool:
        levels = column.levels
        return (
            column.kind in ("floored", "capped") and levels is not None and len(levels.counts) > 2
        )

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        assert column.levels is not None
        codes = column.levels.codes
        codes = codes.max() - codes if _pile_is_last(column) else codes
        passed = codes > 0
        whether = cumulative_logit(regressors, passed.astype(int))
        amount = cumulative_logit(regressors[:, passed], codes[passed] - 1)
        slopes = np.vstack([whether.slopes, np.zeros(len(codes))])
        slopes[1, passed] = amount.slopes[0]

        def interval() -> tuple[Floats, Floats]:
            (below, share), (lower, part) = map(np.array, (whether.interval(), amount.interval()))
            below[passed] += share[passed] * lower
            share[passed] *= part
            return below, share

        return Estimate(
            whether.log_likelihood + amount.log_likelihood,
            np.r_[whether.parameters, amount.parameters],
            np.r_[whether.gradient, amount.gradient],
            block_diag(whether.curvature, amount.curvature),
            slopes,
            interval,
        )

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        predictors, cuts = cls.fitted(design, effect, equation)
        step = -1 if _pile_is_last(design.of_effect(effect).column(effect)) else 1
        return cls(predictors, level_values(design, effect)[::step], np.r_[0, cuts])

    def shares(self, causes: Causes, shared: Floats) -> Floats:
        whether, amount = (predictor.mean(causes) for predictor in self.predictors)
        beyond = np.diff(expit(np.subtract.outer(self.cuts, amount)), axis=0, prepend=0, append=1)
        return np.vstack([expit(-whether), expit(whether) * beyond])


def _pile_is_last(column: Column) -> bool:
    assert column.levels is not None
    return bool(column.levels.counts[-1] > column.levels.counts[0])
