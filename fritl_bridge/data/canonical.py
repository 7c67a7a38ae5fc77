"""A form of the data that is the same whatever the columns' order, names, units and signs."""

from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints


@dataclass(frozen=True)
class CanonicalData:
    #: Standardized columns with non-negative skew, in canonical order, each one contiguous.
    values: Floats
    #: The original position of each column.
    positions: Ints
    #: What each column was divided by; negative where its sign was flipped.
    scales: Floats


def canonicalize(values: Floats) -> CanonicalData:
    """Standardize, fix each sign, and sort the columns by how strongly they correlate."""
    rows, size = values.shape
    standard = np.empty((rows, size), order="F")
    scales, kurtosis = np.empty(size), np.empty(size)
    for index in range(size):
        # Dividing by the largest value first keeps the squares of extreme units in range.
        peak = np.abs(values[:, index]).max()
        column = values[:, index] / peak
        column -= column.mean()
        spread = column.std()
        column /= spread
        square = column * column
        skew = np.mean(square * column)
        lean = skew if abs(skew) > 1e-9 else column[np.argmax(square > 0.25)]
        sign = 1.0 if lean >= 0 else -1.0
        standard[:, index], scales[index] = sign * column, sign * spread * peak
        kurtosis[index] = np.mean(square * square)
    connection = ((standard.T @ standard / rows) ** 2).sum(axis=0)
    # Rounded so that true ties, as between two columns, fall to the next key and not to noise.
    order = np.lexsort((standard[0], kurtosis.round(8), connection.round(8)))
    return CanonicalData(np.asfortranarray(standard[:, order]), order, scales[order])


def neutral_names(size: int) -> list[str]:
    """Names to hand an engine. Tetrad's search order follows the hashes of the names."""
    return [f"X{number}" for number in range(1, size + 1)]
