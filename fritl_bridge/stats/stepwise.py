"""Choosing regressors on a quadratic model of the likelihood, by the sweep operator."""

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.stats.compiled import compiled

#: A regressor that the others explain up to this share of its variance adds nothing.
REDUNDANT = 1e-10

_NO_GRAPH = (np.zeros((0, 2), dtype=np.int64), np.zeros((0, 0), bool), np.zeros((0, 0), bool))


def stepwise(
    curvature: Floats,
    pull: Floats,
    prices: Floats,
    present: Bools,
    required: Bools,
    needs: Bools,
    graph: tuple[Ints, Bools, Bools] | None = None,
) -> tuple[Bools, Floats, float]:
    """Maximize ``pull @ b - b @ curvature @ b / 2``, less a price for each non-zero in b.

    Starts from ``present``, and returns what is chosen, b and the gain. ``needs[i, j]`` says that
    i cannot be had without j. ``graph`` holds the (cause, effect) of each entry that is an edge,
    or -1; the graph's reachability; and the pairs that no path may join.
    """
    return _stepwise(curvature, pull, prices, present, required, needs, *(graph or _NO_GRAPH))


@compiled
def choose(
    curvature: Floats, pull: Floats, prices: Floats, present: Bools, required: Bools, needs: Bools
) -> tuple[Bools, Floats]:
    """`stepwise` for compiled callers that choose no edges."""
    ends, nothing = np.zeros((0, 2), dtype=np.int64), np.zeros((0, 0), dtype=np.bool_)
    return _stepwise(curvature, pull, prices, present, required, needs, ends, nothing, nothing)[:2]


@compiled
def _stepwise(
    curvature: Floats,
    pull: Floats,
    prices: Floats,
    present: Bools,
    required: Bools,
    needs: Bools,
    ends: Ints,
    reach: Bools,
    later: Bools,
) -> tuple[Bools, Floats, float]:
    size = len(pull)
    swept, block = np.zeros((size + 1, size + 1)), np.zeros((size, size + 1))
    inside, barred = np.zeros(size, dtype=np.bool_), required.copy()
    members, values, total = np.zeros(size, dtype=np.int64), np.zeros(size), 0.0
    for i in range(size):
        swept[i, size] = swept[size, i] = pull[i]
        for j in range(size):
            swept[i, j] = curvature[i, j]
    for i in range(size):
        if present[i] and swept[i, i] > REDUNDANT * curvature[i, i]:
            sweep(swept, inside, i)
    for _ in range(3 * size):
        best, best_gain = -1, 1e-6
        for i in range(size):
            if not barred[i]:
                count = _entailed(i, inside, needs, members)
                worth = _worth(swept, curvature, prices, members[:count], block)
                gain = -worth if inside[i] else worth
                if gain > best_gain:
                    best, best_gain = i, gain
        if best < 0:
            break
        count = _entailed(best, inside, needs, members)
        for i in members[:count]:
            is_new_edge = len(ends) > 0 and not inside[i] and ends[i, 0] >= 0
            if is_new_edge and not _extend(reach, later, ends[i, 0], ends[i, 1]):
                barred[best] = True
        if not barred[best]:
            for i in members[:count]:
                sweep(swept, inside, i)
            total += best_gain
    for i in range(size):
        values[i] = swept[size, i] if inside[i] else 0.0
    return inside, values, total


@compiled
def _entailed(i: int, inside: Bools, needs: Bools, members: Ints) -> int:
    """What must enter with i, or leave with it."""
    count = 0
    for j in range(len(inside)):
        if inside[j] == inside[i] and (needs[j, i] if inside[i] else needs[i, j]):
            members[count] = j
            count += 1
    return count


@compiled
def _worth(swept: Floats, curvature: Floats, prices: Floats, members: Ints, block: Floats) -> float:
    """What these add to the objective, less their prices; they are all inside or all outside."""
    count, last = len(members), len(swept) - 1
    outside = swept[members[0], members[0]] >= 0
    sign, worth = 1.0 if outside else -1.0, 0.0
    for i in range(count):
        block[i, count] = swept[members[i], last]
        for j in range(count):
            block[i, j] = sign * swept[members[i], members[j]]
    for i in range(count):
        if outside and block[i, i] <= REDUNDANT * curvature[members[i], members[i]]:
            return -1e300
        pivot = max(block[i, i], 1e-300)
        worth += block[i, count] ** 2 / (2 * pivot) - prices[members[i]]
        for j in range(i + 1, count):
            for k in range(i + 1, count + 1):
                block[j, k] -= block[j, i] / pivot * block[i, k]
    return worth


@compiled
def sweep(matrix: Floats, inside: Bools, k: int) -> None:
    """The symmetric sweep operator: move regressor k into the regression, or out of it."""
    pivot, row = matrix[k, k], matrix[k].copy()
    for i in range(len(matrix)):
        factor = row[i] / pivot
        for j in range(len(matrix)):
            matrix[i, j] -= factor * row[j]
    for i in range(len(matrix)):
        matrix[i, k] = matrix[k, i] = row[i] / abs(pivot)
    matrix[k, k] = -1 / pivot
    inside[k] = not inside[k]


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
