"""Outliers: typing errors and glitches, which lie far out while the rest of their row does not.

A real extreme shows in the variable's causes or effects too, or is the end of a long tail.
"""

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.order import quantiles

#: In robust standard deviations, both within the column and from what the row predicts.
FAR = 4.0
#: A column with more far cells than this has heavy tails, and none of them is outlying.
MOST_OUTLIERS = 0.02
#: The share of an outlier's distance from the middle that the rest of its row leaves unexplained.
UNEXPLAINED = 0.6
MAX_PREDICTORS = 12


def outlying_cells(values: Floats, eligible: Bools) -> Bools:
    """For rows by columns without gaps. Only ``eligible`` columns can have any."""
    rows = len(values)
    far = np.zeros(values.shape, dtype=bool)
    for v in np.flatnonzero(eligible):
        far[:, v] = _beyond_its_tail(values[:, v])
    if not far.any():
        return far
    centred = values - np.median(values, axis=0)
    trimmed = np.where(far, 0, centred)
    trimmed /= trimmed.std(axis=0) + 1e-300
    clean, outlying = trimmed[~far.any(axis=1)], np.zeros_like(far)
    if len(clean) < rows / 2:
        clean = trimmed
    gram = clean.T @ clean
    scaled = centred / (np.where(far, 0, centred).std(axis=0) + 1e-300)
    for v in np.flatnonzero(far.any(axis=0) & (far.mean(axis=0) <= MOST_OUTLIERS)):
        others = [w for w in np.argsort(-np.abs(gram[v]), kind="stable") if w != v]
        others = others[: min(MAX_PREDICTORS, rows // 10)]
        ridge = 1e-9 * rows * np.eye(len(others))
        slopes = np.linalg.solve(gram[np.ix_(others, others)] + ridge, gram[others, v])
        predicted = scaled[:, others] @ slopes
        spread = (clean[:, v] - clean[:, others] @ slopes).std()
        surprise = np.abs(scaled[:, v] - predicted)
        outlying[:, v] = (
            far[:, v] & (surprise > FAR * spread) & (surprise > UNEXPLAINED * np.abs(scaled[:, v]))
        )
    # The slopes come from the ordinary rows, which cannot show the effect of a value that occurs
    # only in the others, such as a rare exposure. The rows that share it speak for one another.
    for w in np.flatnonzero(~eligible):
        sides = np.sign(centred[:, w]) * _beyond_its_tail(values[:, w])
        for group in (sides == side for side in np.unique(sides[sides != 0])):
            own = scaled[group]
            outlying[group] &= (own - np.median(own, axis=0)) * own > UNEXPLAINED * own**2
    return outlying


def _beyond_its_tail(column: Floats) -> Bools:
    """Each tail is measured by its own length, so that a skewed column keeps its long one."""
    outer_low, low, middle, high, outer_high = quantiles(column, [0.02, 0.1, 0.5, 0.9, 0.98])
    # For a normal column both limits stand at four standard deviations.
    below = min(middle - FAR / 1.28 * (middle - low), outer_low - 2.5 * (low - outer_low))
    above = max(middle + FAR / 1.28 * (high - middle), outer_high + 2.5 * (outer_high - high))
    return (column < below) | (column > above)
