"""How far a noise is from Gaussian."""

import math
from typing import NamedTuple

import numpy as np

from fritl_bridge.arrays import Floats

#: A noise counts as non-Gaussian below this p-value.
LEVEL = 0.01


class Normality(NamedTuple):
    skewness: float
    excess_kurtosis: float
    #: D'Agostino and Pearson's test, which combines the two.
    p_value: float


def normality(values: Floats) -> Normality:
    from scipy.stats import normaltest

    z = (values - values.mean()) / values.std()
    square = z * z
    # The test's approximation needs 20 rows; fewer can show nothing anyway.
    p_value = float(normaltest(z).pvalue) if len(z) >= 20 else 1.0
    return Normality(
        float(np.mean(square * z)),
        float(np.mean(square * square)) - 3,
        1.0 if math.isnan(p_value) else p_value,
    )
