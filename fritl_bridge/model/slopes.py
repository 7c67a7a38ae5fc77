"""An edge's effect: the change in the target's mean per unit of the cause, averaged over rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.mechanisms.base import NUDGE
from fritl_bridge.model.predictor import Causes

#: The cause moves this many standard deviations each way, within its range.
STEP = 0.1
MAX_ROWS = 2000


class _Rows(NamedTuple):
    """The distinct rows, once for each way in which a cause moves; and each one's share of all."""

    causes: Causes
    shared: Floats
    shares: Floats


@dataclass(frozen=True)
class Slopes:
    """Of the edges into one variable."""

    model: FittedModel
    #: Rows by axes.
    values: Floats
    effect: int

    def average(self, cause: int) -> tuple[float, float] | None:
        """The slope and its standard error over the rows; None if there is no unit."""
        model, effect = self.model, self.effect
        source, target, mechanism = model.axes[cause], model.axes[effect], model.mechanisms[effect]
        if "categorical" in (source.kind, target.kind):
            return None
        if mechanism.additive_noise and not is_curved(model, cause, effect):
            (predictor,) = mechanism.predictors
            at = 1 + predictor.parents.index(cause)
            units = [
                np.ptp(axis.values) / (axis.scores[-1] - axis.scores[0])
                for axis in (source, target)
            ]
            unit = float(units[1] / units[0])
            error = abs(unit) * predictor.covariance[at, at] ** 0.5
            return predictor.coefficients[at] * unit, error

        (twice, shared, shares), count = self._rows, len(self._rows.shares)
        step = np.inf if source.kind == "binary" else STEP * source.sd
        moved = twice.values[:, cause] + np.repeat([-step, step], count)
        moved = moved.clip(source.values[0], source.values[-1])
        rates = shares / (moved[count:] - moved[:count])
        rates, causes = np.concatenate([-rates, rates]), twice.moved(cause, moved)
        mean, variance = mechanism.expected(target, causes, shared), 0.0
        for at, one in enumerate(mechanism.predictors):
            response = (mechanism.nudged(at).expected(target, causes, shared) - mean) / NUDGE
            gradient = causes.regressors(one.terms) @ (rates * response)
            variance += gradient @ one.covariance @ gradient
        # In a table of binary 0 and 10, the effect is still on the chance of the upper value.
        unit = 1 / float(np.ptp(target.values)) if target.kind == "binary" else 1.0
        return float(rates @ mean) * unit, unit * abs(float(variance)) ** 0.5

    @cached_property
    def _rows(self) -> _Rows:
        model, mechanism = self.model, self.model.mechanisms[self.effect]
        values = self.values[:: 1 + len(self.values) // MAX_ROWS]
        uniforms = np.random.default_rng(0).random((model.sources, len(values)))
        shared = model.shared(self.effect, model.hidden(uniforms))
        # In the order of the mean, equal rows meet, and a table's look-ups are much faster.
        causes, first = Causes(model.axes, values), mechanism.predictors[0]
        order = np.lexsort((first.mean(causes), shared))
        keys = np.vstack([values.T[mechanism.parents], shared])[:, order]
        starts = np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
        rows = np.tile(order[starts], 2)
        return _Rows(
            causes.take(rows), shared[rows], np.diff(starts, append=len(order)) / len(order)
        )


def is_curved(model: FittedModel, cause: int, effect: int) -> bool:
    """Whether the slope depends on where the causes stand, in the variables' own units."""
    source, terms = model.axes[cause], model.mechanisms[effect].predictors[0].terms
    # A categorical cause needs several terms merely to give each level its own mean.
    factors = 2 if source.kind == "categorical" else 1
    bends = any(
        cause in t.causes and not t.is_straight and len(t.factors) >= factors for t in terms
    )
    return bends or source.is_rescaled or model.axes[effect].is_rescaled
