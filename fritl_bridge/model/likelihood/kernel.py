"""The compiled inner loop: a group's log-likelihood and each row's gradient.

Rows go through in blocks, and every innermost loop runs along a block so that it vectorizes.
Densities are multiplied in double precision, for its range; all else is in single precision.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, Layout
from fritl_bridge.model.likelihood.plan import Plan
from fritl_bridge.model.likelihood.shapes import (
    CELLS,
    FIRST_SPLINE,
    LATENT_TERMS,
    NOISE_TERMS,
    SPLINES,
    WARP,
)
from fritl_bridge.model.likelihood.tables import Tables
from fritl_bridge.stats.compiled import compiled, compiled_in_place

# Not a power of two: rows of that length would compete for the same lines of the cache.
BLOCK = 336
_SPLINE_AT = (FIRST_SPLINE * BLOCK).astype(np.uint32)
_SPLINES = SPLINES.astype(np.float32)
_single = np.float32
#: Of an interval. Below it, single precision cannot give the slope in the noise's shape.
LEAST_MASS = 1e-5


class Rows(NamedTuple):
    """What is computed for each row. The last axis runs over rows."""

    #: Of the residuals in units of their noises' scales.
    likelihoods: Floats
    #: The log-likelihood's slope in each parameter.
    scores: Singles
    #: Each latent's expected value.
    latents: Singles


class _Block(NamedTuple):
    #: Each variable's residual in units of its noise's scale.
    z: Singles
    #: For an ordered variable ``z`` is the upper bound, and this the lower.
    lower: Singles
    #: One over each variable's spread.
    shrink: Singles
    #: The slope in the lower bounds alone.
    lower_slopes: Singles
    #: The plan's slots, and the log-likelihood's slope in each of them.
    forward: Floats
    backward: Floats
    #: The grid point nearest to each density that was looked up; then a spare row.
    cells: NDArray[np.uint32]
    #: Per loading and point, the slope in the child's residual.
    point_slopes: Singles
    gradient: Singles
    #: The same memory as ``gradient``, as one row.
    flat: Singles
    latents: Singles
    scratch: Singles


@compiled
def evaluate(
    data: Floats,
    first_row: int,
    layout: Layout,
    plan: Plan,
    tables: Tables,
    parameters: Floats,
    out: Rows,
    gradient: Floats,
) -> None:
    """Fill ``out`` for as many rows as it holds, and add their scores to ``gradient``."""
    size, states, points = len(layout.columns), plan.starts[-1], len(plan.weights)
    scales = np.empty(size)
    for v in range(size):
        scales[v] = np.exp(parameters[layout.noises_at + v * PER_VARIABLE + 1])
    values, offsets = _latent_terms(layout, plan, parameters, scales)
    flat = np.empty(len(parameters) * BLOCK, dtype=np.float32)
    block = _Block(
        np.empty((size, BLOCK), dtype=np.float32),
        np.empty((size, BLOCK), dtype=np.float32),
        np.empty((size, BLOCK), dtype=np.float32),
        np.empty((size, BLOCK), dtype=np.float32),
        np.empty((plan.slots, BLOCK)),
        np.empty((plan.slots, BLOCK)),
        np.empty((states + 1, BLOCK), dtype=np.uint32),
        np.empty((len(layout.loadings) * points, BLOCK), dtype=np.float32),
        flat.reshape((len(parameters), BLOCK)),
        flat,
        np.empty((len(values), BLOCK), dtype=np.float32),
        np.empty((2, BLOCK), dtype=np.float32),
    )
    for start in range(0, len(out.likelihoods), BLOCK):
        rows = min(BLOCK, len(out.likelihoods) - start)
        _standardize(data, first_row + start, rows, layout, parameters, scales, block)
        _look_up(layout, plan, offsets, tables, block)
        _eliminate(plan, block.forward, block.backward)
        _noise_gradients(layout, plan, tables, values, offsets, block)
        _spread_gradients(data, first_row + start, rows, layout, block)
        _latent_gradients(layout, plan, parameters, scales, values, block)
        _edge_gradients(data, first_row + start, rows, layout, scales, block)
        _store(start, rows, layout, block, out, gradient)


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
    block: _Block,
) -> None:
    z, lower, shrink = block.z, block.lower, block.shrink
    for v in range(len(layout.columns)):
        _fill(z[v], -parameters[layout.noises_at + v * PER_VARIABLE] / scales[v])
        _fill(shrink[v], 0.0)
        _add(z[v, :rows], 1 / scales[v], data[layout.columns[v], start:])
        if layout.lowers[v] >= 0:
            _fill(lower[v], -parameters[layout.noises_at + v * PER_VARIABLE] / scales[v])
            _add(lower[v, :rows], 1 / scales[v], data[layout.lowers[v], start:])
    for edge in range(len(layout.edges)):
        parent, v = layout.edges[edge, 0], layout.edges[edge, 1]
        _add(z[v, :rows], -parameters[edge] / scales[v], data[parent, start:])
        if layout.lowers[v] >= 0:
            _add(lower[v, :rows], -parameters[edge] / scales[v], data[parent, start:])
    at = len(layout.edges) + len(layout.loadings)
    for k in range(len(layout.spreads)):
        _add(
            shrink[layout.spreads[k, 1], :rows],
            -parameters[at + k],
            data[layout.spreads[k, 0], start:],
        )
    at += len(layout.spreads)
    for k in range(len(layout.cuts)):
        v = layout.cuts[k, 2]
        _add(z[v, :rows], parameters[at + k] / scales[v], data[layout.cuts[k, 0], start:])
        _add(lower[v, :rows], parameters[at + k] / scales[v], data[layout.cuts[k, 1], start:])
    for v in range(len(layout.columns)):
        if shrink[v, 0] == 0:
            _fill(shrink[v], 1.0)
            continue
        for t in range(BLOCK):
            shrink[v, t] = np.exp(min(shrink[v, t], _single(12)))
            z[v, t] *= shrink[v, t]
            lower[v, t] *= shrink[v, t]


@compiled_in_place
def _position(value: np.float32) -> np.float32:
    """Where a standardized residual falls in the tables."""
    zero, last = _single(0), _single(CELLS - 1e-3)
    position = (value / (_single(WARP) + abs(value)) + _single(1)) * _single(CELLS / 2)
    # A diverged fit gives values that are not numbers; they must stay in the table.
    position = position if position > zero else zero
    return position if position < last else last


@compiled_in_place
def _interpolate(table: Floats, position: np.float32) -> float:
    cell = np.uint32(position)
    return table[cell] + (position - cell) * (table[cell + np.uint32(1)] - table[cell])


@compiled_in_place
def _look_up(layout: Layout, plan: Plan, offsets: Floats, tables: Tables, block: _Block) -> None:
    below, fractions = block.cells[-1], block.scratch[0]
    for v in range(len(block.z)):
        z, density, cumulative = block.z[v], tables.density[v], tables.cumulative[v]
        for state in range(plan.starts[v], plan.starts[v + 1]):
            offset, cells, out = _single(offsets[state]), block.cells[state], block.forward[state]
            if layout.lowers[v] >= 0:
                for t in range(BLOCK):
                    mass = _interpolate(cumulative, _position(z[t] - offset))
                    mass -= _interpolate(cumulative, _position(block.lower[v, t] - offset))
                    out[t] = max(mass, LEAST_MASS)
                continue
            # Two loops, because the first vectorizes and the second cannot.
            for t in range(BLOCK):
                position = _position(z[t] - offset)
                cell = np.int32(position)
                below[t], fractions[t] = cell, position - _single(cell)
                cells[t] = np.int32(position + _single(0.5))
            for t in range(BLOCK):
                low = density[below[t]]
                out[t] = low + fractions[t] * (density[below[t] + np.uint32(1)] - low)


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
        if not weights <= a <= weights + points:
            _add_product(backward[a], backward[out], forward[b])
        _add_product(backward[b], backward[out], forward[a])


@compiled_in_place
def _noise_gradients(
    layout: Layout, plan: Plan, tables: Tables, values: Floats, offsets: Floats, block: _Block
) -> None:
    """The slopes in the shapes, and in each standardized residual, kept in its location's row."""
    gradient, weight, pull = block.gradient, block.scratch[0], block.scratch[1]
    points, step = len(plan.weights), np.uint64(BLOCK)
    _clear(gradient[: layout.noises_at])
    _clear(block.point_slopes)
    _clear(block.latents)
    for v in range(len(block.z)):
        at, log_slope = layout.noises_at + v * PER_VARIABLE, tables.log_slope[v]
        splines = block.flat[(at + 2) * BLOCK :]
        _fill(gradient[at], 0.0)
        _fill(gradient[at + 1], 0.0 if layout.lowers[v] >= 0 else -1.0)
        _fill(block.lower_slopes[v], 0.0)
        for term in range(NOISE_TERMS):
            _fill(gradient[at + 2 + term], -tables.spline_means[v, term])
        for state in range(plan.starts[v], plan.starts[v + 1]):
            cells = block.cells[state]
            forward, backward = block.forward[state], block.backward[state]
            for t in range(BLOCK):
                share = forward[t] * backward[t]
                weight[t] = share if share > 1e-12 else 0.0
            if layout.lowers[v] >= 0:
                _interval_slopes(
                    tables, v, _single(offsets[state]), forward, gradient[at + 2 :], block
                )
            else:
                for row in range(step):
                    share, cell = weight[row], cells[row]
                    pull[row] = -share * log_slope[cell]
                    first = _SPLINE_AT[cell] + np.uint64(row)
                    splines[first] += share * _SPLINES[cell, 0]
                    splines[first + step] += share * _SPLINES[cell, 1]
                    splines[first + step + step] += share * _SPLINES[cell, 2]
            _add(gradient[at], 1.0, pull)
            for k in range(plan.points.shape[1]):
                point = plan.points[state, k]
                if point >= 0:
                    _add(block.point_slopes[point], 1.0, pull)
                    number = point // points
                    latent = layout.loadings[number, 0]
                    if number == 0 or layout.loadings[number - 1, 0] != latent:
                        _add(block.latents[latent], values[latent, point % points], weight)
        if layout.lowers[v] >= 0:
            for t in range(BLOCK):
                low = block.lower_slopes[v, t]
                gradient[at + 1, t] += (gradient[at, t] - low) * block.z[v, t]
                gradient[at + 1, t] += low * block.lower[v, t]
        else:
            _add_product(gradient[at + 1], gradient[at], block.z[v])


