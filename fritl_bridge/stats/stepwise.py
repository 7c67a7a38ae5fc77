"""Choosing regressors on a quadratic model of the likelihood, by the sweep operator.

The aim is the highest ``pull @ b - b @ curvature @ b / 2``, less a penalty for each non-zero in b.
"""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.stats.compiled import subroutine
from fritl_bridge.stats.lanes import padded_length
from fritl_bridge.stats.matrices import sweep

#: A regressor that the others explain up to this share of its variance adds nothing.
REDUNDANT = 1e-10


class Choice(NamedTuple):
    """Among the first ``count`` regressors; the arrays may have room for more."""

    #: The curvature, then a row and column for the pull, then for an intercept or else zeros.
    #: Once swept, the pull's row holds the coefficients of those inside.
    matrix: Floats
    penalties: Floats
    inside: Bools
    #: Those that stay as they are.
    fixed: Bools
    #: ``[i, j]``: i cannot be had without j, or is j.
    needs: Bools
    # Working space.
    floors: Floats
    members: Ints
    block: Floats

    @classmethod
    def with_room(cls, count: int) -> "Choice":
        return cls(
            np.zeros((count + 2, padded_length(count + 2))),
            np.zeros(count),
            np.zeros(count, dtype=bool),
            np.zeros(count, dtype=bool),
            np.eye(count, dtype=bool),
            np.empty(count),
            np.empty(count, dtype=np.int64),
            np.empty((count, count + 1)),
        )


class Paths(NamedTuple):
    """For choosing edges."""

    #: Each regressor's cause and effect if it is a new edge, or else -1.
    ends: Ints
    #: Which variables reach which, and which must never.
    reach: Bools
    later: Bools


@subroutine
def begin(choice: Choice, count: int) -> None:
    """Take in the intercept, and those that are marked as inside."""
    matrix = choice.matrix
    for i in range(count):
        choice.floors[i] = REDUNDANT * matrix[i, i]
    if matrix[count + 1, count + 1] > 0:
        sweep(matrix, count + 2, count + 1)
    for i in range(count):
        choice.inside[i] &= matrix[i, i] > choice.floors[i]
        if choice.inside[i]:
            sweep(matrix, count + 2, i)


@subroutine
def improve(choice: Choice, count: int) -> None:
    for _ in range(3 * count):
        best = _best_change(choice, count)[0]
        if best < 0:
            break
        _change(choice, count, _entailed(choice, count, best))


@subroutine
def improve_graph(choice: Choice, count: int, paths: Paths) -> float:
    """As `improve`, but no new edge closes a cycle or goes against the tiers. Returns the gain."""
    total = 0.0
    for _ in range(3 * count):
        best, gain = _best_change(choice, count)
        if best < 0:
            break
        a, b = paths.ends[best, 0], paths.ends[best, 1]
        if a < 0 or choice.inside[best] or _extend(paths.reach, paths.later, a, b):
            _change(choice, count, _entailed(choice, count, best))
            total += gain
        else:
            choice.fixed[best] = True
    return total


@subroutine
def _extend(reach: Bools, later: Bools, a: int, b: int) -> bool:
    """Add a -> b to the reachability, if that is allowed."""
    for commit in range(2):
        for start in range(len(reach)):
            if start == a or reach[start, a]:
                for end in range(len(reach)):
                    if end == b or reach[b, end]:
                        if start == end or later[start, end]:
                            return False
                        reach[start, end] |= commit > 0
    return True


@subroutine
def _best_change(choice: Choice, count: int) -> tuple[int, float]:
    """The regressor that gains most by entering or leaving, or -1; and the gain."""
    best, best_gain = -1, 1e-6
    for i in range(count):
        if not choice.fixed[i]:
            worth = _worth(choice, count, _entailed(choice, count, i))
            gain = -worth if choice.inside[i] else worth
            if gain > best_gain:
                best, best_gain = i, gain
    return best, best_gain


@subroutine
def _entailed(choice: Choice, count: int, i: int) -> int:
    """List in ``members`` what must enter with i, or leave with it. Returns how many."""
    inside, needs, found = choice.inside, choice.needs, 0
    for j in range(count):
        if (needs[j, i] and inside[j]) if inside[i] else (needs[i, j] and not inside[j]):
            choice.members[found] = j
            found += 1
    return found


@subroutine
def _change(choice: Choice, count: int, members: int) -> None:
    for k in range(members):
        sweep(choice.matrix, count + 2, choice.members[k])
        choice.inside[choice.members[k]] ^= True


@subroutine
def _worth(choice: Choice, count: int, size: int) -> float:
    """What the members add to the objective, less their penalties. All are in, or all out."""
    matrix, members, block = choice.matrix, choice.members, choice.block
    outside = not choice.inside[members[0]]
    sign, worth = 1.0 if outside else -1.0, 0.0
    for i in range(size):
        block[i, size] = matrix[members[i], count]
        for j in range(size):
            block[i, j] = sign * matrix[members[i], members[j]]
    for i in range(size):
        if outside and block[i, i] <= choice.floors[members[i]]:
            return -1e300
        rate = 1 / (block[i, i] if block[i, i] > 1e-300 else 1e-300)
        worth += block[i, size] * block[i, size] * rate / 2 - choice.penalties[members[i]]
        for j in range(i + 1, size):
            for k in range(i + 1, size + 1):
                block[j, k] -= block[j, i] * rate * block[i, k]
    return worth
