"""An ordered variable, as intervals of a hidden continuous one.

That covers binary, ordinal, count, floored and capped columns. The cut points start at the normal
scores of the levels' frequencies, and a few parameters move them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.stats.grouped_rows import GroupedRows

#: Bounds on the work of a fit. Beyond them, neighbouring values share a level.
MAX_LEVELS, MAX_CATEGORIES, MAX_FREE_CUTS = 40, 100, 4
#: Stands for an infinite bound.
FAR = 1e4


@dataclass(frozen=True, eq=False)
class Levels:
    #: Each row's level, from 0.
    codes: Ints

    @classmethod
    def of(cls, column: Floats, is_ordered: bool = True) -> "Levels":
        """Neighbouring rare values share a level."""
        values, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(values) > (MAX_LEVELS // 4 if is_ordered else MAX_CATEGORIES):
            middles = (np.cumsum(counts) - counts / 2) / len(column)
            bins = min(MAX_LEVELS, max(len(column) // 10, MAX_LEVELS // 4))
            codes = np.unique((middles * bins).astype(int), return_inverse=True)[1][codes]
        return cls(codes)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.codes)

    @cached_property
    def groups(self) -> GroupedRows:
        return GroupedRows.of(self.codes)

    @cached_property
    def cuts(self) -> Floats:
        return ndtri(np.cumsum(self.counts)[:-1] / len(self.codes))

    @cached_property
    def shifts(self) -> Floats:
        """Parameters by cuts. The outer cuts stay put, since location and scale move those."""
        count = min(len(self.cuts), MAX_FREE_CUTS + 2)
        knots = self.cuts[np.linspace(0, len(self.cuts) - 1, count).round().astype(int)]
        hats = [np.interp(self.cuts, knots, hat) for hat in np.eye(count)[1:-1]]
        return np.array(hats).reshape(-1, len(self.cuts))

    @property
    def bounds(self) -> Floats:
        """Upper and lower, by the start and then each parameter's effect, by rows."""
        return self._bounds_of_levels.take(self.codes, axis=2)

    @cached_property
    def _bounds_of_levels(self) -> Floats:
        padded = np.pad(np.vstack([self.cuts, self.shifts]), ((0, 0), (1, 1)))
        padded[0, [0, -1]] = -FAR, FAR
        return np.array([padded[:, 1:], padded[:, :-1]], dtype=np.float32)

    @cached_property
    def draws(self) -> Floats:
        """Where in its interval each row is taken to lie, when a residual needs one number."""
        return np.random.default_rng(self.codes[:64]).random(len(self.codes))

    @cached_property
    def scores(self) -> Floats:
        """The hidden variable's mean in each row's interval, were it standard normal."""
        heights = np.exp(-(np.r_[-FAR, self.cuts, FAR] ** 2) / 2) / (2 * np.pi) ** 0.5
        return (-np.diff(heights) / self.counts * len(self.codes))[self.codes]
