"""The kernel test of independence (HSIC, the unconditional KCI), linear in the number of rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincc

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.stats.features import SPACING, kernel_width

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

    Returns
    -------
    object
        With the ``statistic``, the ``p_value`` and the two kernels' ``widths``.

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
    # Imported late, so that a run of Stage I alone loads no compiler.
    from fritl_bridge.stats.feature_covariance import Features

    rows, widths = len(x), (kernel_width(x), kernel_width(y))
    first = Features((x - x.mean()) / (widths[0] * SPACING))
    second = Features((y - y.mean()) / (widths[1] * SPACING))
    statistic = rows * first.squared_covariance(second)
    null_mean = first.trace * second.trace
    null_variance = 2 * first.squares * second.squares
    p_value = gammaincc(null_mean**2 / null_variance, statistic * null_mean / null_variance)
    return IndependenceResult(statistic, float(p_value), widths)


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
    if not 1e-150 < np.abs(array).max() < 1e150:
        raise InputError(f"{name} is too large or too small to compute with. Change its units.")
    return array
