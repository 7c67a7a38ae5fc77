"""The kernel test for variables that were computed with estimated coefficients.

A residual is uncorrelated with its regressor by construction, which removes the largest part of
the statistic's null variation; the plain test then hardly ever rejects. Here each row's share of
the statistic is corrected by its first-order influence on the coefficients, and the null
distribution is the weighted chi-squared that the corrected shares imply.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.features import CHUNK_ROWS, Bumps, chunks

COMPONENTS = 6  # leading eigenfunctions of each kernel


@dataclass(frozen=True)
class Estimated:
    """``values = target - coefficients @ regressors``, where the coefficients' error is the mean
    over rows of ``values * leverage``. Both matrices are coefficients by rows, and may be empty.
    """

    values: Floats
    regressors: Floats
    leverage: Floats

    @cached_property
    def eigenfunctions(self) -> tuple[Floats, Floats]:
        """The kernel's leading features, centred, and their derivatives."""
        values = self.values
        sample = values[:: -(-len(values) // CHUNK_ROWS)]
        if sample.min() == sample.max():
            sample = values
        bumps = Bumps.covering(sample)
        features = bumps(sample)
        centred = features - features.mean(axis=1, keepdims=True)
        basis = np.linalg.eigh(centred @ centred.T)[1][:, -COMPONENTS:].T
        both = np.vstack([basis, basis * bumps.centres])
        found = np.empty((2 * len(basis), len(values)))
        for chunk in chunks(len(values)):
            found[:, chunk] = both @ (
                bumps(values[chunk]) if len(values) > CHUNK_ROWS else features
            )
        level, slope = found[: len(basis)], found[len(basis) :]
        slope -= level * ((values - bumps.origin) / bumps.width)
        slope *= 2 / bumps.width
        level -= level.mean(axis=1, keepdims=True)
        return level, slope


def calibrated_p_value(first: Estimated, second: Estimated) -> float:
    rows = len(first.values)
    (a, slope_a), (b, slope_b) = first.eigenfunctions, second.eigenfunctions
    size, own = len(a) * len(b), len(first.regressors)
    count = own + len(second.regressors)
    moments, sensitivity = np.zeros((size + count, size + count)), np.zeros((count, len(a), len(b)))
    for chunk in chunks(rows):
        influences = [side.leverage[:, chunk] * side.values[chunk] for side in (first, second)]
        shares = np.vstack([_products(a[:, chunk], b[:, chunk]), *influences])
        moments += shares @ shares.T
        sensitivity[:own] += (first.regressors[:, None, chunk] * slope_a[:, chunk]) @ b[:, chunk].T
        sensitivity[own:] += a[:, chunk] @ (
            second.regressors[:, None, chunk] * slope_b[:, chunk]
        ).swapaxes(1, 2)
    correction = np.hstack([np.eye(size), -sensitivity.reshape(count, size).T / rows])
    null = correction @ moments @ correction.T / rows
    return _weighted_chi2_tail(float(np.sum((a @ b.T) ** 2)) / rows, null)


def _products(a: Floats, b: Floats) -> Floats:
    return (a[:, None] * b).reshape(len(a) * len(b), -1)


def _weighted_chi2_tail(statistic: float, covariance: Floats) -> float:
    """P(|Z|^2 > statistic) for Z ~ N(0, covariance), by a gamma with the same three moments."""
    mean, second = np.trace(covariance), np.sum(covariance**2)
    third = np.sum((covariance @ covariance) * covariance)
    if third <= 0:
        return 1.0
    freedom = second**3 / third**2
    shifted = freedom + (statistic - mean) * second / third
    return float(gammaincc(freedom / 2, max(shifted, 0) / 2))
