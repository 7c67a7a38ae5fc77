"""The covariance of two variables' kernel features, without evaluating a feature at any row.

Between two neighbouring centres each bump is a polynomial, to about 2e-6. So one compiled pass sums
the powers of the rows' offsets in each such cell, and the features' moments follow from those sums.
Heavy tails spread over hundreds of cells, but few pairs of cells hold a row, so only those pairs
are visited, and no matrix over all the features is formed.
"""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.stats.compiled import allocating
from fritl_bridge.stats.features import HEIGHT, REACH, SPACING

BAND = 2 * REACH + 2  # the bumps that are not negligible in one cell
TERMS = 6
_NODES = (1 + np.polynomial.chebyshev.chebpts1(TERMS)) / 2
_BUMPS = HEIGHT * np.exp(-((SPACING * (_NODES[:, None] + REACH - np.arange(BAND))) ** 2))
#: Powers by bumps.
_POLYNOMIALS = np.linalg.solve(np.vander(_NODES, increasing=True), _BUMPS)
_TERM_PRODUCTS = _POLYNOMIALS @ _POLYNOMIALS.T
_EXPONENTS = np.add.outer(np.arange(TERMS), np.arange(TERMS))


class Features:
    """Those of one variable, from values whose centres are the integers."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.cells, self.first_bumps, powers, self.mean = _tally(values)
        sums = np.ascontiguousarray(powers[:, _EXPONENTS]) / len(values)
        #: The trace of their covariance matrix, and the sum of its squares.
        self.trace = float(
            sums.sum(axis=0).ravel() @ _TERM_PRODUCTS.ravel() - self.mean @ self.mean
        )
        first = self.first_bumps
        self.squares = _sum_of_squares(
            np.arange(len(sums)), first, first, sums, self.mean, self.mean
        )

    def squared_covariance(self, other: "Features") -> float:
        """The sum of the squared covariances between these features and the other's."""
        counts = len(self.first_bumps), len(other.first_bumps)
        pairs, sums = _joint_sums(self.values, other.values, self.cells, other.cells, *counts)
        x_first, y_first = (
            self.first_bumps[pairs // counts[1]],
            other.first_bumps[pairs % counts[1]],
        )
        sums /= len(self.values)
        return _sum_of_squares(np.argsort(pairs), x_first, y_first, sums, self.mean, other.mean)


@allocating
def _tally(values: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Number the cells that hold a row.

    Returns each row's cell, each cell's first bump, its summed powers of the offset, and the
    features' means.
    """
    cells = np.empty(len(values), dtype=np.int64)
    lowest = highest = int(np.floor(values[0]))
    for row in range(len(values)):
        cell = cells[row] = int(np.floor(values[row]))
        lowest, highest = min(lowest, cell), max(highest, cell)
    numbers = np.zeros(highest - lowest + 1, dtype=np.int64)
    for row in range(len(values)):
        numbers[cells[row] - lowest] = 1
    first_bumps = np.empty(min(len(numbers), len(values)), dtype=np.int64)
    count = first = previous = 0
    for cell in range(len(numbers)):
        if numbers[cell]:
            first += min(cell - previous, BAND)
            numbers[cell], first_bumps[count] = count, first
            count, previous = count + 1, cell
    powers = np.zeros((count, 2 * TERMS - 1))
    for row in range(len(values)):
        cell = cells[row] = numbers[cells[row] - lowest]
        offset, power = values[row] - np.floor(values[row]), 1.0
        for exponent in range(2 * TERMS - 1):
            powers[cell, exponent] += power
            power *= offset
    mean = np.zeros(first + BAND)
    for cell in range(count):
        for term in range(TERMS):
            share = powers[cell, term] / len(values)
            for bump in range(BAND):
                mean[first_bumps[cell] + bump] += share * _POLYNOMIALS[term, bump]
    return cells, first_bumps[:count], powers, mean


@allocating
def _joint_sums(
    x: Floats, y: Floats, x_cells: Ints, y_cells: Ints, x_count: int, y_count: int
) -> tuple[Ints, Floats]:
    """The pairs of cells that hold a row, and the summed products of the offsets' powers there."""
    slots = np.zeros(x_count * y_count, dtype=np.int32)
    pairs = np.empty(min(len(x), len(slots)), dtype=np.int64)
    count = 0
    for row in range(len(x)):
        pair = x_cells[row] * y_count + y_cells[row]
        if not slots[pair]:
            pairs[count] = pair
            count = slots[pair] = count + 1
    sums = np.zeros((count, TERMS, TERMS))
    for row in range(len(x)):
        slot = np.uint64(slots[x_cells[row] * y_count + y_cells[row]] - 1)
        x_offset, y_offset = x[row] - np.floor(x[row]), y[row] - np.floor(y[row])
        x_power = 1.0
        for i in range(TERMS):
            product = x_power
            for j in range(TERMS):
                sums[slot, i, j] += product
                product *= y_offset
            x_power *= x_offset
    return pairs[:count], sums


@allocating
def _sum_of_squares(
    order: Ints, x_first: Ints, y_first: Ints, sums: Floats, x_mean: Floats, y_mean: Floats
) -> float:
    """Of a covariance matrix, one row at a time. ``order`` sorts the pairs by ``x_first``."""
    # A pair of cells adds to BAND rows, so only that many are open at once.
    open_rows, half = np.zeros((BAND, len(y_mean))), np.zeros((TERMS, BAND))
    total, done = 0.0, 0
    for feature in range(len(x_mean)):
        while done < len(order) and x_first[order[done]] == feature:
            pair, done = order[done], done + 1
            for i in range(TERMS):
                for column in range(BAND):
                    value = 0.0
                    for j in range(TERMS):
                        value += sums[pair, i, j] * _POLYNOMIALS[j, column]
                    half[i, column] = value
            start = np.uint64(y_first[pair])
            for bump in range(BAND):
                row = np.uint64((feature + bump) % BAND)
                for column in range(BAND):
                    value = 0.0
                    for i in range(TERMS):
                        value += _POLYNOMIALS[i, bump] * half[i, column]
                    open_rows[row, start + np.uint64(column)] += value
        row, mean = np.uint64(feature % BAND), x_mean[feature]
        for column in range(len(y_mean)):
            total += (open_rows[row, column] - mean * y_mean[column]) ** 2
            open_rows[row, column] = 0.0
    return total
