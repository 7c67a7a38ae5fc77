"""Each noise's density on a grid, and the penalties that keep the fitted shapes regular."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, Layout
from fritl_bridge.model.likelihood.shapes import (
    ANCHOR_WEIGHT,
    ANCHORS,
    CELL_WIDTH,
    CELLS,
    FIRST_SPLINE,
    GAUSSIAN_SHAPE,
    JACOBIAN,
    JACOBIAN_SLOPE,
    LATENT_RIDGE,
    NOISE_TERMS,
    ROUGHNESS,
    SPLINE_SLOPES,
    SPLINES,
    STIFFENING,
)
from fritl_bridge.stats.compiled import compiled


class Tables(NamedTuple):
    """One row per variable."""

    density: Floats
    log_slope: Singles
    spline_means: Floats
    #: For ordered variables: the distribution function, and each spline's mean up to each point.
    cumulative: Floats
    spline_sums: Singles


@compiled
def tabulate(layout: Layout, parameters: Floats, rows: int) -> tuple[Tables, float, Floats, Floats]:
    """The tables; and the penalty with its gradient and curvature."""
    size = len(layout.columns)
    tables = Tables(
        np.empty((size, CELLS + 1)),
        np.empty((size, CELLS + 1), dtype=np.float32),
        np.zeros((size, NOISE_TERMS)),
        np.empty((size, CELLS + 1)),
        np.empty((size, CELLS + 1, NOISE_TERMS), dtype=np.float32),
    )
    # The penalties keep pace with the rows. Otherwise edges sharpen without end, fits converge ever
    # more slowly, and what is left to gain from the shapes outweighs real differences in structure.
    penalty, weight = 0.0, max(rows / 1000, 1.0)
    gradient = np.zeros(len(parameters))
    curvature = np.zeros((len(parameters), len(parameters)))
    for at in range(layout.latents_at, layout.noises_at):
        penalty += LATENT_RIDGE * parameters[at] ** 2 / 2
        gradient[at], curvature[at, at] = LATENT_RIDGE * parameters[at], LATENT_RIDGE
    for v in range(size):
        at = layout.noises_at + v * PER_VARIABLE + 2
        anchor_products = _fill_tables(tables, v, parameters[at : at + NOISE_TERMS])
        if layout.lowers[v] >= 0:
            _accumulate(tables, v)
        penalty += _anchor(anchor_products, tables.spline_means[v], at, weight, gradient, curvature)
        penalty += _smooth(layout, parameters, v, weight, gradient, curvature)
        for i in range(NOISE_TERMS):
            # Where the density expects a row or two but has none, the rows show no curvature.
            curvature[at + i, at + i] += min(rows * tables.spline_means[v, i], 2.0) / 2
    return tables, penalty, gradient, curvature


@compiled
def _fill_tables(tables: Tables, v: int, shape: Floats) -> Floats:
    """Returns the mean of each anchor function times each spline."""
    density, log_slope, spline_means = tables.density, tables.log_slope, tables.spline_means
    top, total = shape.max(), 0.0
    for cell in range(CELLS + 1):
        level, slope = -top, JACOBIAN_SLOPE[cell]
        for j in range(3):
            level += shape[FIRST_SPLINE[cell] + j] * SPLINES[cell, j]
            slope += shape[FIRST_SPLINE[cell] + j] * SPLINE_SLOPES[cell, j]
        density[v, cell], log_slope[v, cell] = np.exp(max(level, -100.0)), slope
        total += density[v, cell]
    products = np.zeros((2, NOISE_TERMS))
    for cell in range(CELLS + 1):
        mass = density[v, cell] / total
        density[v, cell] = mass * JACOBIAN[cell] / CELL_WIDTH
        for j in range(3):
            term, share = FIRST_SPLINE[cell] + j, mass * SPLINES[cell, j]
            spline_means[v, term] += share
            products[0, term] += share * ANCHORS[cell, 0]
            products[1, term] += share * ANCHORS[cell, 1]
    return products


@compiled
def _accumulate(tables: Tables, v: int) -> None:
    """Each grid point gets half of its own mass, as in the trapezoid rule."""
    total, sums = 0.0, np.zeros(NOISE_TERMS)
    for cell in range(CELLS + 1):
        half = tables.density[v, cell] * CELL_WIDTH / JACOBIAN[cell] / 2
        for side in range(2):
            total += half
            for j in range(3):
                sums[FIRST_SPLINE[cell] + j] += half * SPLINES[cell, j]
            if side == 0:
                tables.cumulative[v, cell] = total
                for term in range(NOISE_TERMS):
                    tables.spline_sums[v, cell, term] = sums[term]


@compiled
def _anchor(
    products: Floats, means: Floats, at: int, weight: float, gradient: Floats, curvature: Floats
) -> float:
    penalty = 0.0
    for product in products:
        value = product.sum()
        penalty += weight * ANCHOR_WEIGHT * value**2 / 2
        for i in range(NOISE_TERMS):
            pull = weight * ANCHOR_WEIGHT * (product[i] - value * means[i])
            gradient[at + i] += pull * value
            for j in range(NOISE_TERMS):
                curvature[at + i, at + j] += pull * (product[j] - value * means[j])
    return penalty


@compiled
def _smooth(
    layout: Layout, parameters: Floats, v: int, weight: float, gradient: Floats, curvature: Floats
) -> float:
    """The roughness penalty, which grows as latents take a larger share of the residual.

    Otherwise a false latent would pay for itself: its few points plus a narrow noise can draw the
    edge of a bounded residual more sharply than one wide noise can.
    """
    at = layout.noises_at + v * PER_VARIABLE + 2
    variance, widening = np.exp(2 * parameters[at - 1]), 1.0
    for number in range(len(layout.loadings)):
        if layout.loadings[number, 1] == v:
            widening += parameters[len(layout.edges) + number] ** 2 / variance
    stiffness, penalty = weight * layout.stiffness[v] * widening**STIFFENING, 0.0
    for i in range(NOISE_TERMS):
        for j in range(NOISE_TERMS):
            pull = stiffness * ROUGHNESS[i, j] * (parameters[at + j] - GAUSSIAN_SHAPE[j])
            penalty += pull * (parameters[at + i] - GAUSSIAN_SHAPE[i]) / 2
            gradient[at + i] += pull
            curvature[at + i, at + j] += stiffness * ROUGHNESS[i, j]
    rate = 2 * penalty * STIFFENING / widening
    gradient[at - 1] -= rate * (widening - 1)
    for number in range(len(layout.loadings)):
        if layout.loadings[number, 1] == v:
            loading = len(layout.edges) + number
            gradient[loading] += rate * parameters[loading] / variance
    return penalty
