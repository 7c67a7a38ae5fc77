"""A fitted noise: a log-spline shape and a scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.likelihood.shapes import noise_distribution

#: Draws stop this far into each tail, where a fitted shape rests on no rows.
RAREST = 2e-4


@dataclass(frozen=True, eq=False)
class Noise:
    scale: float
    shape: Floats

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        grid, shares = noise_distribution(self.shape)
        return grid * self.scale, shares

    def below(self, values: Floats) -> Floats:
        return np.interp(values, *self._table)

    def quantile(self, shares: Floats) -> Floats:
        return np.interp(np.clip(shares, RAREST, 1 - RAREST), self._table[1], self._table[0])

    def log_density(self, values: Floats) -> Floats:
        grid, shares = self._table
        heights = np.log(np.diff(shares) / np.diff(grid) + 1e-300)
        return np.interp(values, (grid[1:] + grid[:-1]) / 2, heights)
