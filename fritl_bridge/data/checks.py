"""What a table of finite numbers must satisfy before a search can start."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, listing, option, quoted

MAX_VARIABLES = 2000
#: Fisher's Z needs more rows than variables; this many more leaves it something to test with.
SPARE_ROWS = 10
FEW_ROWS = 100
FEW_VALUES = 10
#: The share of a column's variance that the others leave unexplained: error, then warning.
COLLINEAR, ALMOST_COLLINEAR = 1e-6, 1e-4

_BLOCK_CELLS = 2**19


def check_variable_count(names: Sequence[str]) -> None:
    if len(names) < 2:
        raise InputError(
            f"A causal graph needs at least two columns, but found {listing(names) or 'none'}. "
            f"If a file has more, set {option('delimiter')}."
        )
    if len(names) > MAX_VARIABLES:
        raise InputError(
            f"There are {len(names):,} variables; the limit is {MAX_VARIABLES:,}. "
            f"Choose some with {option('columns')}, or transpose a table whose rows are variables."
        )


def check_row_count(rows: int, size: int, dropped: int = 0) -> None:
    if rows < size + SPARE_ROWS:
        after = f" after dropping {dropped:,} with missing values" if dropped else ""
        raise InputError(
            f"Too few rows: {rows:,}{after}, and {size:,} columns need at least "
            f"{size + SPARE_ROWS:,}. Add rows, or choose fewer {option('columns')}. "
            "Rows must be observations, and columns variables."
        )


def check_values(names: Sequence[str], values: Floats) -> list[str]:
    """Refuse constant and collinear columns. Returns warnings about what runs but may mislead."""
    if constant := constant_columns(names, values):
        raise InputError(
            f"{_columns_are(constant)} constant, so can be neither cause nor effect. "
            f"Use {option('drop_columns')}."
        )
    correlation = _correlation(values)
    if found := _collinear(names, correlation, COLLINEAR):
        raise InputError(found)
    notes = [_collinear(names, correlation, ALMOST_COLLINEAR)]
    pairs = list(zip(names, values.T, strict=True))
    if few := [name for name, column in pairs if _has_few_values(column)]:
        notes.append(
            f"{_columns_are(few)} binary or few-valued ({FEW_VALUES} distinct values at most). "
            "The linear model can fit such a variable as a cause but hardly as an effect, so "
            "doubt any edge into one."
        )
    if counters := [name for name, column in pairs if _counts_rows(column)]:
        notes.append(
            f"{_columns_are(counters)} counting the rows. Unless that is a variable, such as time, "
            f"use {option('drop_columns')}."
        )
    if swayed := [name for name, column in pairs if name not in few and _has_outlier(column)]:
        notes.append(
            f"{_columns_are(swayed)} dominated by one row, which holds over half of the variance. "
            "One such row can make or hide an edge, so check it for a typing or coding error."
        )
    if len(values) < max(FEW_ROWS, 5 * len(names)):
        notes.append(
            f"{len(values):,} rows are few for {len(names):,} variables. The tests have little "
            "power, so expect missing edges and doubt the directions."
        )
    return [note for note in notes if note]


def constant_columns(names: Sequence[str], values: Floats) -> list[str]:
    """Those whose values differ by no more than rounding error."""
    low, high = values.min(axis=0), values.max(axis=0)
    flat = high / 2 - low / 2 <= 4 * np.finfo(float).eps * np.maximum(abs(low), abs(high))
    return [names[column] for column in np.flatnonzero(flat).tolist()]


def is_covariance_matrix(values: Floats) -> bool:
    """Square with a positive diagonal, and symmetric or with one triangle left empty."""
    size = len(values)
    if values.shape != (size, size) or size < 2 or not (values.diagonal() > 0).all():
        return False
    upper = np.triu_indices(size, 1)
    above, below = values[upper], values.T[upper]
    return bool(np.isnan(above).all() or np.isnan(below).all() or np.allclose(above, below))


def ends_with_totals(values: Floats) -> bool:
    """Whether the last row is the sum of the others, as at the foot of a spreadsheet."""
    if len(values) <= SPARE_ROWS:
        return False
    with np.errstate(all="ignore"):
        for column in values.T:
            total = np.nansum(column[:-1])
            if not abs(total - column[-1]) < 1e-3 * abs(total):
                return False
    return True


def _columns_are(names: Sequence[str]) -> str:
    return f"Column {quoted(names[0])} is" if len(names) == 1 else f"Columns {listing(names)} are"


def _has_few_values(column: Floats) -> bool:
    return all(len(np.unique(part)) <= FEW_VALUES for part in (column[:1000], column))


def _has_outlier(column: Floats) -> bool:
    scaled = column / np.abs(column).max()
    squares = (scaled - scaled.mean()) ** 2
    return len(column) >= FEW_ROWS and bool(2 * squares.max() > squares.sum())


def _counts_rows(column: Floats) -> bool:
    return bool(column[0] + 1 == column[1] and (column[:-1] + 1 == column[1:]).all())


def _correlation(values: Floats) -> Floats:
    """A block of rows at a time, so that a large table is not copied."""
    rows, size = values.shape
    # Dividing by the largest value first keeps the squares of extreme units in range.
    peak = np.maximum(-values.min(axis=0), values.max(axis=0))
    blocks = np.array_split(values, 1 + values.size // _BLOCK_CELLS)
    mean = sum((block / peak).sum(axis=0) for block in blocks) / rows
    products = np.zeros((size, size))
    for block in blocks:
        centred = block / peak - mean
        products += centred.T @ centred
    spread = np.sqrt(products.diagonal())
    correlation = products / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1)
    return correlation


def _collinear(names: Sequence[str], correlation: Floats, tolerance: float) -> str | None:
    """A message that names one set of collinear columns and all the columns to drop, if any."""
    # Pivoted Cholesky keeps the column that those already kept explain least, until none is left.
    _, pivots, rank, _ = lapack.dpstrf(correlation, tol=tolerance)
    kept, redundant = pivots[:rank] - 1, np.sort(pivots[rank:] - 1)
    if not len(redundant):
        return None
    weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[np.ix_(kept, redundant)])
    simplest = int(np.argmin((abs(weights) > tolerance**0.5).sum(axis=0)))
    target, ranked = redundant[simplest], kept[np.argsort(-abs(weights[:, simplest]))]
    # What is left of the target's variance as the others join its regression, one by one.
    factor = np.linalg.cholesky(correlation[np.ix_(ranked, ranked)])
    left = 1 - np.cumsum(np.linalg.solve(factor, correlation[ranked, target]) ** 2)
    needed = min(int((left > tolerance).sum()) + 1, rank)
    members = [names[column] for column in sorted([target, *ranked[:needed]])]
    how = "exactly" if left[needed - 1] < 1e-12 else "nearly"
    found = (
        f"Columns {listing(members, 40)} are {how} collinear: one is a linear function of the "
        f"rest{'' if how == 'exactly' else ' up to a trace of noise'}, which upsets the tests. "
    )
    if len(redundant) == 1:
        return f"{found}Leave one of them out with {option('drop_columns')}."
    return (
        f"{found}There are more such sets. Leaving out these {counted(len(redundant), 'column')} "
        f"with {option('drop_columns')} removes them all: "
        + ",".join(names[column] for column in redundant)
    )
