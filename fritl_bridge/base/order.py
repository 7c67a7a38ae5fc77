"""Quantiles, ranks and keys for sorting. NumPy's and pandas' own are slow on small tables."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fritl_bridge.base.arrays import Bools, Floats, Ints


def quantiles(column: Floats, shares: ArrayLike) -> Floats:
    """As `numpy.quantile` has them by default, for a column without gaps."""
    ordered, places = np.sort(column), np.multiply(shares, len(column) - 1)
    below = places.astype(int)
    low, high = ordered[below], ordered[np.minimum(below + 1, len(column) - 1)]
    return np.asarray(low + (high - low) * (places - below))


def row_keys(table: Ints | Bools) -> NDArray[np.void]:
    """One item for each row of numbers that are not negative, which sorts as the row does."""
    cells = np.ascontiguousarray(table, np.min_scalar_type(int(table.max())).newbyteorder(">"))
    return cells.view(f"V{cells[0].nbytes}").ravel()


def midranks(column: Floats) -> Floats:
    """From 1, for a column without gaps. Ties share theirs."""
    order, ranks = np.argsort(column), np.empty(len(column))
    ordered, is_bound = column[order], np.ones(len(column) + 1, dtype=bool)
    is_bound[1:-1] = ordered[1:] != ordered[:-1]
    bounds = np.flatnonzero(is_bound)
    ranks[order] = np.repeat((bounds[:-1] + bounds[1:] + 1) / 2, bounds[1:] - bounds[:-1])
    return ranks