@compiled_in_place
def _interval_slopes(
    tables: Tables, v: int, offset: np.float32, masses: Floats, splines: Singles, block: _Block
) -> None:
    """Turn the rows' weights, in the first scratch row, into their slopes, in the second."""
    weight, pull, sums = block.scratch[0], block.scratch[1], tables.spline_sums[v]
    for t in range(BLOCK):
        if masses[t] <= LEAST_MASS:
            pull[t] = 0
            for term in range(NOISE_TERMS):
                splines[term, t] += weight[t] * tables.spline_means[v, term]
            continue
        rate = _single(weight[t] / masses[t])
        high, low = _position(block.z[v, t] - offset), _position(block.lower[v, t] - offset)
        at_low = rate * _interpolate(tables.density[v], low)
        pull[t] = at_low - rate * _interpolate(tables.density[v], high)
        block.lower_slopes[v, t] += at_low
        i, j = np.int64(high), np.int64(low)
        above, below = high - _single(i), low - _single(j)
        for term in range(NOISE_TERMS):
            inside = sums[i, term] + above * (sums[i + 1, term] - sums[i, term])
            inside -= sums[j, term] + below * (sums[j + 1, term] - sums[j, term])
            splines[term, t] += rate * inside


@compiled_in_place
def _spread_gradients(data: Floats, start: int, rows: int, layout: Layout, block: _Block) -> None:
    """A spread widens the latents' part too, so this comes before the scale allows for them."""
    at = len(layout.edges) + len(layout.loadings)
    for k in range(len(layout.spreads)):
        scale = block.gradient[layout.noises_at + layout.spreads[k, 1] * PER_VARIABLE + 1]
        _add_product(block.gradient[at + k, :rows], scale, data[layout.spreads[k, 0], start:])


