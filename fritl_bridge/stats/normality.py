"""How far a noise is from Gaussian."""

import math
from typing import NamedTuple

from fritl_bridge.base.arrays import Floats

#: A noise counts as non-Gaussian below this p-value.
LEVEL = 0.01


class Normality(NamedTuple):
    skewness: float
    excess_kurtosis: float
    #: D'Agostino and Pearson's test, which combines the two.
    p_value: float


def normality(values: Floats) -> Normality:
    """The same p-value as SciPy's `normaltest`, whose call costs more than a whole small fit."""
    rows = len(values)
    centred = values - values.mean()
    square = centred * centred
    variance = float(square.sum()) / rows
    skewness = float(square @ centred) / rows / variance**1.5
    kurtosis = float(square @ square) / rows / variance**2
    # The test's approximations need 20 rows; fewer can show nothing anyway.
    statistic = _skew_z(skewness, rows) ** 2 + _tail_z(kurtosis, rows) ** 2 if rows >= 20 else 0.0
    return Normality(skewness, kurtosis - 3, math.exp(-statistic / 2))


def _skew_z(skewness: float, n: int) -> float:
    """D'Agostino's (1970) transformation to a standard normal."""
    standardized = skewness * math.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    tails = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = math.sqrt(2 * (tails - 1)) - 1
    return math.asinh(standardized * math.sqrt((w - 1) / 2)) / math.sqrt(math.log(w) / 2)


def _tail_z(kurtosis: float, n: int) -> float:
    """Anscombe and Glynn's (1983) transformation to a standard normal."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standardized = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    lean = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    lean *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / lean * (2 / lean + math.sqrt(1 + 4 / lean**2))
    root = math.cbrt((1 - 2 / a) / (1 + standardized * math.sqrt(2 / (a - 4)) or 1e-300))
    return (1 - 2 / (9 * a) - root) / math.sqrt(2 / (9 * a))
