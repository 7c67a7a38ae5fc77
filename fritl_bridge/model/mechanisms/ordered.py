"""An effect whose levels have an order: the interval in which a hidden variable falls.

The hidden variable has an equation like a continuous one's. Its noise is logistic, which is quick
to fit, or else may take any shape.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.basis import bounded_basis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.mechanisms.base import Regression
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.stats.grouped_rows import GroupedRows
from fritl_bridge.stats.proportional_odds import LOWER, OWN, SLOPE, fit_cumulative_logit

#: Three terms gain more log-likelihood than this by chance in one fit of six.
BENT_LINK = 2.5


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
        return cumulative_logit(regressors, column.levels.groups)

    @classmethod
    def regress(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> Regression:
        """A wrong link would make a coarse variable look like a cause, so a free one competes."""
        found = super().regress(design, penalties, effect, causes)
        is_saturated = len(causes) < 2 and all(map(design.levels, causes))
        has_baseline = len(design.column(effect).baseline)
        if is_saturated or has_baseline or _link_test(design, effect, causes, found) < BENT_LINK:
            return found
        model = Model({effect: found.equation()})
        free = fit_group(design, model, tolerance=0.3).objective - penalties.of_extras(model)
        return found._replace(
            evidence=max(found.evidence, free - len(design.ordered(effect).cuts) - 1)
        )

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        design = design.of_effect(effect)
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
        below = self.noise.below(distances / predictor.dispersion(causes) - shared)
        return np.diff(below, axis=0, prepend=0, append=1)


def _link_test(design: Design, effect: int, causes: list[int], found: Regression) -> float:
    """The log-likelihood that a bend in the link promises, by a score test (Pregibon 1980)."""
    lines = design.data[causes]
    index = (
        np.linalg.solve(
            lines @ lines.T + 1e-6 * np.eye(len(causes)), lines @ design.response(effect)
        )
        @ lines
    )
    shares = (
        np.vstack([bounded_basis(index / (index.std() + 1e-12))[:3], index, np.ones(len(index))])
        * found.slopes[1]
    )
    pulls = shares.sum(axis=1)
    return float(pulls @ np.linalg.solve(shares @ shares.T + 1e-6 * np.eye(len(pulls)), pulls)) / 2


def cumulative_logit(regressors: Floats, groups: GroupedRows) -> Estimate:
    """Proportional odds. The first cut is 0, and the others follow the coefficients."""
    ascent, rows = fit_cumulative_logit(regressors, groups)
    return Estimate(*ascent.found(), rows[SLOPE : SLOPE + 1], lambda: (rows[LOWER], rows[OWN]))
