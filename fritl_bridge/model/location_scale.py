"""Choosing and fitting a continuous equation's mean and spread, in turns.

The mean comes from Huber-weighted least squares, and the log of the spread from a regression of
the absolute residuals. Neither needs the noise's density, so a search can afford thousands.
"""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.basis import fill_bounded
from fritl_bridge.model.regression import Curves, forecasts, promising
from fritl_bridge.model.terms import CURVE_ORDERS, SPREAD_ORDERS
from fritl_bridge.stats.compiled import compiled, dot
from fritl_bridge.stats.stepwise import choose

#: In mean absolute residuals. Beyond it a row's pull stops growing.
OUTLYING = 3.0
MAX_ROUNDS, MAX_LOG_SPREAD = 4, 6.0


class Part(NamedTuple):
    """The mean or the spread, over the terms of its menu."""

    needs: Bools
    costs: Floats
    chosen: Bools
    #: One per term, and last the intercept.
    coefficients: Floats


class Rows(NamedTuple):
    residual: Floats
    log_spread: Floats
    #: The residual over the spread.
    standard: Floats
    weights: Floats


@compiled
def fit_location_scale(
    response: Floats, curves: Curves, scalers: Floats, mean: Part, spread: Part, rows: Rows
) -> Bools:
    """Fill the parts and rows. Returns which causes would stay even at twice the price.

    ``scalers`` holds the spread's regressors, with room at the end for those of the fitted mean.
    """
    count, size = len(curves.additive) // CURVE_ORDERS, len(response)
    for at in range(count):
        mean.chosen[at] = True
    for t in range(size):
        rows.weights[t], rows.residual[t], rows.log_spread[t] = 1.0, response[t], 0.0
    sure = _fit_mean(response, curves, mean.chosen.copy(), mean, rows)
    for t in range(size):
        rows.standard[t] = rows.residual[t]
    for _ in range(MAX_ROUNDS):
        before = _fingerprint(mean.chosen) + _fingerprint(spread.chosen) / 7
        limit, pulls = OUTLYING * _mean_size(rows.standard, np.inf), np.empty(size)
        for t in range(size):
            shrink = rows.standard[t] / rows.residual[t] if rows.residual[t] else 1.0
            rows.weights[t] = shrink * shrink * limit / max(abs(rows.standard[t]), limit)
            pulls[t] = rows.weights[t] * rows.residual[t]
        offered = promising(mean.needs, mean.costs, forecasts(curves, pulls), mean.chosen)
        sure = _fit_mean(response, curves, offered, mean, rows)
        for t in range(size):
            pulls[t] = response[t] - rows.residual[t]
        _standardize(pulls)
        fill_bounded(pulls, scalers[-SPREAD_ORDERS:])
        _fit_spread(scalers, spread, rows)
        if before == _fingerprint(mean.chosen) + _fingerprint(spread.chosen) / 7:
            break
    return sure


@compiled
def _fit_mean(response: Floats, curves: Curves, offered: Bools, mean: Part, rows: Rows) -> Bools:
    size, additive, count = len(response), curves.additive, 0
    places = np.zeros(len(offered), dtype=np.int64)
    for at in range(len(offered)):
        places[count], count = at, count + offered[at]
    regressors, weighted = np.empty((count + 1, size)), np.empty(size)
    for i in range(count + 1):
        row, at = regressors[i], places[min(i, count - 1)]
        if i == count:
            for t in range(size):
                row[t] = 1.0
        elif at < len(additive):
            for t in range(size):
                row[t] = additive[at, t]
        else:
            a = additive[curves.first[at - len(additive)]]
            b = additive[curves.second[at - len(additive)]]
            centre = dot(a, b) / size
            for t in range(size):
                row[t] = a[t] * b[t] - centre
    # A pull's sandwich variance is what the prices are measured against.
    total = squares = 0.0
    for t in range(size):
        total, squares = (
            total + rows.weights[t],
            squares + (rows.weights[t] * rows.residual[t]) ** 2,
        )
    precision = total / (squares + 1e-300) * max(1 - (count + 1) / size, 0.05)
    causes = len(additive) // CURVE_ORDERS
    gram, pull = np.empty((count + 1, count + 1)), np.empty(count + 1)
    for i in range(count + 1):
        for t in range(size):
            weighted[t] = regressors[i, t] * rows.weights[t] * precision
        pull[i] = dot(weighted, response)
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(weighted, regressors[j])
        # The curves of two causes may be copies of each other.
        gram[i, i] *= 1 + 1e-7 * (causes <= i < count)
    sure = _select(gram, pull, places[:count], mean, causes)
    for t in range(size):
        rows.residual[t] = response[t]
    for i in range(count + 1):
        slope = mean.coefficients[places[i] if i < count else -1]
        for t in range(size if slope else 0):
            rows.residual[t] -= slope * regressors[i, t]
    return sure