@compiled_in_place
def _latent_gradients(
    layout: Layout, plan: Plan, parameters: Floats, scales: Floats, values: Floats, block: _Block
) -> None:
    gradient, points = block.gradient, len(plan.weights)
    for number in range(len(layout.loadings)):
        latent, child = layout.loadings[number, 0], layout.loadings[number, 1]
        own = len(layout.edges) + number
        rate = parameters[own] / scales[child]
        for point in range(points):
            slope = block.point_slopes[number * points + point]
            _add(gradient[own], values[latent, point] / scales[child], slope)
            for term in range(LATENT_TERMS):
                at = layout.latents_at + latent * LATENT_TERMS + term
                _add(gradient[at], rate * plan.basis[term + 1, point], slope)
        # A wider scale shrinks the latent's part of the standardized residual too.
        _add(gradient[layout.noises_at + child * PER_VARIABLE + 1], -parameters[own], gradient[own])


@compiled_in_place
def _edge_gradients(
    data: Floats, start: int, rows: int, layout: Layout, scales: Floats, block: _Block
) -> None:
    for v in range(len(scales)):
        location, rate = block.gradient[layout.noises_at + v * PER_VARIABLE], _single(1 / scales[v])
        for t in range(BLOCK):
            location[t] *= rate * block.shrink[v, t]
            block.lower_slopes[v, t] *= rate * block.shrink[v, t]
    for k in range(len(layout.cuts)):
        v, own = layout.cuts[k, 2], block.gradient[layout.latents_at - len(layout.cuts) + k]
        location, low = block.gradient[layout.noises_at + v * PER_VARIABLE], block.lower_slopes[v]
        ups, lows = data[layout.cuts[k, 0], start:], data[layout.cuts[k, 1], start:]
        for t in range(rows):
            own[t] = (low[t] - location[t]) * ups[t] - low[t] * lows[t]
    for edge in range(len(layout.edges)):
        location = block.gradient[layout.noises_at + layout.edges[edge, 1] * PER_VARIABLE]
        _add_product(block.gradient[edge, :rows], location, data[layout.edges[edge, 0], start:])


