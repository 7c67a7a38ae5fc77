"""A column as the equations see it: as a cause, through its basis, and as a response."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.order import quantiles
from fritl_bridge.model.basis import MAX_ROWS, Basis, bounded_basis
from fritl_bridge.model.levels import MAX_CATEGORIES, Levels
from fritl_bridge.model.scales import IDENTITY, Scale, on_scales
from fritl_bridge.model.terms import CURVE_ORDERS, DISPERSION_ORDERS
from fritl_bridge.stats.lanes import padded

#: The functions of a column that terms are built from.
BLOCK = CURVE_ORDERS + DISPERSION_ORDERS


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    #: The values with ties spread over their rounding error, so that no density can feed on them.
    untied: Floats
    #: Absent for a continuous variable.
    levels: Levels | None = None
    scale: Scale = IDENTITY
    #: Its kind in the `Dataset` and its values in their own units, if it has levels.
    kind: str = "continuous"
    own: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def continuous(cls, values: Floats) -> "Column":
        # A long column has a few ties by chance.
        if np.count_nonzero(np.diff(np.sort(values)) == 0) < len(values) / 1000:
            return cls(values, values)
        distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
        gaps = np.diff(distinct)
        steps = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) * (counts > 1)
        # A pile at a limit stands for values beyond it, and shares the room of its neighbours.
        shares = np.minimum(3 * counts[[0, -1]] / len(values), 0.5)
        room = np.abs(quantiles(values, [shares[0], 1 - shares[1]]) - distinct[[0, -1]])
        steps[[0, -1]] = np.maximum(
            steps[[0, -1]], 2 * room * (counts[[0, -1]] > 3 * counts[[1, -2]])
        )
        shifts = steps[codes] * (Levels(codes).draws - 0.5)
        # Inwards at both ends, past which a scale may not be defined.
        shifts[codes == 0] = np.abs(shifts[codes == 0])
        shifts[codes == len(gaps)] = -np.abs(shifts[codes == len(gaps)])
        return cls(values, values + shifts)

    @classmethod
    def discrete(cls, values: Floats, own: Floats, kind: str) -> "Column":
        levels = Levels.of(values, is_ordered=kind != "categorical")
        return cls(values, values, levels, IDENTITY, kind, own)

    @property
    def is_categorical(self) -> bool:
        return self.kind == "categorical"

    @cached_property
    def width(self) -> int:
        """How many coefficients its plain effect on a number takes."""
        return len(self.basis.heights) if self.is_categorical else 1

    @property
    def whole(self) -> "Column":
        """On all the table's rows, as it was recorded."""
        return self

    @cached_property
    def ranked_whole(self) -> "Column":
        return self.on_ranks()

    @property
    def baseline(self) -> Floats:
        """Regressors that a discrete equation has whatever its parents."""
        return np.empty((0, len(self.values)))

    def on_scales(self, scales: Sequence[Scale]) -> tuple[Floats, Floats]:
        """Its response on each of them, and each one's log Jacobian."""
        return on_scales(self.untied, scales)

    def on(self, scale: Scale) -> "Column":
        return self if scale == self.scale else replace(self, scale=scale)

    def on_ranks(self) -> "Column":
        """Its normal scores. As a response each is drawn within its stretch of the normal curve,
        lest ties, or two columns with the same ranks, give a density something to feed on."""
        levels = Levels(np.unique(self.values, return_inverse=True)[1])
        if self.levels:
            is_scaled = len(levels.counts) > 2 and not self.is_categorical
            return replace(self, values=levels.scores, untied=levels.scores) if is_scaled else self
        counts, places = levels.counts[levels.codes], levels.counts.cumsum()[levels.codes]
        return Column(
            levels.scores, ndtri((places - 0.05 - levels.draws * (counts - 0.1)) / len(places))
        )

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation on the column's scale."""
        scaled = self.scale(self.values)
        return float(scaled.mean()), float(scaled.std())

    def standardized(self, values: Floats) -> Floats:
        return (self.scale(values) - self.moments[0]) / self.moments[1]

    @cached_property
    def straight(self) -> Floats:
        return self.standardized(self.values)

    @cached_property
    def response(self) -> Floats:
        if self.levels:
            return self.levels.scores
        return self.straight if self.untied is self.values else self.standardized(self.untied)

    @cached_property
    def log_jacobian(self) -> float:
        if self.levels:
            return 0.0
        jacobian = self.scale.with_jacobian(self.untied, {})[1]
        return jacobian - len(self.values) * math.log(self.moments[1])

    @cached_property
    def basis(self) -> Basis:
        return self._basis_of(self.straight)

    def _basis_of(self, standardized: Floats) -> Basis:
        has_few = self.is_categorical and len(np.unique(standardized)) <= MAX_CATEGORIES
        return (Basis.of_levels if has_few else Basis.of)(standardized)

    def curves(self, orders: slice) -> Floats:
        return self.basis(self.straight, orders)

    def features(self) -> Floats:
        """Its normal scores, or the indicators of its labels, by rows."""
        if self.is_categorical:
            return self.curves(slice(None))
        # Tied values share the mean of their stretch of the normal curve.
        scores = Levels(np.unique(self.values, return_inverse=True)[1]).scores
        return (scores / scores.std())[None]

    @cached_property
    def block(self) -> Floats:
        """Its curves and then its bounded functions, padded, with zeros for those that few values
        cannot have."""
        rows, count = len(self.values), min(len(self.basis.heights), CURVE_ORDERS)
        found = padded(BLOCK, rows)
        found[:count, :rows] = self.curves(slice(count))
        found[0, :rows] = self.straight
        found[CURVE_ORDERS:][:count, :rows] = bounded_basis(self.straight)[:count]
        return found

    def function(self, order: int, bounded: bool = False) -> Floats:
        """One row of `block`. A long table has no room for them all."""
        if not (order or bounded):
            return self.straight
        if len(self.values) <= MAX_ROWS and order < CURVE_ORDERS:
            return self.block[order + CURVE_ORDERS * bounded, : len(self.values)]
        if order >= len(self.basis.heights):
            return np.zeros(len(self.values))
        if bounded:
            return bounded_basis(self.straight)[order].copy()
        return self.curves(slice(order, order + 1))[0]