@compiled
def _fit_spread(scalers: Floats, spread: Part, rows: Rows) -> None:
    """Two steps of Fisher scoring."""
    count, size = scalers.shape
    gram, pull, working = np.empty((count + 1, count + 1)), np.empty(count + 1), np.ones(size)
    scaled, places = np.empty((count + 1, count + 1)), np.arange(count)
    gram[count, count] = size
    for i in range(count):
        gram[i, count] = gram[count, i] = dot(scalers[i], working)
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(scalers[i], scalers[j])
        gram[i, i] += 0.1  # the fitted mean may be a copy of one cause
    is_even = _fingerprint(spread.chosen) == 0
    for step in range(3):
        for t in range(size):
            rows.standard[t] = rows.residual[t]
        for t in range(0 if is_even else size):
            rows.standard[t] *= np.exp(-rows.log_spread[t])
        if step == 2 or (step and is_even):
            return
        limit = 2 * OUTLYING * _mean_size(rows.standard, np.inf)
        typical, variance, pull[count] = _mean_size(rows.standard, limit), 1e-12, 0.0
        for t in range(size):
            excess = min(abs(rows.standard[t]), limit) / typical - 1
            working[t], variance = rows.log_spread[t] + excess, variance + excess * excess / size
        for i in range(count + 1):
            pull[i] = (dot(scalers[i], working) if i < count else working.sum()) / variance
            for j in range(count + 1):
                scaled[i, j] = gram[i, j] / variance
        _select(scaled, pull, places, spread, 0)
        is_even, centre = _fingerprint(spread.chosen) == 0, 0.0
        for t in range(size):
            working[t] = 0.0
        for i in range(count):
            centre += spread.coefficients[i] * gram[i, count] / size
            for t in range(size if spread.chosen[i] else 0):
                working[t] += spread.coefficients[i] * scalers[i, t]
        for t in range(size):
            rows.log_spread[t] = min(max(working[t] - centre, -MAX_LOG_SPREAD), MAX_LOG_SPREAD)


@compiled
def _select(gram: Floats, pull: Floats, places: np.ndarray, part: Part, fixed: int) -> Bools:
    """Choose among the terms at these places. The first few stay, as does the intercept.

    Returns which of those few would stay if they were free to go and all prices were doubled.
    """
    count = len(places)
    needs, costs = np.zeros((count + 1, count + 1), dtype=np.bool_), np.zeros(count + 1)
    present, required = np.ones(count + 1, dtype=np.bool_), np.ones(count + 1, dtype=np.bool_)
    needs[count, count] = True
    for i in range(count):
        costs[i], present[i], required[i] = part.costs[places[i]], part.chosen[places[i]], i < fixed
        for j in range(count):
            needs[i, j] = part.needs[places[i], places[j]]
    inside, values = choose(gram, pull, costs, present, required, needs)
    for at in range(len(part.chosen)):
        part.chosen[at], part.coefficients[at] = False, 0.0
    part.coefficients[-1] = values[count]
    for i in range(count):
        part.chosen[places[i]], part.coefficients[places[i]] = inside[i] or i < fixed, values[i]
        costs[i], required[i] = 2 * costs[i], False
    return choose(gram, pull, costs, inside, required, needs)[0] if fixed else inside


@compiled
def _mean_size(values: Floats, limit: float) -> float:
    total = 1e-300
    for t in range(len(values)):
        total += min(abs(values[t]), limit)
    return total / len(values)


@compiled
def _standardize(values: Floats) -> None:
    centre = values.sum() / len(values)
    spread = max(dot(values, values) / len(values) - centre**2, 0.0) ** 0.5 + 1e-12
    for t in range(len(values)):
        values[t] = (values[t] - centre) / spread


@compiled
def _fingerprint(chosen: Bools) -> float:
    total = 0.0
    for at in range(len(chosen)):
        total += chosen[at] * np.sqrt(at + 2.5)
    return total


@compiled
def working_slopes(rows: Rows) -> tuple[Floats, Floats]:
    """Stand-ins for the log-likelihood's slopes in each row's mean and log spread."""
    size, limit = len(rows.standard), OUTLYING * _mean_size(rows.standard, np.inf)
    pulls, sizes, typical = np.empty(size), np.empty(size), _mean_size(rows.standard, 2 * limit)
    for t in range(size):
        shrink = rows.standard[t] / rows.residual[t] if rows.residual[t] else 1.0
        pulls[t] = min(max(rows.standard[t], -limit), limit) * shrink
        sizes[t] = min(abs(rows.standard[t]), 2 * limit) - typical
    centre = pulls.sum() / size
    for t in range(size):
        pulls[t] -= centre
    return pulls, sizes
