"""An amount that is often zero: one logit for whether there is any, and another for how much.

Unlike a mere floor, this lets a cause change the one without the other (Cragg 1971).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values
from fritl_bridge.model.mechanisms.ordered import cumulative_logit
from fritl_bridge.model.predictor import Causes
from fritl_bridge.stats.grouped_rows import GroupedRows

_PARTS: Memo[Column, tuple[Bools, GroupedRows, GroupedRows]] = Memo()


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
    def predictor_count(column: Column) -> int:
        return 2

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        passed, *groups = _PARTS.get(column, lambda: _parts(column))
        whether, amount = (cumulative_logit(regressors, own) for own in groups)

        def interval() -> tuple[Floats, Floats]:
            (below, share), (lower, part) = whether.interval(), amount.interval()
            return below + share * lower, np.where(passed, share * part, share)

        first, size = len(regressors), len(regressors) + len(amount.parameters)
        covariance = np.zeros((size, size))
        covariance[:first, :first], covariance[first:, first:] = (
            whether.covariance,
            amount.covariance,
        )
        return Estimate(
            whether.log_likelihood + amount.log_likelihood,
            np.concatenate([whether.parameters, amount.parameters]),
            covariance,
            np.concatenate([whether.slopes, amount.slopes]),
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


def _parts(column: Column) -> tuple[Bools, GroupedRows, GroupedRows]:
    """The rows that passed the hurdle; all rows by whether they did; and those by how far."""
    assert column.levels is not None
    codes = column.levels.codes
    codes = codes.max() - codes if _pile_is_last(column) else codes
    return codes > 0, GroupedRows.of(np.sign(codes)), GroupedRows.of(codes - 1)


def _pile_is_last(column: Column) -> bool:
    assert column.levels is not None
    return bool(column.levels.counts[-1] > column.levels.counts[0])
