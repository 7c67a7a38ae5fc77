"""An edge's effect: the change in the target's mean per unit of the cause, averaged over rows."""

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.mechanisms.base import NUDGE
from fritl_bridge.model.predictor import Causes

#: The cause moves this many standard deviations each way, within its range.
STEP = 0.1
MAX_ROWS = 2000


def average_slope(
    model: FittedModel, values: Floats, cause: int, effect: int
) -> tuple[float, float] | None:
    """The slope and its standard error over these rows by axes; None if there is no unit."""
    source, target, mechanism = model.axes[cause], model.axes[effect], model.mechanisms[effect]
    if "categorical" in (source.kind, target.kind):
        return None
    if mechanism.additive_noise and not is_curved(model, cause, effect):
        (predictor,) = mechanism.predictors
        at = 1 + predictor.parents.index(cause)
        units = [
            np.ptp(axis.values) / (axis.scores[-1] - axis.scores[0]) for axis in (source, target)
        ]
        unit = float(units[1] / units[0])
        return predictor.coefficients[at] * unit, abs(unit) * predictor.covariance[at, at] ** 0.5

    values = values[:: 1 + len(values) // MAX_ROWS]
    step = np.inf if source.kind == "binary" else STEP * source.sd
    lower, upper = values.copy(), values.copy()
    for moved, shift in ((lower, -step), (upper, step)):
        moved[:, cause] = np.clip(values[:, cause] + shift, source.values[0], source.values[-1])
    rates = 1 / (upper[:, cause] - lower[:, cause]) / len(values)
    shared = model.shared(
        effect, model.hidden(np.random.default_rng(0).random((model.sources, len(values))))
    )
    slope, gradients = 0.0, [np.zeros(len(one.coefficients)) for one in mechanism.predictors]
    for sign, causes in ((-1, Causes(model.axes, lower)), (1, Causes(model.axes, upper))):
        mean = mechanism.expected(target, causes, shared)
        slope += sign * float(rates @ mean)
        for at, one in enumerate(mechanism.predictors):
            response = (mechanism.nudged(at).expected(target, causes, shared) - mean) / NUDGE
            gradients[at] += sign * causes.regressors(one.terms) @ (rates * response)
    variance = sum(
        g @ one.covariance @ g for g, one in zip(gradients, mechanism.predictors, strict=True)
    )
    # In a table of binary 0 and 10, the effect is still on the chance of the upper value.
    unit = 1 / float(np.ptp(target.values)) if target.kind == "binary" else 1.0
    return slope * unit, unit * abs(float(variance)) ** 0.5


def is_curved(model: FittedModel, cause: int, effect: int) -> bool:
    """Whether the slope depends on where the causes stand, in the variables' own units."""
    source, terms = model.axes[cause], model.mechanisms[effect].predictors[0].terms
    # A categorical cause needs several terms merely to give each level its own mean.
    factors = 2 if source.kind == "categorical" else 1
    bends = any(
        cause in t.causes and not t.is_straight and len(t.factors) >= factors for t in terms
    )
    return bends or source.is_rescaled or model.axes[effect].is_rescaled
