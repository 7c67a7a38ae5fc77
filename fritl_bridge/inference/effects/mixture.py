"""One answer from the estimates of many graphs, each with its sampling distribution."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from fritl_bridge.base.arrays import Floats

#: The share of the weight that an interval holds, and that must agree for an identified effect.
COVERAGE = 0.95


class Estimate(NamedTuple):
    value: float
    variance: float
    #: Of its Student distribution.
    degrees: float = math.inf
    #: For a regression: the variance if all rows had the same, and the residuals' own figures.
    classical: float = 0.0
    residual_degrees: float = 0.0
    residual_variance: float = 0.0

    def widened(self, factor: float) -> "Estimate":
        return self._replace(variance=self.variance * factor, classical=self.classical * factor)

    def less(self, nested: "Estimate") -> "Estimate":
        """For a regression that adjusts for more (Clogg, Petkova and Shihadeh 1992)."""
        variance = self.variance + nested.variance
        if self.residual_variance and nested.residual_variance and self.classical:
            common = self.classical * min(nested.residual_variance / self.residual_variance, 1)
            classical = self.classical - common + max(nested.classical - common, 0)
            variance = classical * self.variance / self.classical
        degrees = min(self.degrees, nested.degrees)
        return Estimate(
            self.value - nested.value, variance, degrees, variance, nested.residual_degrees
        )

    def robustness(self) -> float:
        """The robustness value of Cinelli and Hazlett (2020), from the partial Cohen's f."""
        if not self.classical:
            return 0.0
        squared = self.value**2 / self.classical / self.residual_degrees
        return 2 / (1 + math.sqrt(1 + 4 / squared)) if squared else 0.0


class Mixture(NamedTuple):
    weights: Floats
    estimates: Sequence[Estimate]

    @property
    def mean(self) -> float:
        return float(np.average([one.value for one in self.estimates], weights=self.weights))

    def with_overlooked(self, share: float, rows: int) -> "Mixture":
        """With this probability the search missed a latent, whose bias then adds to the error.

        A search by BIC misses whatever has a squared t statistic under the log of the rows.
        """
        if not share:
            return self
        biased = [one.widened(1 + math.log(rows)) for one in self.estimates]
        weights = np.outer([1 - share, share], self.weights).ravel()
        return Mixture(weights, [*self.estimates, *biased])

    def interval(self, coverage: float = COVERAGE) -> tuple[float, float]:
        values, errors, degrees = self._parts()
        tail = (1 - coverage) / 2
        reach = 2 * errors * stdtrit(degrees, 1 - tail)
        start, width = (values - reach).min(), np.ptp([values - reach, values + reach])
        if not width:
            return float(start), float(start)
        centres, spreads = (values - start) / width, errors / width + 1e-12
        weights = self.weights / self.weights.sum()

        def excess(point: float, share: float) -> float:
            below = stdtr(degrees, (point - centres) / spreads)
            return float(weights @ below) - share

        low, high = (brentq(excess, -1e-6, 1 + 1e-6, (share,)) for share in (tail, 1 - tail))
        return float(start + width * low), float(start + width * high)

    def agreeing(self) -> list[list[int]]:
        """Groups of estimates within the sampling error of their heaviest, the heaviest first."""
        values, errors, degrees = self._parts()
        reach = errors * stdtrit(degrees, (1 + COVERAGE) / 2)
        waiting, groups = np.argsort(-self.weights, kind="stable"), []
        while len(waiting):
            leader = waiting[0]
            agrees = np.abs(values[waiting] - values[leader]) <= np.maximum(
                reach[waiting], reach[leader]
            )
            groups.append(waiting[agrees].tolist())
            waiting = waiting[~agrees]
        return sorted(groups, key=lambda group: -self.weights[group].sum())

    def take(self, group: list[int]) -> "Mixture":
        return Mixture(self.weights[group], [self.estimates[at] for at in group])

    def _parts(self) -> tuple[Floats, Floats, Floats]:
        values, variances, degrees = np.array([one[:3] for one in self.estimates]).T
        return values, np.sqrt(variances), degrees.clip(max=1e6)
