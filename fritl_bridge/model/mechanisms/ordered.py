"""An effect whose levels have an order: the interval in which a hidden variable falls.

The hidden variable has an equation like a continuous one's. Its noise is logistic, which is quick
to fit, or else may take any shape.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.basis import bounded_basis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.mechanisms.base import Regression
from fritl_bridge.model.mechanisms.discrete import (
    Discrete,
    Estimate,
    Selection,
    level_values,
)
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.stats.grouped_rows import GroupedRows
from fritl_bridge.stats.proportional_odds import LOWER, OWN, SLOPE, fit_cumulative_logit

#: Three terms gain more log-likelihood than this by chance in one fit of six.
BENT_LINK = 2.5
#: A term with a smaller coefficient explains under a twentieth of the logistic noise's variance.
STRONG = 0.4

#: By the effect and its strong causes, which many of a search's families have in common.
_LINK_GAINS: Memo[Design, dict[tuple[int, ...], float]] = Memo()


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
        found = cls.select(design, penalties, effect, causes)
        if not (len(design.column(effect).baseline) or all(map(design.levels, causes))):
            known, key = _LINK_GAINS.get(design, dict), (effect, *_strong(found, design, causes))
            if key not in known:
                known[key] = cls._link_gain(design, penalties, effect, [*key[1:]])
            found = found._replace(evidence=found.evidence + known[key])
        return cls.regression(design, effect, causes, found)

    @classmethod
    def _link_gain(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> float:
        """Among causes with levels, their curves and products can do the same."""
        if all(map(design.levels, causes)):
            return 0.0
        found = cls.select(design, penalties, effect, causes)
        if _link_test(found) < BENT_LINK:
            return 0.0
        model = Model({effect: cls.regression(design, effect, causes, found).equation()})
        free = fit_group(design, model, tolerance=0.3).objective - penalties.of_extras(model)
        return max(free - len(design.ordered(effect).cuts) - 1 - found.evidence, 0.0)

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


def _strong(found: Selection, design: Design, causes: list[int]) -> list[int]:
    """The causes that move the predictor enough to show the shape of the link."""
    slopes = found.estimate.parameters[1 : len(found.regressors)]
    places = found.places[np.abs(slopes) > STRONG].tolist()
    return sorted({a for term in found.offer.terms(design, causes, places) for a in term.causes})


def _link_test(found: Selection) -> float:
    """The log-likelihood that a bend in the link promises, by a score test (Pregibon 1980)."""
    regressors = found.regressors
    index = found.estimate.parameters[1 : len(regressors)] @ regressors[1:]
    bends = bounded_basis(index / (index.std() + 1e-12))[:3]
    shares = np.vstack([bends, index, regressors[0]]) * found.estimate.slopes
    pulls = shares.sum(axis=1)
    return float(pulls @ np.linalg.solve(shares @ shares.T + 1e-6 * np.eye(len(pulls)), pulls)) / 2


def cumulative_logit(regressors: Floats, groups: GroupedRows) -> Estimate:
    """Proportional odds. The first cut is 0, and the others follow the coefficients."""
    ascent, rows = fit_cumulative_logit(regressors, groups)
    return Estimate(*ascent.found(), rows[SLOPE : SLOPE + 1], lambda: (rows[LOWER], rows[OWN]))