@compiled_in_place
def _store(
    start: int, rows: int, layout: Layout, block: _Block, out: Rows, gradient: Floats
) -> None:
    least, most = _single(1e-9), _single(1e6)
    for t in range(rows):
        out.likelihoods[start + t] = block.forward[-1, t] + 1e-300
    for v in range(len(block.z)):
        if layout.lowers[v] < 0:
            for t in range(rows):
                out.likelihoods[start + t] *= block.shrink[v, t]
    for at in range(len(block.gradient)):
        source, target, total = block.gradient[at], out.scores[at, start:], _single(0)
        for t in range(rows):
            # Products of tiny numbers crawl and those of huge ones overflow.
            value = source[t] if least < abs(source[t]) < most else _single(0)
            target[t], total = value, total + value
        gradient[at] += total
    for latent in range(len(block.latents)):
        source, target = block.latents[latent], out.latents[latent, start:]
        for t in range(rows):
            target[t] = source[t]


@compiled_in_place
def _clear(out: Floats) -> None:
    for row in range(len(out)):
        _fill(out[row], 0.0)


@compiled_in_place
def _fill(out: Floats, value: float) -> None:
    for t in range(len(out)):
        out[t] = value


@compiled_in_place
def _add(out: Singles, factor: float, source: Floats) -> None:
    for t in range(len(out)):
        out[t] += _single(factor) * _single(source[t])


@compiled_in_place
def _add_product(out: Floats, a: Floats, b: Floats) -> None:
    for t in range(len(out)):
        out[t] += a[t] * b[t]
