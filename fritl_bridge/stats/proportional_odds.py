"""The gradient and the curvature of a cumulative logit's log-likelihood."""

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.stats.compiled import allocating


@allocating
def fill_derivatives(
    regressors: Floats,
    codes: Ints,
    odds: Floats,
    limits: Floats,
    rows: Floats,
    gradient: Floats,
    curvature: Floats,
) -> None:
    """In the coefficients, of which the first is an intercept, and then in each cut but the first.

    The chance of a level below k is ``1 / (1 + odds * limits[k])``. The last two arrays come as
    zeros. ``rows`` gets each row's chance of a lower level and of its own, the slope in its
    predictor, and two rows of working space.
    """
    size, count = regressors.shape
    for t in range(count):
        low, high = 1 / (1 + odds[t] * limits[codes[t]]), 1 / (1 + odds[t] * limits[codes[t] + 1])
        at_low, at_high = low * (1 - low), high * (1 - high)
        rows[0, t], rows[1, t], rows[2, t], rows[3, t] = (
            low,
            high - low,
            high + low - 1,
            at_low + at_high,
        )
        upper, has_upper = size + codes[t] - 1, 0 < codes[t] < len(limits) - 2
        # A row's chance is high * (1 - low), times a function of the gap between its two cuts.
        ratio = limits[codes[t] + 1] / limits[codes[t]]
        pull = ratio / (1 - ratio)
        if has_upper:
            gradient[upper] += 1 - high + pull
            curvature[upper, upper] += at_high + pull * (1 + pull)
            for j in range(size):
                curvature[upper, j] -= at_high * regressors[j, t]
        if codes[t] > 1:
            gradient[upper - 1] -= low + pull
            curvature[upper - 1, upper - 1] += at_low + pull * (1 + pull)
            for j in range(size):
                curvature[upper - 1, j] -= at_low * regressors[j, t]
            if has_upper:
                curvature[upper, upper - 1] -= pull * (1 + pull)
    for i in range(size):
        total = 0.0
        for t in range(count):
            rows[4, t] = regressors[i, t] * rows[3, t]
            total += regressors[i, t] * rows[2, t]
        gradient[i] = total
        for j in range(i + 1):
            total = 0.0
            for t in range(count):
                total += rows[4, t] * regressors[j, t]
            curvature[i, j] = total
    for i in range(len(curvature)):
        for j in range(i):
            curvature[j, i] = curvature[i, j]
