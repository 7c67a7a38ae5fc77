"""Whether rows depend on their neighbours, as in a time series or a drifting instrument."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Ints

#: The chance that a table of independent rows has any column named.
LEVEL = 0.001
#: Two columns with this autocorrelation inflate the variance of their correlation by under 5%.
LEAST_AUTOCORRELATION = 0.15
#: Enough to follow what a sort key does to another column, with rows to spare in each.
SORTING_BINS, LEAST_BIN = 50, 20


def dependent_columns(values: Floats, previous: Ints) -> list[int]:
    """The columns whose rank autocorrelation is beyond chance and large enough to matter.

    ``previous[i]`` is the row before row i, or negative where there is none. Cells may be NaN.
    """
    correlations, scores = autocorrelations(values, previous)
    beyond_chance = np.abs(scores) > -ndtri(LEVEL / 2 / max(values.shape[1], 1))
    matters = np.abs(correlations) >= LEAST_AUTOCORRELATION
    return [int(column) for column in np.flatnonzero(beyond_chance & matters)]


def beyond_sorting(values: Floats) -> Floats:
    """The table with the trace of its sort key removed, if it is sorted by a column.

    Sorting makes independent rows resemble their neighbours. Each column becomes its departure
    from the mean of the rows with a like key, and the key itself becomes constant.
    """
    steps = (np.diff(column[~np.isnan(column)]) for column in values.T)
    is_sorted = (step.any() and ((step >= 0).all() or (step <= 0).all()) for step in steps)
    key = next((index for index, answer in enumerate(is_sorted) if answer), None)
    if key is None:
        return values
    width = max(len(values) / SORTING_BINS, LEAST_BIN)
    ranks = np.nan_to_num(_ranks(values[:, key]), nan=-width)
    bins = np.floor(ranks / width).astype(int) + 1
    rest = np.zeros(values.shape)
    for index, column in enumerate(values.T):
        if index != key:
            column = _ranks(column)
            counts = np.bincount(bins, ~np.isnan(column)).clip(1)
            rest[:, index] = column - (np.bincount(bins, np.nan_to_num(column)) / counts)[bins]
    return rest


def autocorrelations(values: Floats, previous: Ints) -> tuple[Floats, Floats]:
    """Each column's rank correlation with the previous row, and its z-score. Both 0 if unknown."""
    later = np.flatnonzero(previous >= 0)
    correlations, scores = np.zeros((2, values.shape[1]))
    for index, column in enumerate(values.T):
        seen = ~np.isnan(column)
        ranks = np.zeros(len(column))
        ranks[seen] = _ranks(column[seen]) - (seen.sum() + 1) / 2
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


def _ranks(column: Floats) -> Floats:
    """Ties share theirs, and gaps stay. SciPy's would add a second to the start of every run."""
    ranks: Floats = pd.Series(column).rank().to_numpy()
    return ranks
