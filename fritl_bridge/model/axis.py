"""How a variable's own values map to the standardized scale that its equations use."""

from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.basis import Basis


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    kind: str
    #: Increasing values, from the least seen to the greatest, and the score of each. The map is
    #: straight between them and beyond. A coded variable has one value for each code.
    values: Floats
    scores: Floats
    #: The functions of the score that effects are built from.
    basis: Basis
    #: The mean and standard deviation, in the variable's own units.
    mean: float
    sd: float
    #: The label of each code, for a coded variable.
    labels: tuple[str, ...] = ()

    @property
    def is_rescaled(self) -> bool:
        return self.kind != "categorical" and len(self.values) > 2

    def within_limits(self, values: Floats) -> Floats:
        low = self.values[0] if self.kind in ("floored", "bounded") else -np.inf
        high = self.values[-1] if self.kind in ("capped", "bounded") else np.inf
        return np.clip(values, low, high)

    def score(self, values: Floats) -> Floats:
        return _extended(values, self.values, self.scores)

    def value(self, scores: Floats) -> Floats:
        step = 1 if self.scores[-1] > self.scores[0] else -1
        return _extended(scores, self.scores[::step], self.values[::step])


def _extended(points: Floats, xs: Floats, ys: Floats) -> Floats:
    below, above = ((ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]) for i in (0, len(xs) - 2))
    if len(xs) == 2:
        return ys[0] + below * (points - xs[0])
    found: Floats = np.interp(points, xs, ys)
    for end, slope, is_past in ((0, below, points < xs[0]), (-1, above, points > xs[-1])):
        found[is_past] += slope * (points[is_past] - xs[end])
    return found
