"""Choosing a fitted group's edges on a quadratic model of its likelihood, without refitting."""

from dataclasses import replace

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.model import Model
from fritl_bridge.search.order import sweep
from fritl_bridge.search.space import Space, closure
from fritl_bridge.stats.compiled import compiled

MAX_CANDIDATES = 40


def select_edges(space: Space, whole: Model, fit: Fit) -> tuple[Model, float] | None:
    """The group with better edges and the gain in score to expect, or None if it has the best."""
    group, present = fit.model, fit.model.edges()
    reach = closure(space.adjacency(whole))
    candidates, scores = _candidates(space, whole, fit, reach)
    edges = present + candidates
    if not edges:
        return None
    count, size = len(present), len(fit.information)
    cross = scores @ fit.scores.T
    curvature = np.block([[fit.information, cross.T], [cross, scores @ scores.T]])
    curvature.flat[:: len(curvature) + 1] *= 1 + 1e-5
    curvature.flat[:: len(curvature) + 1] += 1e-6
    slope = np.concatenate([np.zeros(size), scores.sum(axis=1)])
    # Profile out everything but the coefficients.
    own, rest = np.r_[:count, size : len(curvature)], slice(count, size)
    follow = np.linalg.solve(curvature[rest, rest], curvature[rest, own])
    profiled = curvature[np.ix_(own, own)] - curvature[own, rest] @ follow
    values = np.array([group.equations[b].parents.get(a, 0.0) for a, b in edges])
    ends = np.array(edges)
    inside, chosen, gain = _stepwise(
        profiled,
        profiled @ values + slope[own],
        ends,
        count,
        space.constraints.required[ends[:, 0], ends[:, 1]],
        reach,
        space.constraints.later,
        np.array(space.edge_prices(group, edges)),
    )
    if gain <= 0:
        return None
    parents: dict[int, dict[int, float]] = {v: {} for v in group.equations}
    for index in np.flatnonzero(inside):
        parents[edges[index][1]][edges[index][0]] = float(chosen[index])
    shifts = iter((-follow @ (chosen - values)).tolist())
    factors = tuple(
        replace(factor, loadings={v: old + next(shifts) for v, old in factor.loadings.items()})
        for factor in group.factors
    )
    equations = {v: replace(old, parents=parents[v]) for v, old in group.equations.items()}
    return Model(equations, factors), gain


def _candidates(
    space: Space, whole: Model, fit: Fit, reach: Bools
) -> tuple[list[tuple[int, int]], Floats]:
    """The absent edges with the steepest slopes, and each one's gradient in each row."""
    members = list(fit.model.equations)
    closed = (space.banned(whole) | reach.T | space.adjacency(fit.model))[:, members]
    closed[members, range(len(members))] = True
    noise_scores = fit.noise_scores()
    if (~closed).sum() > MAX_CANDIDATES:
        steepness = np.abs(space.data @ noise_scores.T) / np.linalg.norm(noise_scores, axis=1)
        closed |= steepness < np.sort(steepness[~closed])[-MAX_CANDIDATES]
    parents, numbers = np.nonzero(~closed)
    edges = [(a, members[k]) for a, k in zip(parents.tolist(), numbers.tolist(), strict=True)]
    return edges, (space.data[parents] * noise_scores[numbers]).astype(np.float32)


@compiled
def _stepwise(
    curvature: Floats,
    pull: Floats,
    ends: Ints,
    present: int,
    required: Bools,
    reach: Bools,
    later: Bools,
    prices: Floats,
) -> tuple[Bools, Floats, float]:
    """Maximize ``pull @ b - b @ curvature @ b / 2``, less a price for each non-zero in b."""
    size = len(pull)
    swept = np.zeros((size + 1, size + 1))
    for i in range(size):
        swept[i, size] = swept[size, i] = pull[i]
        for j in range(size):
            swept[i, j] = curvature[i, j]
    inside = np.zeros(size, dtype=np.bool_)
    for i in range(present):
        sweep(swept, inside, i)
    barred, total = required.copy(), 0.0
    for _ in range(3 * size):
        best, best_gain = -1, 1e-6
        for i in range(size):
            worth = swept[i, size] ** 2 / (2 * max(abs(swept[i, i]), 1e-12)) - prices[i]
            gain = -worth if inside[i] else worth
            if gain > best_gain and not barred[i]:
                best, best_gain = i, gain
        if best < 0:
            break
        if not inside[best] and not _extend(reach, later, ends[best, 0], ends[best, 1]):
            barred[best] = True
            continue
        sweep(swept, inside, best)
        total += best_gain
    return inside, swept[size, :size] * inside, total


@compiled
def _extend(reach: Bools, later: Bools, a: int, b: int) -> bool:
    """Add a -> b to the reachability, unless it closes a cycle or a path against the tiers."""
    for commit in (False, True):
        for start in range(len(reach)):
            if start == a or reach[start, a]:
                for end in range(len(reach)):
                    if end == b or reach[b, end]:
                        if start == end or later[start, end]:
                            return False
                        reach[start, end] |= commit
    return True
