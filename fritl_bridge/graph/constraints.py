"""Background knowledge as matrices over column numbers, which is how the stages read it."""

from dataclasses import dataclass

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

    @classmethod
    def none(cls, size: int) -> "Constraints":
        nothing = np.zeros((size, size), dtype=bool)
        return cls(nothing, nothing, nothing)

    def select(self, columns: Ints | list[int]) -> "Constraints":
        """The same knowledge about these columns, in this order."""
        grid = np.ix_(np.asarray(columns), np.asarray(columns))
        return Constraints(self.forbidden[grid], self.required[grid], self.later[grid])
