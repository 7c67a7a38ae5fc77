"""The innermost loop: the log-likelihood of a group's rows, and each row's gradient.

Sixteen rows go through at a time, from the residuals to the likelihood and back again. Densities
are multiplied in double precision, for its range; all else is in single precision.
"""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.likelihood.densities import (
    add_splines,
    among_knots,
    density,
    interval,
    interval_slopes,
    store_splines,
)
from fritl_bridge.model.likelihood.layout import ONES, PER_VARIABLE, Layout
from fritl_bridge.model.likelihood.plan import Plan
from fritl_bridge.model.likelihood.shapes import LATENT_TERMS, NOISE_TERMS
from fritl_bridge.model.likelihood.tables import Tables
from fritl_bridge.stats.compiled import inlined, subroutine
from fritl_bridge.stats.lanes import (
    LANES,
    Lanes,
    absolute,
    add_to,
    aligned,
    clip,
    double,
    exp,
    load,
    log,
    single,
    store,
    total,
    where,
    zeros,
)


class Rows(NamedTuple):
    """What is computed for each row. The last axis runs over rows."""

    #: Short of the densities' constant factors.
    log_likelihoods: Singles
    #: The log-likelihood's slope in each parameter.
    scores: Singles
    #: Each latent's expected value.
    latents: Singles


class Work(NamedTuple):
    """Each row of these holds one quantity, for the sixteen rows at hand."""

    #: Two per variable: its residual in units of its noise's scale, and nothing; or, for an ordered
    #: one, the upper and the lower bound. Then the log-likelihood's slopes in minus these.
    bounds: Singles
    pulls: Singles
    #: Per variable: the log of its dispersion, and later one over its dispersion and scale.
    shrink: Singles
    #: Two per density: where it fell among the knots, and its log's slope there.
    places: Singles
    #: For one variable, as from `store_splines`.
    splines: Singles
    #: Per loading and point, the slope in minus the child's residual.
    point_pulls: Singles
    #: Per parameter: its slope, and the sum of those so far.
    slopes: Singles
    sums: Singles
    #: The plan's slots, and the log-likelihood's slope in each of them.
    forward: Floats
    backward: Floats
    #: Per parameter, the part of its slope that is the same in every row.
    common: Floats

    @classmethod
    def with_room(cls, layout: Layout, plan: Plan, parameters: int) -> "Work":
        size, points = len(layout.variables), len(layout.loadings) * len(plan.weights)
        states = len(plan.points)
        counts = [2 * size, 2 * size, size, 2 * states, 8 * states, points, parameters, parameters]
        rest, parts = aligned(sum(counts) + 4 * plan.slots, LANES, np.float32), []
        for count in counts:
            parts.append(rest[:count])
            rest = rest[count:]
        forward, backward = rest.view(float).reshape(2, plan.slots, LANES)
        forward[states : states + len(plan.constants)] = plan.constants
        parts[-2].fill(0)
        parts[-1].fill(0)
        return cls._make([*parts, forward, backward, np.zeros(parameters)])


@subroutine
def add_rows(
    data: Singles,
    span: tuple[int, int],
    layout: Layout,
    plan: Plan,
    tables: Tables,
    parameters: Floats,
    work: Work,
    out: Rows,
) -> float:
    """Fill ``out`` for this span of rows, and add up their scores. Returns their log-likelihood."""
    sums = zeros(work.forward)
    for t in range(span[0], span[1], LANES):
        column, is_real = t % out.scores.shape[1], load(data, ONES, t) > 0
        jacobian = _standardize(data, t, layout, tables, parameters, work)
        _look_up(layout, plan, tables, work)
        likelihood = _eliminate(plan, work.forward, work.backward)
        # A fit that has diverged must not look good.
        found = where(single(likelihood) < 1e30, log(likelihood) + jacobian, -1e30)
        store(out.log_likelihoods, 0, t, found)
        sums += double(where(is_real, found, 0.0))
        for latent in range(len(out.latents)):
            store(out.latents, latent, column, 0.0)
        _noise_slopes(layout, plan, tables, work, out.latents, column)
        _equation_slopes(data, t, layout, work)
        _latent_slopes(layout, plan, tables, parameters, work)
        for at in range(len(work.slopes)):
            slope = where(is_real, load(work.slopes, at, 0) + work.common[at], 0.0)
            # Products of tiny numbers crawl and those of huge ones overflow.
            slope = where(absolute(slope) > 1e-9, where(absolute(slope) < 1e6, slope, 0.0), 0.0)
            store(out.scores, at, column, slope)
            add_to(work.sums, at, 0, slope)
            store(work.slopes, at, 0, 0.0)
    return total(sums)


