"""What a fit needs of each noise's and latent's shape, and the penalties that keep them regular."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, Layout
from fritl_bridge.model.likelihood.plan import Plan
from fritl_bridge.model.likelihood.shapes import (
    ANCHOR_WEIGHT,
    ANCHORS,
    CELL_SIZES,
    CELLS,
    FIRST_SPLINE,
    GAUSSIAN_SHAPE,
    INTERVALS,
    LATENT_RIDGE,
    LATENT_TERMS,
    NOISE_TERMS,
    ROUGHNESS,
    SPLINES,
    STIFFENING,
)
from fritl_bridge.stats.compiled import subroutine
from fritl_bridge.stats.lanes import LANES

#: The lowest log density, against the highest, that single precision holds.
FLOOR = -80.0
#: A variable's rows of `Tables.cells`.
MASS, BELOW, SPLINES_BELOW, CELL_ROWS = 0, 1, 2, 5


class Tables(NamedTuple):
    scales: Floats
    #: Three rows per variable: the powers of its spline's quadratic in each interval.
    pieces: Singles
    #: Per variable: the mean of each B-spline, and of each one times either anchor.
    means: Floats
    #: Per variable and cell: its probability, that of all below it, and the integral up to it of
    #: each of its three B-splines.
    cells: Singles
    #: Each latent's values, and how far the latents move the noise in each density slot.
    values: Floats
    offsets: Floats

    @classmethod
    def with_room(cls, size: int, latents: int, plan: Plan) -> "Tables":
        return cls(
            np.empty(size),
            np.zeros((3 * size, LANES), dtype=np.float32),
            np.empty((3 * size, NOISE_TERMS)),
            np.empty((CELL_ROWS * size, CELLS), dtype=np.float32),
            np.empty((latents, len(plan.weights))),
            np.empty(len(plan.points)),
        )


@subroutine
def tabulate_noise(tables: Tables, v: int, parameters: Floats, at: int, is_ordered: bool) -> float:
    """For the shape that starts at this parameter. Returns the log of the density's integral."""
    top, whole, means, cells = parameters[at], 0.0, tables.means, tables.cells
    for term in range(NOISE_TERMS):
        top = parameters[at + term] if parameters[at + term] > top else top
        means[3 * v, term] = means[3 * v + 1, term] = means[3 * v + 2, term] = 0.0
    for interval in range(INTERVALS):
        a, b, c = (
            parameters[at + interval],
            parameters[at + interval + 1],
            parameters[at + interval + 2],
        )
        tables.pieces[3 * v, interval] = (a + b) / 2 - top
        tables.pieces[3 * v + 1, interval] = b - a
        tables.pieces[3 * v + 2, interval] = (a + c) / 2 - b
    for cell in range(CELLS):
        first, level = FIRST_SPLINE[cell], -top
        for j in range(3):
            level += parameters[at + first + j] * SPLINES[cell, j]
        mass = np.exp(level if level > FLOOR else FLOOR) * CELL_SIZES[cell]
        if is_ordered:
            cells[CELL_ROWS * v + MASS, cell], cells[CELL_ROWS * v + BELOW, cell] = mass, whole
            for j in range(3):
                cells[CELL_ROWS * v + SPLINES_BELOW + j, cell] = means[3 * v, first + j]
        whole += mass
        for j in range(3):
            share = mass * SPLINES[cell, j]
            means[3 * v, first + j] += share
            means[3 * v + 1, first + j] += share * ANCHORS[cell, 0]
            means[3 * v + 2, first + j] += share * ANCHORS[cell, 1]
    for row in range(3 * v, 3 * v + 3):
        for term in range(NOISE_TERMS):
            means[row, term] /= whole
    for row in range(CELL_ROWS * v, CELL_ROWS * (v + is_ordered)):
        for cell in range(CELLS):
            cells[row, cell] *= 1 / whole
    return np.log(whole)


