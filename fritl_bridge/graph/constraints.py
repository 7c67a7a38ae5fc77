"""Background knowledge as matrices over column numbers, which is how the stages read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools, Ints


@dataclass(frozen=True)
class Constraints:
    #: ``forbidden[a, b]``: no direct edge a -> b. Includes what the tiers forbid.
    forbidden: Bools
    #: ``required[a, b]``: a -> b is a direct edge.
    required: Bools
    #: ``later[a, b]``: a is in a later tier than b, so it is no ancestor of b by any path.
    later: Bools
    #: The columns that no latent enters, by number.
    unconfounded: frozenset[int] = frozenset()
    #: ``[k, a, b]``: the same about the edge from a, k + 1 rows earlier, to b.
    lagged_forbidden: Bools = field(default_factory=lambda: np.zeros((0, 0, 0), dtype=bool))
    lagged_required: Bools = field(default_factory=lambda: np.zeros((0, 0, 0), dtype=bool))

    @classmethod
    def none(cls, size: int) -> "Constraints":
        nothing = np.zeros((size, size), dtype=bool)
        return cls(nothing, nothing, nothing)

    @cached_property
    def precedes(self) -> Bools:
        """``[a, b]``: a comes before b in every lawful order."""
        return reachable(self.required | self.later.T)

    @cached_property
    def may_affect(self) -> Bools:
        """``[a, b]``: some lawful graph has a path from a to b within one row."""
        lawful_edges = ~(self.forbidden | self.precedes.T | np.eye(len(self.later), dtype=bool))
        return reachable(lawful_edges) & ~self.precedes.T

    @cached_property
    def excluded(self) -> Bools:
        """``[a, b]``: a is randomized and may affect b, but only through others: an instrument."""
        is_randomized = np.isin(range(len(self.forbidden)), [*self.unconfounded])
        return self.forbidden & self.may_affect & is_randomized[:, None]

    @property
    def tiers(self) -> Ints:
        """Each column's tier, counted from 0, or -1 if it has none."""
        is_ranked = self.later.any(axis=0) | self.later.any(axis=1)
        return np.where(is_ranked, np.unique(self.later.sum(axis=1), return_inverse=True)[1], -1)

    def select(self, columns: Ints | list[int]) -> "Constraints":
        """The same knowledge about these columns, in this order."""
        rows, across = np.ix_(np.asarray(columns), np.asarray(columns))
        forbidden, required = (
            part[:, rows, across] if len(part) else part
            for part in (self.lagged_forbidden, self.lagged_required)
        )
        return Constraints(
            self.forbidden[rows, across],
            self.required[rows, across],
            self.later[rows, across],
            frozenset(at for at, v in enumerate(columns) if v in self.unconfounded),
            forbidden,
            required,
        )


def lawful(order: Sequence[int], precedes: Bools) -> list[int]:
    """The nearest order in which a comes before b wherever ``precedes[a, b]``."""
    waiting, placed, blockers = list(order), [], precedes.sum(axis=0)
    while waiting:
        placed.append(waiting.pop(int(np.argmax(blockers[waiting] == 0))))
        blockers -= precedes[placed[-1]]
    return placed


def reachable(edges: Bools) -> Bools:
    """``[a, b]``: a directed path of one or more edges leads from a to b."""
    reach = edges.copy()
    for middle in np.flatnonzero(edges.any(axis=0) & edges.any(axis=1)):
        reach[reach[:, middle]] |= reach[middle]
    return reach
