"""Choosing and fitting a continuous equation's mean and dispersion, in turns.

The mean comes from Huber-weighted least squares, and the log of the dispersion from a regression of
the absolute residuals. Neither needs the noise's density, so a search can afford thousands.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.model.basis import chebyshev
from fritl_bridge.model.offer import ONES, Offer, screen
from fritl_bridge.model.terms import DISPERSION_ORDERS
from fritl_bridge.stats.compiled import compiled, inlined, subroutine
from fritl_bridge.stats.evidence import Densities, row_evidence
from fritl_bridge.stats.lanes import (
    LANES,
    absolute,
    add_to,
    clip,
    double,
    exp,
    load,
    padded,
    single,
    sqrt,
    store,
    total,
    zeros,
)
from fritl_bridge.stats.matrices import add_products, add_row, clear, dot, mirror, set_row, tiled
from fritl_bridge.stats.stepwise import Choice, begin, improve

#: In mean absolute residuals. Beyond it a row's pull stops growing.
OUTLYING = 3.0
MAX_ROUNDS, MAX_LOG_DISPERSION = 4, 6.0
#: One step of the fit weighs at most this many terms for each cause.
MOST_TERMS_PER_CAUSE = 16
# The rows of `Room.work`, after `ONES`. The standard residual is the residual times the shrink.
RESPONSE, RESIDUAL, LOG_DISPERSION, SHRINK, STANDARD, WEIGHTS, PULLS, WEIGHTED = range(1, 9)


class Room(NamedTuple):
    """All that a fit with some number of causes and rows works in, and leaves its answer in."""

    offer: Offer
    work: Floats
    #: The dispersion's regressors, what they are to explain, and ones.
    scalers: Singles
    densities: Densities
    mean: Choice
    dispersion: Choice
    #: The places in the menu of the mean's terms that are being weighed.
    places: Ints
    #: One for each term, then the location and the scale.
    coefficients: Floats

    @classmethod
    @lru_cache(maxsize=32)
    def kept(cls, thread: int, causes: int, indicators: int, rows: int) -> "Room":
        """Each thread uses its own again, since making one takes longer than a fit."""
        offer, work = Offer.with_room(causes, indicators), padded(WEIGHTED + 1, rows)
        dispersions = len(offer.costs) - offer.means
        scalers, dispersion = (
            padded(tiled(dispersions + 2), rows, np.float32),
            Choice.with_room(dispersions + 2),
        )
        work[ONES, :rows] = scalers[dispersions + 1, :rows] = 1
        dispersion.needs[:dispersions, :dispersions] = offer.needs[offer.means :, offer.means :]
        return cls(
            offer,
            work,
            scalers,
            Densities.of(rows),
            Choice.with_room(min(offer.means, indicators + MOST_TERMS_PER_CAUSE * causes)),
            dispersion,
            np.zeros(offer.means, dtype=np.int64),
            np.zeros(len(offer.costs) + 2),
        )


@compiled
def fit_location_scale(bank: Floats, room: Room, slopes: Singles) -> float:
    """The evidence, for the response in `Room.work`.

    Fills ``slopes``, and the offer's gains for the fixed terms, as `Regression` has them.
    """
    offer, work, scalers, densities, mean, dispersion, places, coefficients = room
    every, rows = len(offer.costs), densities.rows
    causes = (every - offer.means) // DISPERSION_ORDERS - 1
    for at in range(every):
        offer.chosen[at] = offer.offered[at] = at < offer.fixed
    for t in range(0, work.shape[1], LANES):
        store(work, LOG_DISPERSION, t, 0.0)
        store(work, SHRINK, t, 1.0)
        store(work, RESIDUAL, t, load(work, RESPONSE, t))
        store(work, STANDARD, t, load(work, RESPONSE, t))
    for k in range(DISPERSION_ORDERS * causes):
        for t in range(0, work.shape[1], LANES):
            store(scalers, k, t, single(load(bank, offer.factors[offer.means + k, 0], t)))
    is_even = True
    for turn in range(MAX_ROUNDS + 1 if causes else 0):
        _weigh(work, OUTLYING * _mean_size(work, rows, 1e300) if turn else 1e100)
        if turn:
            screen(bank, offer, (0, offer.means), work, (PULLS, PULLS + 1))
        changed = _fit_mean(bank, offer, mean, work, places, coefficients)
        if not turn:
            continue
        _fill_index(work, rows, scalers, DISPERSION_ORDERS * causes)
        # Two steps of Fisher scoring.
        for _ in range(2):
            is_even, moved = _fit_dispersion(offer, dispersion, work, scalers, rows, coefficients)
            changed |= moved
            if is_even:
                break
        if not changed:
            break

    score = row_evidence(work, RESIDUAL, densities)
    if not is_even:
        uneven = row_evidence(work, STANDARD, densities) - dot(work, LOG_DISPERSION, work, ONES)
        for at in range(offer.means, every):
            uneven -= offer.costs[at] * offer.chosen[at]
        if uneven > score:
            score = uneven
        else:
            set_row(work, SHRINK, work, ONES, 1.0)
            set_row(work, STANDARD, work, RESIDUAL, 1.0)
            for at in range(offer.means, every):
                offer.chosen[at] = False
    for at in range(offer.means):
        score -= offer.costs[at] if offer.chosen[at] else 0.0
    # The response is centred, as are the terms of an equation.
    coefficients[every] = -dot(work, RESIDUAL, work, ONES) / rows
    coefficients[every + 1] = np.sqrt(dot(work, STANDARD, work, STANDARD) / rows) + 1e-12
    _working_slopes(work, rows, slopes)
    for at in range(offer.fixed):
        # A swept matrix holds minus the coefficient's variance.
        offer.gains[at] = coefficients[at] ** 2 / (2 * abs(mean.matrix[at, at]) + 1e-300)
    return score


@subroutine
def _fit_mean(
    bank: Floats,
    offer: Offer,
    choice: Choice,
    work: Floats,
    places: Ints,
    coefficients: Floats,
) -> bool:
    """On the best of the offered terms. Returns whether those changed.

    This is in double precision, since a cause may be nearly a copy of another.
    """
    factors, matrix, count, width = offer.factors, choice.matrix, 0, work.shape[1]
    for at in range(offer.means):
        if offer.offered[at] and count < len(choice.penalties):
            places[count], count = at, count + 1
    # A pull's sandwich variance is what the penalties are measured against.
    freedom, weight = 1 - (count + 1) / dot(work, ONES, work, ONES), dot(work, WEIGHTS, work, ONES)
    precision = weight / (dot(work, PULLS, work, PULLS) + 1e-300)
    precision *= freedom if freedom > 0.05 else 0.05
    matrix[count, count], matrix[count + 1, count + 1] = 0.0, precision * weight
    matrix[count, count + 1] = matrix[count + 1, count] = precision * dot(
        work, WEIGHTS, work, RESPONSE
    )
    for i in range(count):
        a, b = factors[places[i], 0], factors[places[i], 1]
        sums = pulls = zeros(work)
        for t in range(0, width, LANES):
            weighted = load(bank, a, t) * load(bank, b, t) * load(work, WEIGHTS, t) * precision
            sums, pulls = sums + weighted, pulls + weighted * load(work, RESPONSE, t)
            store(work, WEIGHTED, t, weighted)
        matrix[i, count] = matrix[count, i] = total(pulls)
        matrix[i, count + 1] = matrix[count + 1, i] = total(sums)
        for j in range(i + 1):
            a, b, sums = factors[places[j], 0], factors[places[j], 1], zeros(work)
            for t in range(0, width if b != ONES else 0, LANES):
                sums += load(work, WEIGHTED, t) * load(bank, a, t) * load(bank, b, t)
            matrix[i, j] = matrix[j, i] = total(sums) if b != ONES else dot(work, WEIGHTED, bank, a)
            choice.needs[i, j], choice.needs[j, i] = offer.needs[places[i], places[j]], i == j
        # The curves of two causes may be copies of each other.
        matrix[i, i] *= 1.0 if i < offer.fixed else 1 + 1e-7
        choice.penalties[i], choice.fixed[i] = offer.costs[places[i]], i < offer.fixed
        choice.inside[i] = offer.chosen[places[i]]
    begin(choice, count)
    improve(choice, count)
    set_row(work, RESIDUAL, work, RESPONSE, 1.0)
    add_row(work, RESIDUAL, work, ONES, -matrix[count, count + 1])
    i, changed = 0, False
    for at in range(offer.means):
        is_weighed = i < count and places[i] == at
        is_inside = is_weighed and choice.inside[i]
        changed |= offer.chosen[at] != (is_inside or at < offer.fixed)
        offer.chosen[at] = is_inside or at < offer.fixed
        coefficients[at], i = matrix[count, i] if is_inside else 0.0, i + is_weighed
        a, b, slope = factors[at, 0], factors[at, 1], -coefficients[at]
        for t in range(0, width * is_inside, LANES):
            add_to(work, RESIDUAL, t, load(bank, a, t) * load(bank, b, t) * slope)
    for t in range(0, width, LANES):
        store(work, STANDARD, t, load(work, RESIDUAL, t) * load(work, SHRINK, t))
    return changed


@subroutine
def _fit_dispersion(
    offer: Offer, choice: Choice, work: Floats, scalers: Singles, rows: int, coefficients: Floats
) -> tuple[bool, bool]:
    """Returns whether the dispersion is even, and whether its terms changed."""
    count, matrix, width = len(offer.costs) - offer.means, choice.matrix, work.shape[1]
    limit = 2 * OUTLYING * _mean_size(work, rows, 1e300)
    rate, squares = 1 / _mean_size(work, rows, limit), zeros(work)
    for t in range(0, width, LANES):
        excess = clip(absolute(load(work, STANDARD, t)), 0.0, limit) * rate - load(work, ONES, t)
        store(scalers, count, t, single(load(work, LOG_DISPERSION, t) + excess))
        squares += excess * excess
    clear(matrix)
    add_products(matrix, 0, 0, scalers, scalers, (0, width), True)
    mirror(matrix, count + 2)
    for i in range(count):
        matrix[i, i] += 0.1 * (rows / 1000 if rows > 1000 else 1.0)  # a cause may copy the mean
        choice.penalties[i] = offer.costs[offer.means + i] * (total(squares) / rows + 1e-12)
        choice.inside[i] = offer.chosen[offer.means + i]
    begin(choice, count)
    improve(choice, count)
    is_even, changed = True, False
    for i in range(count):
        is_even, changed = (
            is_even > choice.inside[i],
            changed | (offer.chosen[offer.means + i] != choice.inside[i]),
        )
        offer.chosen[offer.means + i] = choice.inside[i]
        coefficients[offer.means + i] = matrix[count, i]
    if is_even and not changed:
        return True, False
    for t in range(0, width, LANES):
        store(scalers, count, t, 0.0)
    for i in range(count):
        if choice.inside[i]:
            add_row(scalers, count, scalers, i, matrix[count, i])
    centre = dot(scalers, count, scalers, count + 1) / rows
    for t in range(0, width, LANES):
        log_dispersion = clip(
            load(scalers, count, t) - centre, -MAX_LOG_DISPERSION, MAX_LOG_DISPERSION
        )
        shrink = double(exp(0 - log_dispersion))
        store(work, LOG_DISPERSION, t, double(log_dispersion) * load(work, ONES, t))
        store(work, SHRINK, t, shrink)
        store(work, STANDARD, t, load(work, RESIDUAL, t) * shrink)
    return is_even, changed


@subroutine
def _mean_size(work: Floats, rows: int, limit: float) -> float:
    sums = zeros(work)
    for t in range(0, work.shape[1], LANES):
        sums += clip(absolute(load(work, STANDARD, t)), 0.0, limit)
    return total(sums) / rows + 1e-300


@inlined
def _weigh(work: Floats, limit: float) -> None:
    for t in range(0, work.shape[1], LANES):
        shrink, size = load(work, SHRINK, t), clip(absolute(load(work, STANDARD, t)), limit, 1e300)
        weights = shrink * shrink * (limit / size) * load(work, ONES, t)
        store(work, WEIGHTS, t, weights)
        store(work, PULLS, t, weights * load(work, RESIDUAL, t))


@inlined
def _fill_index(work: Floats, rows: int, scalers: Singles, first: int) -> None:
    """The functions of the fitted mean."""
    set_row(work, WEIGHTED, work, RESPONSE, 1.0)
    add_row(work, WEIGHTED, work, RESIDUAL, -1.0)
    add_row(work, WEIGHTED, work, ONES, -dot(work, WEIGHTED, work, ONES) / rows)
    rate = 1 / np.sqrt(dot(work, WEIGHTED, work, WEIGHTED) / rows + 1e-24)
    for t in range(0, work.shape[1], LANES):
        index = single(load(work, WEIGHTED, t) * rate)
        functions = chebyshev(index / sqrt(2 + index * index))
        for order in range(DISPERSION_ORDERS):
            store(
                scalers,
                first + order,
                t,
                functions[order] * load(scalers, first + DISPERSION_ORDERS + 1, t),
            )


@inlined
def _working_slopes(work: Floats, rows: int, slopes: Singles) -> None:
    """Stand-ins for the log-likelihood's slopes in each row's log dispersion and mean."""
    limit = OUTLYING * _mean_size(work, rows, 1e300)
    rate = 1 / _mean_size(work, rows, 2 * limit)
    for t in range(0, work.shape[1], LANES):
        standard = load(work, STANDARD, t)
        store(work, PULLS, t, clip(standard, -limit, limit) * load(work, SHRINK, t) * rate)
        excess = clip(absolute(standard), 0.0, 2 * limit) * rate - load(work, ONES, t)
        store(slopes, 0, t, single(excess))
    centre = dot(work, PULLS, work, ONES) / rows
    for t in range(0, work.shape[1], LANES):
        store(slopes, 1, t, single(load(work, PULLS, t) - centre * load(work, ONES, t)))
