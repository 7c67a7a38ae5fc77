"""Maximum likelihood for one group, as a whole in compiled code.

Newton steps use the covariance of the rows' gradients as the curvature (BHHH), corrected by what
the last few steps showed. That covariance also gives standard errors and score tests.
"""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.likelihood.kernel import Rows, Work, add_rows
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, Layout
from fritl_bridge.model.likelihood.plan import Plan
from fritl_bridge.model.likelihood.tables import Tables, penalize, tabulate_latents, tabulate_noise
from fritl_bridge.stats.compiled import compiled, subroutine
from fritl_bridge.stats.lanes import LANES, load, padded, padded_length, store, total
from fritl_bridge.stats.matrices import (
    add_products,
    add_row,
    clear,
    dot,
    eliminate,
    mirror,
    set_row,
    substitute,
    sweep,
    tiled,
)

#: The rows whose scores are multiplied together, while they are still in the cache.
BLOCK = 1040
REMEMBERED_STEPS = 3
LONGEST_STEP = 4.0
# The rows of `Search.vectors`. The last two begin runs of `REMEMBERED_STEPS`.
STEP, BEST, TRIAL, GRADIENT, SLOPE, PUSHED, SEEN, MOVES = range(8)
BENDS = MOVES + REMEMBERED_STEPS


class Search(NamedTuple):
    vectors: Floats
    #: The curvature at the last point, and a copy to solve with.
    information: Floats
    system: Floats
    floors: Floats
    #: Room for ``I - B`` and the inverse of its square, in a cyclic model.
    unmixing: Floats

    @classmethod
    def with_room(cls, parameters: int, cyclic_size: int) -> "Search":
        size = tiled(parameters)
        memory = padded(2 * size + BENDS + REMEMBERED_STEPS + 1, parameters + 1)
        unmixing = np.zeros((2 * cyclic_size, padded_length(cyclic_size)))
        return cls(
            memory[2 * size + 1 :],
            memory[:size],
            memory[size : 2 * size],
            memory[2 * size :],
            unmixing,
        )


class Problem(NamedTuple):
    data: Singles
    layout: Layout
    plan: Plan
    tables: Tables
    work: Work
    out: Rows
    search: Search


@compiled
def maximize(
    problem: Problem, known: float, tolerance: float, floor: float, max_steps: int, damping: float
) -> tuple[float, float, int]:
    """From the parameters in `BEST`, where the answer is left too.

    ``known`` is the objective there, if the gradient and information are in place; otherwise NaN.
    Returns the objective, each row's constant part of it, and the number of evaluations.
    """
    search, size = problem.search, len(problem.work.slopes)
    vectors, best, constant, spent = search.vectors, known, 0.0, 0
    set_row(vectors, TRIAL, vectors, BEST, 1.0)
    if known != known:
        best, constant = _evaluate(problem)
        spent += 1
    last_gain = 0.0
    for count in range(max_steps):
        set_row(vectors, SLOPE, vectors, GRADIENT, 1.0)
        longest = _newton_step(search, size, count, problem.layout.noises_at, damping)
        promise = dot(vectors, SLOPE, vectors, STEP) / 2 if longest < 1e100 else 0.0
        if not promise > tolerance or (count and best + last_gain + 3 * promise < floor):
            break
        length, value = 1.0 if longest < LONGEST_STEP else LONGEST_STEP / longest, best
        # When four lengths have failed, a fifth of zero restores the best point's scores.
        for tries in range(5):
            length *= tries < 4
            set_row(vectors, TRIAL, vectors, BEST, 1.0)
            add_row(vectors, TRIAL, vectors, STEP, length)
            value, constant = _evaluate(problem)
            spent += 1
            if value > best:
                break
            ratio = length * promise / (best + 2 * length * promise - value)
            length *= ratio if ratio > 0.15 else 0.15
        if not value > best:
            break
        at = count % REMEMBERED_STEPS
        set_row(vectors, MOVES + at, vectors, STEP, length)
        set_row(vectors, BENDS + at, vectors, SLOPE, 1.0)
        add_row(vectors, BENDS + at, vectors, GRADIENT, -1.0)
        set_row(vectors, BEST, vectors, TRIAL, 1.0)
        recent, last_gain, best = last_gain + value - best, value - best, value
        if count and best + 3 * recent < floor:
            break
    return best, constant, spent