@inlined
def _standardize(
    data: Singles, t: int, layout: Layout, tables: Tables, parameters: Floats, work: Work
) -> Lanes:
    """Returns the log of the dispersions' Jacobian."""
    bounds, shrink, edges, cuts = work.bounds, work.shrink, layout.edges, layout.cuts
    for v in range(len(shrink)):
        store(shrink, v, 0, 0.0)
        for end in range(2):
            location = parameters[layout.noises_at + v * PER_VARIABLE]
            store(bounds, 2 * v + end, 0, load(data, layout.variables[v, end], t) - location)
    for k in range(len(edges)):
        term = load(data, edges[k, 0], t) * -parameters[k]
        add_to(bounds, 2 * edges[k, 1], 0, term)
        add_to(bounds, 2 * edges[k, 1] + 1, 0, term)
    at = len(edges) + len(layout.loadings)
    for k in range(len(layout.dispersions)):
        add_to(
            shrink,
            layout.dispersions[k, 1],
            0,
            load(data, layout.dispersions[k, 0], t) * parameters[at + k],
        )
    at += len(layout.dispersions)
    for k in range(len(cuts)):
        for end in range(2):
            add_to(
                bounds, 2 * cuts[k, 2] + end, 0, load(data, cuts[k, end], t) * parameters[at + k]
            )
    jacobian = zeros(data)
    for v in range(len(shrink)):
        narrowing = clip(0 - load(shrink, v, 0), -40.0, 12.0)
        rate = exp(narrowing) * (1 / tables.scales[v])
        jacobian += narrowing * (0.0 if layout.variables[v, 2] else 1.0)
        store(shrink, v, 0, rate)
        for end in range(2 * v, 2 * v + 2):
            store(bounds, end, 0, load(bounds, end, 0) * rate)
    return jacobian


@inlined
def _look_up(layout: Layout, plan: Plan, tables: Tables, work: Work) -> None:
    bounds, places, offsets = work.bounds, work.places, tables.offsets
    # Two passes, since the processor overlaps short chains of steps better than long ones.
    for v in range(len(layout.variables)):
        for state in range(plan.starts[v], plan.starts[v + 1]):
            free, root = among_knots(load(bounds, 2 * v, 0) - offsets[state])
            store(places, 2 * state, 0, free)
            store(places, 2 * state + 1, 0, root)
    for v in range(len(layout.variables)):
        for state in range(plan.starts[v], plan.starts[v + 1]):
            z = load(bounds, 2 * v, 0) - offsets[state]
            if layout.variables[v, 2]:
                lower = load(bounds, 2 * v + 1, 0) - offsets[state]
                store(work.forward, state, 0, double(interval(tables.cells, v, lower, z)))
            else:
                free, root = load(places, 2 * state, 0), load(places, 2 * state + 1, 0)
                height, place, slope = density(tables.pieces, v, z, free, root)
                store(work.forward, state, 0, height)
                store(places, 2 * state, 0, place)
                store(places, 2 * state + 1, 0, slope)


@inlined
def _eliminate(plan: Plan, forward: Floats, backward: Floats) -> Lanes:
    """Run the plan for the likelihood, then backwards for its log's slope in every slot."""
    steps, constants = plan.steps, len(plan.points)
    for slot in range(constants + len(plan.constants), plan.slots):
        store(forward, slot, 0, 0.0)
    for k in range(len(steps)):
        add_to(
            forward, steps[k, 0], 0, load(forward, steps[k, 1], 0) * load(forward, steps[k, 2], 0)
        )
    likelihood = load(forward, plan.slots - 1, 0) + 1e-300
    for slot in range(plan.slots - 1):
        store(backward, slot, 0, 0.0)
    store(backward, plan.slots - 1, 0, 1 / likelihood)
    for k in range(len(steps) - 1, -1, -1):
        a, b, slope = steps[k, 1], steps[k, 2], load(backward, steps[k, 0], 0)
        if not constants <= a < constants + len(plan.constants):
            add_to(backward, a, 0, slope * load(forward, b, 0))
        add_to(backward, b, 0, slope * load(forward, a, 0))
    return likelihood


