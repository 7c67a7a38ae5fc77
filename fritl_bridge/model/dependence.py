"""Dependence of any shape between residuals and columns, from polynomials in their ranks."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.stats.compiled import allocating

#: Location, dispersion, skew and tails: a smooth test in the manner of Neyman (1937).
DEGREE = 4


def rank_features(column: Floats) -> Singles:
    """Orthonormal functions by rows, with zeros for those that few values cannot have."""
    order = np.argsort(column)
    return _by_ranks(column[order].astype(float), order)


@allocating
def _by_ranks(ordered: Floats, order: Ints) -> Singles:
    """By the three-term recurrence of orthogonal polynomials, in ranks that ties share."""
    rows = len(order)
    places, functions, first, distinct = np.empty(rows), np.zeros((DEGREE + 2, rows)), 0, 0
    for t in range(1, rows + 1):
        if t == rows or ordered[t] != ordered[first]:
            for tied in range(first, t):
                places[tied], functions[1, tied] = (first + t) / rows - 1, rows**-0.5
            first, distinct = t, distinct + 1
    found, size = np.zeros((DEGREE, rows), np.float32), 0.0
    for k in range(1, min(DEGREE + 1, distinct)):
        centre = squares = 0.0
        for t in range(rows):
            centre += places[t] * functions[k, t] ** 2
        for t in range(rows):
            functions[k + 1, t] = (places[t] - centre) * functions[k, t] - size * functions[
                k - 1, t
            ]
            squares += functions[k + 1, t] ** 2
        size = np.sqrt(squares)
        for t in range(rows):
            functions[k + 1, t] /= size
            found[k - 1, order[t]] = functions[k + 1, t]
    return found


def chi_squared(first: Singles, second: Singles) -> tuple[Floats, Floats]:
    """The statistic and its degrees of freedom, between each of two stacks of `rank_features`."""
    rows = first.shape[2]
    products = (first.reshape(-1, rows) @ second.reshape(-1, rows).T).astype(float)
    statistics = rows * (products.reshape(len(first), DEGREE, -1, DEGREE) ** 2).sum(axis=(1, 3))
    return statistics, np.outer(first.any(axis=2).sum(axis=1), second.any(axis=2).sum(axis=1))