@subroutine
def _evaluate(problem: Problem) -> tuple[float, float]:
    """The objective at `TRIAL`, and each row's constant part of it. Fills in all its slopes."""
    data, layout, plan, tables, work, out, search = problem
    parameters, gradient, constant = search.vectors[TRIAL], search.vectors[GRADIENT], 0.0
    for v in range(len(layout.variables)):
        at, is_ordered = layout.noises_at + v * PER_VARIABLE + 1, layout.variables[v, 2] > 0
        tables.scales[v] = np.exp(parameters[at])
        whole = tabulate_noise(tables, v, parameters, at + 1, is_ordered)
        constant -= 0.0 if is_ordered else whole + parameters[at]
    tabulate_latents(tables, layout, plan, parameters)
    clear(search.information)
    for at in range(len(work.sums)):
        gradient[at] = 0.0
    objective = layout.rows * constant
    if len(layout.loops):
        objective += layout.rows * _log_determinant(
            layout, parameters, search.unmixing, work.common
        )
    for start in range(0, layout.rows, BLOCK):
        length = BLOCK if start + BLOCK < layout.rows else layout.rows - start
        objective += add_rows(
            data, (start, start + length), layout, plan, tables, parameters, work, out
        )
        first = start % out.scores.shape[1]
        add_products(
            search.information, 0, 0, out.scores, out.scores, (first, first + length), True
        )
        for at in range(len(work.sums)):
            gradient[at] += total(load(work.sums, at, 0))
            store(work.sums, at, 0, 0.0)
    objective -= penalize(tables, layout, parameters, gradient, search.information)
    mirror(search.information, len(search.information))
    return objective, constant


@subroutine
def _log_determinant(layout: Layout, parameters: Floats, room: Floats, slopes: Floats) -> float:
    """``log |det(I - B)|``, by way of ``(I - B)(I - B)'``; and its slope in each coefficient."""
    size, loops, volume = len(layout.variables), layout.loops, 0.0
    for v in range(size):
        room[size + v, v] = 1.0
    for k in range(len(loops)):
        room[size + loops[k, 1], loops[k, 2]] = -parameters[loops[k, 0]]
    for i in range(size):
        for j in range(size):
            room[i, j] = dot(room, size + i, room, size + j)
    for i in range(size):
        volume += np.log(room[i, i]) / 2
        sweep(room, size, i)
    for k in range(len(loops)):
        slopes[loops[k, 0]] = 0.0
        for i in range(size):
            slopes[loops[k, 0]] += room[loops[k, 1], i] * room[size + i, loops[k, 2]]
    return volume


@subroutine
def _newton_step(search: Search, size: int, count: int, noises_at: int, damping: float) -> float:
    """Solve after a damped BFGS update for each remembered move. Returns the largest change."""
    vectors, system = search.vectors, search.system
    for t in range(0, system.size, LANES):
        store(system, 0, t, load(search.information, 0, t))
    for age in range(count - REMEMBERED_STEPS if count > REMEMBERED_STEPS else 0, count):
        move, bend = MOVES + age % REMEMBERED_STEPS, BENDS + age % REMEMBERED_STEPS
        for i in range(size):
            vectors[PUSHED, i] = dot(system, i, vectors, move)
        expected, observed = dot(vectors, PUSHED, vectors, move), dot(vectors, bend, vectors, move)
        if expected > 0:
            trust = 1.0 if observed > 0.2 * expected else 0.8 * expected / (expected - observed)
            observed = trust * observed + (1 - trust) * expected
            set_row(vectors, SEEN, vectors, bend, trust)
            add_row(vectors, SEEN, vectors, PUSHED, 1 - trust)
            for i in range(size):
                add_row(system, i, vectors, SEEN, vectors[SEEN, i] / observed)
                add_row(system, i, vectors, PUSHED, -vectors[PUSHED, i] / expected)
    for i in range(size):
        # A latent with no loadings is flat.
        search.floors[0, i] = 1e-6 * abs(system[i, i]) + 1e-9
        system[i, i] *= 1 + damping * (i < noises_at or (i - noises_at) % PER_VARIABLE < 2)
        system[i, size] = vectors[GRADIENT, i]
    eliminate(system, size, size, search.floors)
    vectors[STEP, size] = -1.0
    substitute(system, size, vectors)
    vectors[STEP, size] = longest = 0.0
    for i in range(size):
        longest = longest if abs(vectors[STEP, i]) <= longest else abs(vectors[STEP, i])
    return longest
