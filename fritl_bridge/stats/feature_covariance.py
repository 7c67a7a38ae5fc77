"""The covariance of two variables' kernel features, without evaluating a feature at any row.

Between two neighbouring centres each bump is a polynomial, to about 2e-6. So one compiled pass sums
the powers of the rows' offsets in each such cell, and the features' moments follow from those sums.
"""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.features import HEIGHT, REACH, SPACING

BAND = 2 * REACH + 2  # the bumps that are not negligible in one cell
TERMS = 6
_NODES = (1 + np.polynomial.chebyshev.chebpts1(TERMS)) / 2
_BUMPS = HEIGHT * np.exp(-((SPACING * (_NODES[:, None] + REACH - np.arange(BAND))) ** 2))
#: Powers by bumps.
_POLYNOMIALS = np.linalg.solve(np.vander(_NODES, increasing=True), _BUMPS)


def feature_covariances(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Within x, between x and y, and within y, for values whose centres are the integers."""
    (x_cells, x_sums, x_map), (y_cells, y_sums, y_map) = _tally(x), _tally(y)
    rows = len(x)
    x_mean, y_mean = x_sums[:, 0] @ x_map / rows, y_sums[:, 0] @ y_map / rows
    joint = _joint_sums(x, y, x_cells, y_cells, len(x_map), len(y_map))
    return (
        _products(x_sums, x_map) / rows - x_mean[:, None] * x_mean,
        x_map.T @ joint @ y_map / rows - x_mean[:, None] * y_mean,
        _products(y_sums, y_map) / rows - y_mean[:, None] * y_mean,
    )


def _products(sums: Floats, to_features: Floats) -> Floats:
    by_cell = sums.reshape(-1, TERMS, TERMS) @ to_features.reshape(-1, TERMS, to_features.shape[1])
    return to_features.T @ by_cell.reshape(to_features.shape)


@compiled
def _tally(values: Floats) -> tuple[Ints, Floats, Floats]:
    """The terms are the powers of the offset in each cell that holds a row.

    Returns each row's cell, each term's summed products with those of its cell, and the matrix that
    takes the terms to the features.
    """
    cells = np.empty(len(values), dtype=np.int64)
    for row in range(len(values)):
        cells[row] = np.floor(values[row])
    cells -= cells.min()
    numbers = np.zeros(cells.max() + 1, dtype=np.int64)
    for cell in cells:
        numbers[cell] = 1
    occupied = np.flatnonzero(numbers)
    first_bumps = np.zeros(len(occupied), dtype=np.int64)
    for number in range(len(occupied)):
        numbers[occupied[number]] = number
        if number:
            gap = occupied[number] - occupied[number - 1]
            first_bumps[number] = first_bumps[number - 1] + min(gap, BAND)
    powers = np.zeros((len(occupied), 2 * TERMS - 1))
    for row in range(len(values)):
        cell = cells[row] = numbers[cells[row]]
        offset, power = values[row] - np.floor(values[row]), 1.0
        for exponent in range(2 * TERMS - 1):
            powers[cell, exponent] += power
            power *= offset
    sums = np.empty((len(occupied) * TERMS, TERMS))
    to_features = np.zeros((len(sums), first_bumps[-1] + BAND))
    for term in range(len(sums)):
        number, exponent = divmod(term, TERMS)
        for other in range(TERMS):
            sums[term, other] = powers[number, exponent + other]
        for bump in range(BAND):
            to_features[term, first_bumps[number] + bump] = _POLYNOMIALS[exponent, bump]
    return cells, sums, to_features


@compiled
def _joint_sums(
    x: Floats, y: Floats, x_cells: Ints, y_cells: Ints, x_terms: int, y_terms: int
) -> Floats:
    joint = np.zeros((x_terms // TERMS, TERMS, y_terms // TERMS, TERMS))
    for row in range(len(x)):
        x_cell, x_offset = np.uint64(x_cells[row]), x[row] - np.floor(x[row])
        y_cell, y_offset = np.uint64(y_cells[row]), y[row] - np.floor(y[row])
        x_power = 1.0
        for i in range(TERMS):
            product = x_power
            for j in range(TERMS):
                joint[x_cell, i, y_cell, j] += product
                product *= y_offset
            x_power *= x_offset
    return joint.reshape((x_terms, y_terms))
