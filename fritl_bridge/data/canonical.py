"""A form of the data that is the same whatever the columns' order, names, units and signs."""

from collections.abc import Sequence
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


def canonicalize(values: Floats, categorical: Sequence[int] = ()) -> CanonicalData:
    """Standardize, fix each sign, and sort the columns by how strongly they correlate.

    Gaps stay. The codes of a ``categorical`` column, which mean nothing, give way to scores.
    """
    rows, size = values.shape
    standard, gaps = np.zeros((rows, size), order="F"), np.isnan(values)
    scales, kurtosis = np.empty(size), np.empty(size)
    for index in sorted(range(size), key=categorical.__contains__):
        seen = ~gaps[:, index] if gaps[:, index].any() else slice(None)
        column = values[seen, index]
        if index in categorical:
            column = _level_scores(values, index, standard, categorical)[column.astype(int)]
        # Dividing by the largest value first keeps the squares of extreme units in range.
        peak = np.abs(column).max()
        column = column / peak
        column -= column.mean()
        spread = column.std()
        column /= spread
        square = column * column
        skew = np.mean(square * column)
        lean = skew if abs(skew) > 1e-9 else column[np.argmax(square > 0.25)]
        sign = 1.0 if lean >= 0 else -1.0
        standard[seen, index], scales[index] = sign * column, sign * spread * peak
        kurtosis[index] = np.mean(square * square)
    connection = ((standard.T @ standard / rows) ** 2).sum(axis=0)
    # Rounded so that true ties, as between two columns, fall to the next key and not to noise.
    order = np.lexsort((standard[0], kurtosis.round(8), connection.round(8)))
    np.copyto(standard, np.nan, where=gaps)
    _reorder(standard, order.tolist())
    return CanonicalData(standard, order, scales[order])


def _reorder(values: Floats, order: list[int]) -> None:
    """The columns, in place, since a long table is costly to copy."""
    places = [*range(len(order))]
    for at, wanted in enumerate(order):
        if (other := places.index(wanted)) != at:
            values[:, at], values[:, other] = values[:, other], values[:, at].copy()
            places[at], places[other] = places[other], places[at]


def _level_scores(
    values: Floats, index: int, standard: Floats, categorical: Sequence[int]
) -> Floats:
    """The scores of a column's levels that go most closely with the other columns."""
    levels = _indicators(values[:, index])
    means = [levels.T @ np.delete(standard, categorical, axis=1)]
    means += [levels.T @ _indicators(values[:, other]) for other in categorical if other != index]
    leading = np.linalg.svd(np.hstack(means), full_matrices=False)[0][:, 0]
    codes = values[:, index]
    counts = np.bincount(codes[~np.isnan(codes)].astype(int))
    scores = leading / np.sqrt(np.maximum(counts, 1))
    scores *= np.sign(counts @ scores**3) or 1.0
    # Levels must stay apart even where nothing tells them apart; the first to appear goes first.
    first_rows = [np.argmax(codes == code) for code in range(len(counts))]
    ranks = np.argsort(np.lexsort((first_rows, scores.round(9))))
    return scores + ranks / len(ranks) * 0.05 * (np.ptp(scores) or 1.0)


def _indicators(codes: Floats) -> Floats:
    """Rows by levels: centred, and scaled so that rare levels count for no more than others."""
    seen = np.equal.outer(codes, np.arange(np.nanmax(codes) + 1)).astype(float)
    shares = seen.mean(axis=0)
    return (seen - shares) / np.sqrt(np.maximum(shares, 1e-12))


def neutral_names(size: int) -> list[str]:
    """Names to hand an engine. Tetrad's search order follows the hashes of the names."""
    return [f"X{number}" for number in range(1, size + 1)]
