"""What a table of numbers must satisfy before a search can start."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.data.timeline import rows_with_history

MAX_VARIABLES = 2000
#: Fisher's Z needs more rows than variables; this many more leaves it something to test with.
SPARE_ROWS = 10
MIN_ROWS, FEW_ROWS = 10, 100
#: The share of a column's variance that the others leave unexplained: error, then warning.
EXACTLY_COLLINEAR, ALMOST_COLLINEAR = 1e-12, 1e-4
#: A column that lacks this share of its cells is nearly all missing.
MOSTLY_MISSING = 0.8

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


def check_row_count(rows: int, dropped: int) -> None:
    if rows < MIN_ROWS:
        after = f" after dropping {dropped:,} with missing values" if dropped else ""
        raise InputError(
            f"Too few rows: {rows:,}{after}, and at least {MIN_ROWS} are needed. "
            "Rows must be observations, and columns variables."
        )


def check_history(previous: Ints, lags: int) -> list[str]:
    usable = rows_with_history(previous, lags)
    found = f"{usable:,} of the {len(previous):,} rows have {counted(lags, 'row')} just before them"
    advice = f"Check {option('time')} and how the rows are grouped, or lower {option('lags')}."
    if usable < MIN_ROWS:
        raise InputError(f"Too few rows: {found}, in the same series and with no gap. {advice}")
    return [f"Only {found}. {advice}"] if 2 * usable < len(previous) else []


def check_columns_vary(names: Sequence[str], values: Floats) -> None:
    known = {name: int((~np.isnan(c)).sum()) for name, c in zip(names, values.T, strict=True)}
    if empty := [name for name in names if known[name] < 2]:
        how = "Every value" if not any(map(known.get, empty)) else "Nearly every value"
        raise InputError(f"{how} of {listing(empty)} is missing. Use {option('drop_columns')}.")
    if constant := constant_columns(names, values):
        raise InputError(
            f"{columns_are(constant)} constant, so can be neither cause nor effect. "
            f"Use {option('drop_columns')}."
        )


def check_season(clock: Floats, season: float) -> None:
    if not (steps := np.fmax.reduce(clock) + 1) >= season:
        raise InputError(
            f"{option('season')} is {season:g} steps, which is longer than the series: it spans "
            f"{np.nan_to_num(steps):,.0f}. Give the number of rows in one cycle."
        )


def check_values(names: Sequence[str], values: Floats, computed: Collection[str] = ()) -> list[str]:
    """Refuse constant and collinear columns. Returns warnings about what runs but may mislead."""
    check_columns_vary(names, values)
    notes, measured = [], [name for name in names if name not in computed]
    own = values[:, [*map(names.index, measured)]] if computed else values
    if close := collinearity(measured, own, ALMOST_COLLINEAR):
        if exact := collinearity(measured, own, EXACTLY_COLLINEAR):
            raise InputError(exact)
        notes.append(close)
    if swayed := [name for name, c in zip(names, values.T, strict=True) if _has_outlier(c)]:
        notes.append(
            f"{columns_are(swayed)} dominated by one row, which holds over half of the variance. "
            "Check that row for a typing or coding error."
        )
    if len(values) < max(FEW_ROWS, 5 * len(names)):
        notes.append(
            f"{len(values):,} rows are few for {len(names):,} variables. The tests have little "
            "power, so expect missing edges and doubt the directions."
        )
    return notes


def missing_warning(missing: dict[str, int], gaps: Bools, first: str) -> str:
    rows, ranked = len(gaps), sorted(missing, key=lambda name: -missing[name])
    mostly = [name for name in ranked if missing[name] >= MOSTLY_MISSING * rows]
    opening = f"{columns_are(mostly)} nearly all missing; consider {option('drop_columns')}. "
    counts = [f"{missing[name]:,} in {quoted(name)}" for name in ranked[:12]]
    more = f" and more in {counted(len(ranked) - 12, 'other column')}" if ranked[12:] else ""
    return (
        f"{opening if mostly else ''}Missing cells: {sum(missing.values()):,} of {gaps.size:,}, "
        f"in {gaps.any(axis=1).sum():,} of {rows:,} rows ({', '.join(counts)}{more})"
        f", the first on {first}. Every row is used. That assumes that cells "
        "are missing at random: whether one is missing may depend on the row's known values, but "
        f"not on its own. {option('drop_missing')} uses only the complete rows."
    )


def constant_columns(names: Sequence[str], values: Floats) -> list[str]:
    """Those whose known values differ by no more than rounding error."""
    low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    flat = high / 2 - low / 2 <= 4 * np.finfo(float).eps * np.maximum(abs(low), abs(high))
    return [names[column] for column in np.flatnonzero(flat).tolist()]


def collinearity(names: Sequence[str], values: Floats, tolerance: float) -> str | None:
    """A message, if others explain all but ``tolerance`` of some column's variance."""
    complete = ~np.isnan(values).any(axis=1)
    if complete.sum() >= len(names) + SPARE_ROWS:
        block = values if complete.all() else values[complete]
        if not constant_columns(names, block):
            members, message = _collinear(names, _correlation(block), tolerance)
            if block is values or not members:
                return message
            # The complete rows may agree by chance where the other rows do not.
            if len(members) == len(names) or collinearity(
                [names[column] for column in members], values[:, members], tolerance
            ):
                return message
    # With so few complete rows any column is a sum of the others, so only pairs can be judged.
    scaled = values / np.fmax.reduce(abs(values), axis=0)
    pairs = pd.DataFrame(scaled).corr(min_periods=2 * SPARE_ROWS).to_numpy()
    for a, b in np.argwhere(np.triu(1 - pairs**2 < tolerance, 1))[:1]:
        correlation = np.array([[1, pairs[a, b]], [pairs[a, b], 1]])
        return _collinear([names[a], names[b]], correlation, tolerance)[1]
    return None


