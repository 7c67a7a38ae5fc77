"""Whether rows depend on their neighbours, as in a time series or a drifting instrument."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.order import midranks

#: The chance that a table of independent rows has any column named.
LEVEL = 0.001
#: Two columns with this autocorrelation inflate the variance of their correlation by under 5%.
LEAST_AUTOCORRELATION = 0.15
#: Enough to follow what a sort key does to another column, with rows to spare in each. A column
#: with more values than there are bins is no factor, and is a key only if it rises or falls.
SORTING_BINS, LEAST_BIN = 50, 20


def dependent_columns(values: Floats, previous: Ints) -> list[int]:
    """The columns whose rank autocorrelation is beyond chance and large enough to matter.

    ``previous[i]`` is the row before row i, or negative where there is none. Cells may be NaN.
    """
    correlations, scores = autocorrelations(values, previous)
    beyond_chance = np.abs(scores) > -ndtri(LEVEL / 2 / max(values.shape[1], 1))
    matters = np.abs(correlations) >= LEAST_AUTOCORRELATION
    return [int(column) for column in np.flatnonzero(beyond_chance & matters)]


def beyond_sorting(values: Floats, clusters: Ints | None = None) -> Floats:
    """The table without the trace of its sort keys, if it is sorted by one column or by several.

    Sorting makes independent rows resemble their neighbours. The keys cut the table into blocks,
    in which such rows are still in random order, so only the differences within a block are kept.
    ``clusters`` are blocks from the start, and may each be sorted in turn.
    """
    rows = len(values)
    blocks, is_last = np.zeros(rows, dtype=int), False
    if clusters is not None:
        blocks = _runs(blocks, clusters)
        if blocks[-1] >= len(np.unique(clusters)) or not _keys(values, blocks):
            return _from_earlier_means(values, clusters)
    while keys := _keys(values, blocks):
        outer = min(keys, key=lambda key: keys[key][-1])
        # A key that leaves rows no neighbours to compare acts as a trend within the blocks.
        if is_last := rows / (keys[outer][-1] + 1) < (2 if _is_factor(values[:, outer]) else 3):
            blocks = _runs(blocks, _places(blocks) // max(rows // SORTING_BINS, LEAST_BIN))
            break
        blocks = keys[outer]
    if not (is_last or blocks.any()):
        return values
    # Normal scores, with ties broken at random, so that a rare value is like any other.
    ranks = pd.DataFrame(values).sample(frac=1, random_state=0).rank(method="first").sort_index()
    scores = ndtri((ranks - 0.5) / ranks.count())
    if is_last:
        scores = _without_trend(scores, blocks)
        scores[[*keys]] = np.nan
    return _from_earlier_means(scores.to_numpy(), blocks)


def _from_earlier_means(values: Floats, blocks: Ints) -> Floats:
    """Departures from a block's mean sum to zero, and so correlate. Those from the mean of its
    earlier rows (Helmert's contrasts) do not."""
    scores = pd.DataFrame(values)
    earlier = scores.notna().groupby(blocks).cumsum() - 1
    means = (scores.groupby(blocks).cumsum() - scores) / earlier.where(earlier > 0)
    return np.asarray(scores - means)


def _without_trend(scores: pd.DataFrame, blocks: Ints) -> pd.DataFrame:
    """Less the course that the blocks have in common, which may be steeper in some than others."""
    scores = scores - scores.groupby(blocks).transform("mean")
    trend = scores.groupby(_places(blocks)).transform("mean")
    rest = scores - trend
    products, squares = ((own * trend).groupby(blocks).transform("sum") for own in (rest, trend))
    steeper = trend * (products / squares).fillna(0)
    # A slope takes one of a block's degrees of freedom, which itself makes a short block's rows
    # correlate. So the slopes must explain twice what chance would.
    degrees = len(blocks) / (blocks[-1] + 1) - 1
    return rest - steeper * ((steeper**2).sum() * degrees > 2 * (rest**2).sum())


def _keys(values: Floats, blocks: Ints) -> dict[int, Ints]:
    """The columns by which every block is sorted, each with the finer blocks that it makes."""
    found = {}
    for index, column in enumerate(values.T):
        seen = ~np.isnan(column)
        if seen.any() and _is_sorted(column[seen], blocks[seen]):
            codes = pd.Series(column).rank(method="dense")
            # A gap amid equal values is one of them. Other gaps, as at the end, are a block.
            codes = codes.ffill().where(codes.ffill() == codes.bfill(), 0)
            found[index] = _runs(blocks, codes.to_numpy(dtype=int))
    return found


def _is_sorted(column: Floats, blocks: Ints) -> bool:
    inside = np.diff(blocks) == 0
    steps = np.diff(column)[inside]
    if (steps >= 0).all() or (steps <= 0).all():
        return bool(steps.any())
    if not _is_factor(column):
        return False
    # A factor's levels may come in any order: each in one run, or in the same order every time.
    levels = pd.factorize(column)[0]
    runs = _runs(blocks, levels)[-1] + 1
    is_grouped = runs == len(np.unique(blocks * SORTING_BINS + levels)) <= len(column) / 2
    return bool(is_grouped or (np.diff(levels)[inside] >= 0).all())


def _is_factor(column: Floats) -> bool:
    most = min(SORTING_BINS, len(column) / 2)
    return all(len(pd.unique(part)) <= most for part in (column[: 2 * SORTING_BINS], column))


def _runs(blocks: Ints, codes: Ints) -> Ints:
    """Each row's number among the stretches of one block and one code."""
    return np.cumsum(np.r_[False, (np.diff(blocks) != 0) | (np.diff(codes) != 0)])


def _places(blocks: Ints) -> Ints:
    """How many rows of its block come before each row."""
    return np.arange(len(blocks)) - np.searchsorted(blocks, blocks)


def autocorrelations(values: Floats, previous: Ints) -> tuple[Floats, Floats]:
    """Each column's rank correlation with the previous row, and its z-score. Both 0 if unknown."""
    later = np.flatnonzero(previous >= 0)
    correlations, scores = np.zeros((2, values.shape[1]))
    for index, column in enumerate(values.T):
        seen = ~np.isnan(column)
        ranks = np.zeros(len(column))
        ranks[seen] = midranks(column[seen]) - (seen.sum() + 1) / 2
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
