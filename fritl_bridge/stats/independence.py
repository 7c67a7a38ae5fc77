"""The kernel test of independence (HSIC, the unconditional KCI), linear in the number of rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincc

from fritl_bridge.arrays import Floats
from fritl_bridge.errors import InputError
from fritl_bridge.stats.features import Bumps, chunks

MIN_ROWS = 6


@dataclass(frozen=True)
class IndependenceResult:
    #: Rows times the biased HSIC estimate: ``trace(Kx H Ky H) / rows``.
    statistic: float
    p_value: float
    #: The ``w`` of the kernel ``exp(-(a - b)**2 / (2 * w**2))`` for x and for y, in their units.
    widths: tuple[float, float]


def independence_test(x: Any, y: Any) -> IndependenceResult:
    """Test whether two numeric variables are independent.

    The p-value comes from the gamma approximation of the KCI test. It assumes independent rows,
    and is conservative when one variable is a regression residual on the other.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 200)
    >>> independence_test(x, x**2).p_value < 0.001
    True
    """
    first, second = _checked("x", x), _checked("y", y)
    if len(first) != len(second):
        raise InputError(f"x has {len(first)} values but y has {len(second)}.")
    return kernel_test(first, second)


def kernel_test(x: Floats, y: Floats) -> IndependenceResult:
    rows = len(x)
    bumps_x, bumps_y = Bumps.covering(x), Bumps.covering(y)
    split = len(bumps_x.centres)
    size = split + len(bumps_y.centres)
    moments, mean = np.zeros((size, size)), np.zeros(size)
    for chunk in chunks(rows):
        features = np.vstack([bumps_x(x[chunk]), bumps_y(y[chunk])])
        moments += features @ features.T
        mean += features.sum(axis=1)
    covariance = moments / rows - np.outer(mean / rows, mean / rows)
    within_x, within_y = covariance[:split, :split], covariance[split:, split:]
    statistic = rows * float(np.sum(covariance[:split, split:] ** 2))
    null_mean = np.trace(within_x) * np.trace(within_y)
    null_variance = 2 * np.sum(within_x**2) * np.sum(within_y**2)
    p_value = gammaincc(null_mean**2 / null_variance, statistic * null_mean / null_variance)
    return IndependenceResult(statistic, float(p_value), (bumps_x.width, bumps_y.width))


def _checked(name: str, values: Any) -> Floats:
    try:
        array = np.squeeze(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers.") from None
    if array.ndim != 1 or len(array) < MIN_ROWS:
        raise InputError(f"{name} must be one column of at least {MIN_ROWS} numbers.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite values. Drop those rows first.")
    if array.min() == array.max():
        raise InputError(f"{name} is constant, so there is nothing to test.")
    return array
