"""The compiled inner loop: a group's log-likelihood and each row's gradient.

Rows go through in blocks, and every innermost loop runs along a block so that it vectorizes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fritl_bridge.arrays import Floats
from fritl_bridge.stats.compiled import compiled, compiled_in_place
from fritl_bridge.stats.likelihood.layout import PER_VARIABLE, Layout
from fritl_bridge.stats.likelihood.plan import Plan
from fritl_bridge.stats.likelihood.shapes import (
    CELLS,
    FIRST_SPLINE,
    LATENT_TERMS,
    NOISE_TERMS,
    SPLINES,
    WARP,
)
from fritl_bridge.stats.likelihood.tables import Tables

BLOCK = 256
_SPLINE_ROWS = FIRST_SPLINE.astype(np.uint32)


class Rows(NamedTuple):
    """What is computed for each row. The last axis runs over rows."""

    log_likelihoods: Floats
    #: The log-likelihood's slope in each parameter.
    scores: NDArray[np.float32]
    #: Each latent's expected value.
    latents: Floats


class _Block(NamedTuple):
    #: Each variable's residual in units of its noise's scale.
    z: Floats
    #: The plan's slots, and the log-likelihood's slope in each of them.
    forward: Floats
    backward: Floats
    #: The grid point nearest to each density that was looked up.
    cells: NDArray[np.uint32]
    #: Per loading and point: the slope in the child's location, and the point's probability.
    point_slopes: Floats
    point_weights: Floats
    gradient: Floats
    scratch: Floats


@compiled
def evaluate(
    data: Floats,
    first_row: int,
    layout: Layout,
    plan: Plan,
    tables: Tables,
    parameters: Floats,
    out: Rows,
) -> None:
    """Fill ``out`` for as many rows as it holds. ``out.latents`` must start at zero."""
    size, states, points = len(layout.columns), plan.starts[-1], len(plan.weights)
    scales, log_scales = np.empty(size), 0.0
    for v in range(size):
        log_scale = parameters[layout.noises_at + v * PER_VARIABLE + 1]
        scales[v], log_scales = np.exp(log_scale), log_scales + log_scale
    values, offsets = _latent_terms(layout, plan, parameters, scales)
    block = _Block(
        np.zeros((size, BLOCK)),
        np.empty((plan.slots, BLOCK)),
        np.empty((plan.slots, BLOCK)),
        np.empty((states, BLOCK), dtype=np.uint32),
        np.empty((len(layout.loadings) * points, BLOCK)),
        np.empty((len(layout.loadings) * points, BLOCK)),
        np.empty((len(parameters), BLOCK)),
        np.empty((2, BLOCK)),
    )
    for start in range(0, len(out.log_likelihoods), BLOCK):
        rows = min(BLOCK, len(out.log_likelihoods) - start)
        _standardize(data, first_row + start, rows, layout, parameters, scales, block.z)
        _look_up(plan, offsets, tables.density, block)
        _eliminate(plan, block.forward, block.backward)
        _noise_gradients(layout, plan, tables, scales, offsets, block)
        _structure_gradients(data, first_row + start, rows, layout, plan, parameters, values, block)
        _store(start, rows, layout, values, log_scales, block, out)


@compiled
def _latent_terms(
    layout: Layout, plan: Plan, parameters: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """Each latent's values, and how far the latents move the noise in each density slot."""
    points = len(plan.weights)
    values = np.empty(((layout.noises_at - layout.latents_at) // LATENT_TERMS, points))
    for latent in range(len(values)):
        for point in range(points):
            values[latent, point] = plan.basis[0, point]
            for term in range(LATENT_TERMS):
                weight = parameters[layout.latents_at + latent * LATENT_TERMS + term]
                values[latent, point] += weight * plan.basis[term + 1, point]
    offsets = np.zeros(len(plan.points))
    for state in range(len(offsets)):
        for point in plan.points[state]:
            if point >= 0:
                number = point // points
                latent, child = layout.loadings[number, 0], layout.loadings[number, 1]
                rate = parameters[len(layout.edges) + number] / scales[child]
                offsets[state] += rate * values[latent, point % points]
    return values, offsets


@compiled_in_place
def _standardize(
    data: Floats,
    start: int,
    rows: int,
    layout: Layout,
    parameters: Floats,
    scales: Floats,
    z: Floats,
) -> None:
    for v in range(len(layout.columns)):
        _fill(z[v], -parameters[layout.noises_at + v * PER_VARIABLE] / scales[v])
        _add(z[v, :rows], 1 / scales[v], data[layout.columns[v], start:])
    for edge in range(len(layout.edges)):
        parent, v = layout.edges[edge, 0], layout.edges[edge, 1]
        _add(z[v, :rows], -parameters[edge] / scales[v], data[parent, start:])


@compiled_in_place
def _look_up(plan: Plan, offsets: Floats, densities: Floats, block: _Block) -> None:
    for v in range(len(block.z)):
        z, density = block.z[v], densities[v]
        for state in range(plan.starts[v], plan.starts[v + 1]):
            offset, cells, out = offsets[state], block.cells[state], block.forward[state]
            # Two loops, because the first vectorizes and the second cannot.
            for t in range(BLOCK):
                value = z[t] - offset
                position = (value / (WARP + abs(value)) + 1) * (CELLS / 2 - 1e-9)
                # A diverged fit gives values that are not numbers; they must stay in the table.
                cell = np.int32(position if position > 0 else 0.0)
                cells[t], out[t] = cell, position - cell
            for t in range(BLOCK):
                cell, fraction = cells[t], out[t]
                below = density[cell]
                out[t] = below + fraction * (density[cell + np.uint32(1)] - below)
                cells[t] = cell + np.uint32(fraction > 0.5)


@compiled_in_place
def _eliminate(plan: Plan, forward: Floats, backward: Floats) -> None:
    """Run the plan, then run it backwards for the log-likelihood's slope in every slot."""
    weights, points = plan.starts[-1], len(plan.weights)
    for slot in range(weights, plan.slots):
        point = slot - weights
        _fill(forward[slot], plan.weights[point] if point < points else 0.0)
    _fill(forward[weights + points], 1.0)
    for step in range(len(plan.steps)):
        out, a, b = plan.steps[step, 0], plan.steps[step, 1], plan.steps[step, 2]
        _add_product(forward[out], forward[a], forward[b])
    _clear(backward)
    for t in range(BLOCK):
        backward[plan.slots - 1, t] = 1 / (forward[plan.slots - 1, t] + 1e-300)
    for step in range(len(plan.steps) - 1, -1, -1):
        out, a, b = plan.steps[step, 0], plan.steps[step, 1], plan.steps[step, 2]
        _add_product(backward[a], backward[out], forward[b])
        _add_product(backward[b], backward[out], forward[a])


@compiled_in_place
def _noise_gradients(
    layout: Layout, plan: Plan, tables: Tables, scales: Floats, offsets: Floats, block: _Block
) -> None:
    gradient, weight, pull = block.gradient, block.scratch[0], block.scratch[1]
    _clear(gradient)
    _clear(block.point_slopes)
    _clear(block.point_weights)
    for v in range(len(block.z)):
        at, log_slope = layout.noises_at + v * PER_VARIABLE, tables.log_slope[v]
        splines = gradient[at + 2 :]
        for term in range(NOISE_TERMS):
            _fill(splines[term], -tables.spline_means[v, term])
        for state in range(plan.starts[v], plan.starts[v + 1]):
            cells, forward, backward = (
                block.cells[state],
                block.forward[state],
                block.backward[state],
            )
            for t in range(BLOCK):
                share, cell = forward[t] * backward[t], cells[t]
                weight[t], pull[t] = share, -share * log_slope[cell]
                first = _SPLINE_ROWS[cell]
                splines[first, t] += share * SPLINES[cell, 0]
                splines[first + np.uint32(1), t] += share * SPLINES[cell, 1]
                splines[first + np.uint32(2), t] += share * SPLINES[cell, 2]
            _add(gradient[at], 1 / scales[v], pull)
            _add(gradient[at + 1], -offsets[state], pull)
            for k in range(plan.points.shape[1]):
                point = plan.points[state, k]
                if point >= 0:
                    _add(block.point_slopes[point], 1 / scales[v], pull)
                    _add(block.point_weights[point], 1.0, weight)
        location, log_scale, z, scale = gradient[at], gradient[at + 1], block.z[v], scales[v]
        for t in range(BLOCK):
            log_scale[t] += location[t] * scale * z[t] - 1


@compiled_in_place
def _structure_gradients(
    data: Floats,
    start: int,
    rows: int,
    layout: Layout,
    plan: Plan,
    parameters: Floats,
    values: Floats,
    block: _Block,
) -> None:
    gradient, first_loading, points = block.gradient, len(layout.edges), len(plan.weights)
    for edge in range(first_loading):
        location = gradient[layout.noises_at + layout.edges[edge, 1] * PER_VARIABLE]
        _add_product(gradient[edge, :rows], location, data[layout.edges[edge, 0], start:])
    for number in range(len(layout.loadings)):
        latent, loading = layout.loadings[number, 0], parameters[first_loading + number]
        for point in range(points):
            slope = block.point_slopes[number * points + point]
            _add(gradient[first_loading + number], values[latent, point], slope)
            for term in range(LATENT_TERMS):
                at = layout.latents_at + latent * LATENT_TERMS + term
                _add(gradient[at], loading * plan.basis[term + 1, point], slope)


@compiled_in_place
def _store(
    start: int,
    rows: int,
    layout: Layout,
    values: Floats,
    log_scales: float,
    block: _Block,
    out: Rows,
) -> None:
    points = values.shape[1]
    for t in range(rows):
        out.log_likelihoods[start + t] = np.log(block.forward[-1, t] + 1e-300) - log_scales
    for at in range(len(block.gradient)):
        source, target = block.gradient[at], out.scores[at, start:]
        for t in range(rows):
            # In single precision, products of tiny numbers crawl and those of huge ones overflow.
            target[t] = min(max(source[t], -1e6), 1e6) if abs(source[t]) > 1e-9 else 0.0
    for number in range(len(layout.loadings)):
        latent = layout.loadings[number, 0]
        if number == 0 or layout.loadings[number - 1, 0] != latent:
            for point in range(points):
                weight = block.point_weights[number * points + point]
                _add(out.latents[latent, start : start + rows], values[latent, point], weight)


@compiled_in_place
def _clear(out: Floats) -> None:
    for row in range(len(out)):
        _fill(out[row], 0.0)


@compiled_in_place
def _fill(out: Floats, value: float) -> None:
    for t in range(len(out)):
        out[t] = value


@compiled_in_place
def _add(out: Floats, factor: float, source: Floats) -> None:
    for t in range(len(out)):
        out[t] += factor * source[t]


@compiled_in_place
def _add_product(out: Floats, a: Floats, b: Floats) -> None:
    for t in range(len(out)):
        out[t] += a[t] * b[t]
