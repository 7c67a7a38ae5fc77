"""Monotone changes of a column's scale: shifted powers and logarithms, at one end or both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats


class Scale(NamedTuple):
    """``g(x) = box_cox(x - low) - box_cox(high - x)``, without the part whose bound is infinite."""

    low: float = -np.inf
    high: float = np.inf
    power: float = 1.0

    def __call__(self, column: Floats) -> Floats:
        return self.with_jacobian(column, {})[0]

    def with_jacobian(self, column: Floats, logs: dict[float, Floats]) -> tuple[Floats, float]:
        """And the log of the slopes' product, which makes likelihoods on two scales comparable.

        ``logs`` keeps this column's log distances from each bound, for other scales to use.
        """
        if self == IDENTITY:
            return column, 0.0
        parts, jacobian = [], 0.0
        for sign, bound in ((1, self.low), (-1, self.high)):
            if math.isfinite(bound):
                if (log := logs.get(bound)) is None:
                    log = logs[bound] = np.log(column - bound if sign > 0 else bound - column)
                parts.append(np.exp(self.power * log) / self.power if self.power else log)
                jacobian += (self.power - 1) * float(log.sum())
        if len(parts) == 2:
            assert not self.power, "only a logit bends at both ends"
            return parts[0] - parts[1], jacobian + len(column) * math.log(self.high - self.low)
        return parts[0] if math.isfinite(self.low) else -parts[0], jacobian


IDENTITY = Scale()


def candidate_scales(column: Floats) -> list[Scale]:
    """From slight to severe. A bound's distance is set by how the values crowd towards it."""
    places = np.array([0, 0.02, 0.5, 0.98, 1]) * (len(column) - 1)
    least, low, middle, high, most = np.interp(
        places, np.arange(len(column)), np.sort(column)
    ).tolist()
    below = _shifts(low - least, middle - least, most - least)
    above = _shifts(most - high, most - middle, most - least)
    found = [IDENTITY]
    for power, count in ((0.0, len(below)), (1 / 3, 3)):
        found += [Scale(least - shift, np.inf, power) for shift in below[:count]]
        found += [Scale(-np.inf, most + shift, power) for shift in above[:count]]
    return found + [Scale(least - a, most + b, 0.0) for a in below[:5:2] for b in above[:5:2]]


def on_scales(column: Floats, scales: Sequence[Scale]) -> tuple[Floats, Floats]:
    """The column standardized on each of them, and each one's log Jacobian."""
    logs: dict[float, Floats] = {}
    columns, jacobians = zip(*(scale.with_jacobian(column, logs) for scale in scales), strict=True)
    found = np.array(columns)
    found -= found.mean(axis=1, keepdims=True)
    spreads = np.sqrt(np.einsum("ij,ij->i", found, found) / len(column))
    found *= 1 / spreads[:, None]
    return found, jacobians - len(column) * np.log(spreads)


def _shifts(crowded: float, typical: float, whole: float) -> list[float]:
    typical = max(typical, 1e-4 * whole)
    least = min(max(crowded / 3, 1e-4 * typical), typical / 20)
    return [least * (3 * typical / least) ** (step / 6) for step in range(7)]
