"""Dependence of any shape between residuals and columns, from polynomials in their ranks."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles

#: Location, dispersion, skew and tails: a smooth test in the manner of Neyman (1937).
DEGREE = 4


def rank_features(column: Floats) -> Singles:
    """Orthonormal functions by rows, with zeros for those that few values cannot have."""
    _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    places, roots = (2 * counts.cumsum() - counts) / len(column) - 1, np.sqrt(counts)[:, None]
    powers = np.vander(places, min(DEGREE + 1, len(counts)), increasing=True)
    functions = (np.linalg.qr(roots * powers)[0] / roots)[codes, 1:].T
    return np.pad(functions, ((0, DEGREE - len(functions)), (0, 0))).astype(np.float32)


def chi_squared(first: Singles, second: Singles) -> tuple[Floats, Floats]:
    """The statistic and its degrees of freedom, between each of two stacks of `rank_features`."""
    rows = first.shape[2]
    products = (first.reshape(-1, rows) @ second.reshape(-1, rows).T).astype(float)
    statistics = rows * (products.reshape(len(first), DEGREE, -1, DEGREE) ** 2).sum(axis=(1, 3))
    return statistics, np.outer(first.any(axis=2).sum(axis=1), second.any(axis=2).sum(axis=1))