def is_covariance_matrix(values: Floats) -> bool:
    """Square with a positive diagonal, and symmetric or with one triangle left empty."""
    size = len(values)
    if values.shape != (size, size) or size < 2 or not (values.diagonal() > 0).all():
        return False
    upper = np.triu_indices(size, 1)
    above, below = values[upper], values.T[upper]
    return bool(np.isnan(above).all() or np.isnan(below).all() or np.allclose(above, below))


def columns_are(names: Sequence[str]) -> str:
    return f"Column {quoted(names[0])} is" if len(names) == 1 else f"Columns {listing(names)} are"


def _has_outlier(column: Floats) -> bool:
    squares = column[~np.isnan(column)]
    squares /= max(squares.max(), -squares.min())
    # The one row of a rare category is no error.
    varied = ((squares > squares.min()) & (squares < squares.max())).any()
    squares -= squares.mean()
    squares **= 2
    return len(squares) >= FEW_ROWS and bool(varied and 2 * squares.max() > squares.sum())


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


def _collinear(
    names: Sequence[str], correlation: Floats, tolerance: float
) -> tuple[list[int], str | None]:
    """One set of collinear columns, and a message that names it and all the columns to drop."""
    # Pivoted Cholesky keeps the column that those already kept explain least, until none is left.
    _, pivots, rank, _ = lapack.dpstrf(correlation, tol=tolerance)
    kept, redundant = pivots[:rank] - 1, np.sort(pivots[rank:] - 1)
    if not len(redundant):
        return [], None
    weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[np.ix_(kept, redundant)])
    simplest = int(np.argmin((abs(weights) > tolerance**0.5).sum(axis=0)))
    target, ranked = redundant[simplest], kept[np.argsort(-abs(weights[:, simplest]))]
    # What is left of the target's variance as the others join its regression, one by one.
    factor = np.linalg.cholesky(correlation[np.ix_(ranked, ranked)])
    left = 1 - np.cumsum(np.linalg.solve(factor, correlation[ranked, target]) ** 2)
    needed = min(int((left > tolerance).sum()) + 1, rank)
    members = sorted([target, *ranked[:needed]])
    how = "exactly" if left[needed - 1] < EXACTLY_COLLINEAR else "nearly"
    found = (
        f"Columns {listing([names[column] for column in members], 40)} are {how} collinear: one is "
        f"a linear function of the rest{'' if how == 'exactly' else ' up to a trace of noise'}. "
    )
    if len(redundant) == 1:
        return members, f"{found}If it was computed from them, use {option('drop_columns')}."
    return members, (
        f"{found}There are more such sets. Leaving out these {counted(len(redundant), 'column')} "
        f"with {option('drop_columns')} removes them all: "
        + ",".join(names[column] for column in redundant)
    )
