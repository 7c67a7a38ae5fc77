"""How well some density predicts a residual, without rewarding chance clusters.

Two kinds of density compete. A fixed library of smooth shapes sees slight skew or heavy tails in
few rows. Leave-one-out kernel estimates fit anything, but pay for it in noise. The evidence is the
mixture of them all.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.stats.compiled import compiled, subroutine
from fritl_bridge.stats.lanes import (
    LANES,
    absolute,
    clip,
    exp,
    load,
    log,
    padded,
    single,
    store,
    total,
    where,
    zeros,
)
from fritl_bridge.stats.matrices import clear, dot

#: Residuals are binned on z / (WARP + |z|), in units of 1.25 mean absolute deviations.
BINS, WARP = 256, 3.0
#: Each kernel is twice as wide as the one before.
WIDTHS = 3
#: How many rows' worth of the best smooth shape a kernel estimate is mixed with.
PRIOR_ROWS = 2.0


#: Empty bins on either side, as many as the widest kernel reaches on three rows.
MARGIN = 64


@cache
def _library() -> tuple[Singles, Floats]:
    """Sinh-arcsinh shapes by bins, as log probabilities, then the warp's slope; and the prior."""
    warped = np.linspace(-1, 1, BINS + 1) * (1 - 0.5 / BINS)
    z, stretch = WARP * warped / (1 - np.abs(warped)), (1 - np.abs(warped)) ** -2
    normal = ndtri((np.arange(1000) + 0.5) / 1000)
    shapes, prior = [], []
    for skew in (0, 0.04, -0.04, 0.08, -0.08, 0.13, -0.13, 0.2, -0.2, 0.3, -0.3, 0.5, -0.5, 1, -1):
        for tail in (0.45, 0.6, 0.72, 0.82, 0.91, 1, 1.1, 1.25, 1.5, 2.2):
            sample = np.sinh((np.arcsinh(normal) + skew) / tail)
            x = sample.mean() + 1.25 * np.abs(sample - sample.mean()).mean() * z
            inner = tail * np.arcsinh(x) - skew
            mass = np.exp(-(np.sinh(inner) ** 2) / 2) * np.cosh(inner) / np.hypot(1, x) * stretch
            # A trace of mass everywhere, so that one wild row costs little.
            shapes.append(np.log(0.9995 * mass / mass.sum() + 0.0005 / len(mass)))
            prior.append(10.0 if (skew, tail) == (0, 1) else 1.0)
    shapes.append(2 * np.log(np.maximum(1 - np.abs(np.linspace(-1, 1, BINS + 1)), 1 / BINS)))
    table = padded(len(shapes), BINS + 1, np.float32)
    table[:, : BINS + 1] = shapes
    return table, np.log(np.array(prior) / sum(prior))


@cache
def _kernels(rows: int) -> tuple[Floats, Ints]:
    """Each one's weights from the centre outwards, and how far it reaches."""
    widths = 0.14 * 2 ** np.arange(WIDTHS)[:, None] * rows**-0.2 * BINS / (2 * WARP)
    reaches = np.minimum(3 * widths + 1, MARGIN).astype(np.int64)
    steps = np.arange(MARGIN + 1)
    weights = np.exp(-((steps / widths) ** 2) / 2) * (steps <= reaches)
    return weights / (2 * weights.sum(axis=1, keepdims=True) - 1), reaches.ravel()


class Densities(NamedTuple):
    """The competitors for a number of rows, and working space."""

    rows: int
    shapes: Singles
    prior: Floats
    kernels: Floats
    reaches: Ints
    counts: Singles
    places: Singles
    fits: Floats

    @classmethod
    def of(cls, rows: int) -> "Densities":
        shapes, prior = _library()
        counts = np.zeros((1, shapes.shape[1] + 2 * MARGIN), dtype=np.float32)
        places, fits = np.empty((1, LANES), dtype=np.float32), np.empty(len(prior) + WIDTHS)
        return cls(rows, shapes, prior, *_kernels(rows), counts, places, fits)


def log_evidence(residuals: Floats) -> Floats:
    """Of each row of a matrix."""
    count, rows = residuals.shape
    table, found = padded(count + 1, rows), np.empty(count)
    table[0, :rows], table[1:, :rows] = 1, residuals
    _each(table, Densities.of(rows), found)
    return found


@compiled
def _each(table: Floats, densities: Densities, found: Floats) -> None:
    for row in range(len(found)):
        found[row] = row_evidence(table, row + 1, densities)


@subroutine
def row_evidence(table: Floats, row: int, densities: Densities) -> float:
    """The table's first row is 1 for a real row, and 0 in the padding."""
    rows, shapes, prior, kernels, reaches, counts, places, fits = densities
    centre, sums = dot(table, 0, table, row) / rows, zeros(table)
    for t in range(0, rows, LANES):
        sums += absolute(load(table, row, t) - centre) * load(table, 0, t)
    spread = total(sums) * 1.25 / rows + 1e-12
    clear(counts)
    for t in range(0, rows, LANES):
        z = single((load(table, row, t) - centre) * (1 / (WARP * spread)))
        store(places, 0, 0, clip((z / (1 + absolute(z)) + 1) * (BINS / 2), 0.0, BINS - 1e-4))
        for lane in range(LANES if t + LANES < rows else rows - t):
            below = np.uint32(places[0, lane])
            share = places[0, lane] - np.float32(below)
            counts[0, MARGIN + below] += np.float32(1) - share
            counts[0, MARGIN + 1 + below] += share
    best = 0
    for k in range(len(shapes)):
        fit = zeros(counts)
        for cell in range(0, BINS + 1, LANES):
            fit += load(counts, 0, MARGIN + cell) * load(shapes, k, cell)
        if k == len(prior):
            jacobian = total(fit) - rows * np.log(spread * 2 * WARP / BINS)
            break
        fits[k] = prior[k] + total(fit)
        best = k if fits[k] > fits[best] else best
    top = fits[best]
    for k in range(WIDTHS):
        fit = zeros(counts)
        for cell in range(0, BINS + 1, LANES):
            own = load(counts, 0, MARGIN + cell)
            # A row's weight is split between two bins, which meet again a third of the time.
            near = own * kernels[k, 0] - (2 * kernels[k, 0] + kernels[k, 1]) / 3
            for j in range(1, reaches[k] + 1):
                sides = load(counts, 0, MARGIN + cell - j) + load(counts, 0, MARGIN + cell + j)
                near += sides * kernels[k, j]
            mixed = where(near > 0, near, 0.0) + PRIOR_ROWS * exp(load(shapes, best, cell))
            fit += own * log(mixed * (1 / (rows - 1 + PRIOR_ROWS)))
        fits[len(prior) + k] = left_out = total(fit) - 2
        top = left_out if left_out > top else top
    mixture = 0.0
    for k in range(len(fits)):
        if fits[k] > top - 20:
            mixture += np.exp(fits[k] - top)
    return top + np.log(mixture) + jacobian