@inlined
def _noise_slopes(
    layout: Layout, plan: Plan, tables: Tables, work: Work, latents: Singles, column: int
) -> None:
    """The slopes in the shapes and in the standardized residuals, and the latents' means."""
    for point in range(len(work.point_pulls)):
        store(work.point_pulls, point, 0, 0.0)
    for v in range(len(layout.variables)):
        at, row = layout.noises_at + v * PER_VARIABLE + 2, 0
        store(work.pulls, 2 * v, 0, 0.0)
        store(work.pulls, 2 * v + 1, 0, 0.0)
        for term in range(NOISE_TERMS):
            store(work.slopes, at + term, 0, -tables.means[3 * v, term])
        for state in range(plan.starts[v], plan.starts[v + 1]):
            height = load(work.forward, state, 0)
            share = single(height * load(work.backward, state, 0))
            share = where(share > 1e-12, share, 0.0)
            if layout.variables[v, 2]:
                offset = tables.offsets[state]
                lower = load(work.bounds, 2 * v + 1, 0) - offset
                ends = (load(work.bounds, 2 * v, 0) - offset, lower)
                pull, low = interval_slopes(
                    work.slopes, at, work.splines, row, tables, v, ends, single(height), share
                )
                add_to(work.pulls, 2 * v + 1, 0, low)
                add_to(work.pulls, 2 * v, 0, pull)
                pull, row = pull + low, row + 8
            else:
                store_splines(work.splines, row, load(work.places, 2 * state, 0), share)
                pull, row = 0 - share * load(work.places, 2 * state + 1, 0), row + 4
                add_to(work.pulls, 2 * v, 0, pull)
            for k in range(plan.points.shape[1]):
                if plan.points[state, k] < 0:
                    break
                add_to(work.point_pulls, plan.points[state, k], 0, pull)
                latent, point = plan.witnesses[state, k, 0], plan.witnesses[state, k, 1]
                if latent >= 0:
                    add_to(latents, latent, column, share * tables.values[latent, point])
        add_splines(work.slopes, at, work.splines, row)


@inlined
def _equation_slopes(data: Singles, t: int, layout: Layout, work: Work) -> None:
    slopes, pulls, edges, cuts = work.slopes, work.pulls, layout.edges, layout.cuts
    for v in range(len(layout.variables)):
        at = layout.noises_at + v * PER_VARIABLE
        store(slopes, at + 1, 0, 0.0 if layout.variables[v, 2] else -1.0)
        for end in range(2 * v, 2 * v + 2):
            add_to(slopes, at + 1, 0, load(pulls, end, 0) * load(work.bounds, end, 0))
            store(pulls, end, 0, load(pulls, end, 0) * load(work.shrink, v, 0))
            add_to(slopes, at, 0, load(pulls, end, 0))
    for k in range(len(edges)):
        location = load(slopes, layout.noises_at + edges[k, 1] * PER_VARIABLE, 0)
        store(slopes, k, 0, location * load(data, edges[k, 0], t))
    # A dispersion widens the latents' part too, so this comes before the scale allows for them.
    at = len(edges) + len(layout.loadings)
    for k in range(len(layout.dispersions)):
        scale = load(slopes, layout.noises_at + layout.dispersions[k, 1] * PER_VARIABLE + 1, 0)
        store(slopes, at + k, 0, scale * load(data, layout.dispersions[k, 0], t))
    at += len(layout.dispersions)
    for k in range(len(cuts)):
        for end in range(2):
            shift = load(pulls, 2 * cuts[k, 2] + end, 0) * load(data, cuts[k, end], t)
            add_to(slopes, at + k, 0, 0 - shift)


@inlined
def _latent_slopes(
    layout: Layout, plan: Plan, tables: Tables, parameters: Floats, work: Work
) -> None:
    slopes, points = work.slopes, len(plan.weights)
    for number in range(len(layout.loadings)):
        latent, child = layout.loadings[number, 0], layout.loadings[number, 1]
        own, at = len(layout.edges) + number, layout.latents_at + latent * LATENT_TERMS
        rate, slope = 1 / tables.scales[child], zeros(slopes)
        for point in range(points):
            pull = load(work.point_pulls, number * points + point, 0) * rate
            slope += pull * tables.values[latent, point]
            for term in range(LATENT_TERMS):
                add_to(slopes, at + term, 0, pull * (parameters[own] * plan.basis[term + 1, point]))
        store(slopes, own, 0, slope)
        # A wider scale shrinks the latent's part of the standardized residual too.
        add_to(slopes, layout.noises_at + child * PER_VARIABLE + 1, 0, slope * -parameters[own])
