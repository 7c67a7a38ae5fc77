"""Monotone changes of a column's scale: shifted powers and logarithms, at one end or both."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats


class Scale(NamedTuple):
    """``g(x) = box_cox(x - low) - box_cox(high - x)``, without the part whose bound is infinite."""

    low: float = -np.inf
    high: float = np.inf
    power: float = 1.0

    def __call__(self, column: Floats) -> Floats:
        if self == IDENTITY:
            return column
        total = np.zeros(len(column))
        for sign, distance in self._distances(column):
            total += sign * (distance**self.power / self.power if self.power else np.log(distance))
        return total

    def log_slope(self, column: Floats) -> float:
        """The Jacobian that makes likelihoods on different scales comparable."""
        if self == IDENTITY:
            return 0.0
        slope = sum(distance ** (self.power - 1) for _, distance in self._distances(column))
        return float(np.log(slope).sum())

    def _distances(self, column: Floats) -> list[tuple[int, Floats]]:
        ends = ((1, self.low), (-1, self.high))
        return [(sign, sign * (column - end)) for sign, end in ends if np.isfinite(end)]


IDENTITY = Scale()


def candidate_scales(column: Floats) -> list[Scale]:
    """From slight to severe. A bound's distance is set by how the values crowd towards it."""
    least, low, middle, high, most = np.quantile(column, [0, 0.02, 0.5, 0.98, 1])
    below = _shifts(low - least, middle - least, most - least)
    above = _shifts(most - high, most - middle, most - least)
    found = [IDENTITY]
    for power, count in ((0.0, len(below)), (1 / 3, 3), (-0.5, 0)):
        found += [Scale(least - shift, np.inf, power) for shift in below[:count]]
        found += [Scale(-np.inf, most + shift, power) for shift in above[:count]]
    return found + [Scale(least - a, most + b, 0.0) for a in below[:5:2] for b in above[:5:2]]


def _shifts(crowded: float, typical: float, whole: float) -> Floats:
    typical = max(typical, 1e-4 * whole)
    return np.geomspace(np.clip(crowded / 3, 1e-4 * typical, typical / 20), 3 * typical, 7)
