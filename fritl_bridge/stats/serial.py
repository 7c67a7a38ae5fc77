"""Whether rows depend on their neighbours, as in a time series or a drifting instrument."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from fritl_bridge.base.arrays import Floats, Ints

#: The chance that a table of independent rows has any column named.
LEVEL = 0.001
#: Two columns with this autocorrelation inflate the variance of their correlation by only 2%.
LEAST_AUTOCORRELATION = 0.1


def dependent_columns(values: Floats, previous: Ints) -> list[int]:
    """The columns whose rank autocorrelation is beyond chance and large enough to matter.

    ``previous[i]`` is the row before row i, or negative where there is none. Cells may be NaN.
    """
    correlations, scores = autocorrelations(values, previous)
    beyond_chance = np.abs(scores) > -ndtri(LEVEL / 2 / max(values.shape[1], 1))
    matters = np.abs(correlations) >= LEAST_AUTOCORRELATION
    return [int(column) for column in np.flatnonzero(beyond_chance & matters)]


def autocorrelations(values: Floats, previous: Ints) -> tuple[Floats, Floats]:
    """Each column's rank correlation with the previous row, and its z-score. Both 0 if unknown."""
    later = np.flatnonzero(previous >= 0)
    correlations, scores = np.zeros((2, values.shape[1]))
    for index, column in enumerate(values.T):
        seen = ~np.isnan(column)
        ranks = np.zeros(len(column))
        ranks[seen] = rankdata(column[seen]) - (seen.sum() + 1) / 2
        rows = later[seen[later] & seen[previous[later]]]
        products = ranks[rows] * ranks[previous[rows]]
        if not products.any():
            continue
        variance = np.mean(ranks[seen] ** 2)
        correlations[index] = np.clip(products.mean() / variance, -1, 1)
        # Two rare values that meet by chance give one huge product, which the second term allows
        # for. The first keeps a column in which they never meet from looking too regular.
        spread = max(len(rows) * variance**2, np.sum((products - products.mean()) ** 2))
        scores[index] = products.sum() / np.sqrt(spread)
    return correlations, scores