@subroutine
def tabulate_latents(tables: Tables, layout: Layout, plan: Plan, parameters: Floats) -> None:
    values, points = tables.values, len(plan.weights)
    for latent in range(len(values)):
        for point in range(points):
            values[latent, point] = plan.basis[0, point]
            for term in range(LATENT_TERMS):
                weight = parameters[layout.latents_at + latent * LATENT_TERMS + term]
                values[latent, point] += weight * plan.basis[term + 1, point]
    for state in range(len(plan.points)):
        tables.offsets[state] = 0.0
        for k in range(plan.points.shape[1]):
            if plan.points[state, k] >= 0:
                number, point = plan.points[state, k] // points, plan.points[state, k] % points
                latent, child = layout.loadings[number, 0], layout.loadings[number, 1]
                rate = parameters[len(layout.edges) + number] / tables.scales[child]
                tables.offsets[state] += rate * values[latent, point]


@subroutine
def penalize(
    tables: Tables, layout: Layout, parameters: Floats, gradient: Floats, curvature: Floats
) -> float:
    """The penalty. Its part of the objective's gradient and curvature is added to these."""
    # The penalties keep pace with the rows. Otherwise edges sharpen without end, fits converge ever
    # more slowly, and what is left to gain from the shapes outweighs real differences in structure.
    penalty, weight, means = 0.0, layout.rows / 1000 if layout.rows > 1000 else 1.0, tables.means
    for at in range(layout.latents_at, layout.noises_at):
        penalty += LATENT_RIDGE * parameters[at] * parameters[at] / 2
        gradient[at] -= LATENT_RIDGE * parameters[at]
        curvature[at, at] += LATENT_RIDGE
    for v in range(len(layout.variables)):
        at = layout.noises_at + v * PER_VARIABLE + 2
        for anchor in range(3 * v + 1, 3 * v + 3):
            value = 0.0
            for i in range(NOISE_TERMS):
                value += means[anchor, i]
            penalty += weight * ANCHOR_WEIGHT * value * value / 2
            for i in range(NOISE_TERMS):
                pull = weight * ANCHOR_WEIGHT * (means[anchor, i] - value * means[3 * v, i])
                gradient[at + i] -= pull * value
                for j in range(i, NOISE_TERMS):
                    curvature[at + i, at + j] += pull * (means[anchor, j] - value * means[3 * v, j])
        for i in range(NOISE_TERMS):
            # Where the density expects a row or two but has none, the rows show no curvature.
            expected = layout.rows * means[3 * v, i]
            curvature[at + i, at + i] += expected / 2 if expected < 2 else 1.0
        # Two levels cannot tell the noise's scale from the size of the slopes, so it stays put.
        curvature[at - 1, at - 1] += 1e4 * layout.rows * (layout.variables[v, 2] == 2)
        penalty += _roughness(layout, parameters, v, weight, gradient, curvature)
    return penalty


@subroutine
def _roughness(
    layout: Layout, parameters: Floats, v: int, weight: float, gradient: Floats, curvature: Floats
) -> float:
    """This penalty grows as latents take a larger share of the residual.

    Otherwise a false latent would pay for itself: its few points plus a narrow noise can draw the
    edge of a bounded residual more sharply than one wide noise can.
    """
    at, first = layout.noises_at + v * PER_VARIABLE + 2, len(layout.edges)
    variance, widening = np.exp(2 * parameters[at - 1]), 1.0
    for number in range(len(layout.loadings)):
        if layout.loadings[number, 1] == v:
            widening += parameters[first + number] * parameters[first + number] / variance
    stiffness, penalty = weight * layout.stiffness[v] * widening**STIFFENING, 0.0
    for i in range(NOISE_TERMS):
        for j in range(NOISE_TERMS):
            pull = stiffness * ROUGHNESS[i, j] * (parameters[at + j] - GAUSSIAN_SHAPE[j])
            penalty += pull * (parameters[at + i] - GAUSSIAN_SHAPE[i]) / 2
            gradient[at + i] -= pull
            curvature[at + i, at + j] += stiffness * ROUGHNESS[i, j]
    rate = 2 * penalty * STIFFENING / widening
    gradient[at - 1] += rate * (widening - 1)
    for number in range(len(layout.loadings)):
        if layout.loadings[number, 1] == v:
            gradient[first + number] -= rate * parameters[first + number] / variance
    return penalty
