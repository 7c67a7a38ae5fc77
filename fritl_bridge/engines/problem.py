"""What an engine is asked, in a form that can be sent to another process."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.settings import Settings

FISHER_Z, KCI = "fisher-z", "kci"
TEST_WISE, CHI_SQUARE, MIXED = "test-wise fisher-z", "chi-square", "degenerate-gaussian"

# Each test holds about a dozen matrices of rows x rows, and takes time cubic in the rows.
KCI_MAX_ROWS = 5000
#: Past this many rows x columns x columns, tests that each read every row take too long.
ROW_TESTS_MAX_SIZE = 1_000_000
#: The depth at which a search stops by default where larger sets cost too much or say too little.
SHALLOW_DEPTH = 3
#: With more columns than this, the default preset keeps to `SHALLOW_DEPTH`.
MANY_COLUMNS = 50
#: Fisher Z given k variables has rows - k - 3 degrees of freedom.
_FEWEST_ROWS = 4

_TEST_NOTES = {
    TEST_WISE: "Stage I ran each Fisher Z test on the rows that are complete for it.",
    CHI_SQUARE: "Stage I used the engine's contingency-table test, as all columns are categories.",
    MIXED: "Stage I used Tetrad's degenerate Gaussian test, which has an indicator per category.",
}


@dataclass(frozen=True)
class Problem:
    names: tuple[str, ...]
    rows: int
    correlation: Floats
    #: The table itself, with NaN for a missing cell. None for Fisher Z, which needs no rows.
    values: Floats | None
    #: The user's, with the depth and Possible-D-SEP bounded where the table calls for it.
    settings: Settings
    test: str = FISHER_Z
    #: The number of categories of each column; 0 for a column of numbers.
    levels: tuple[int, ...] = ()
    #: How the search departs from a plain one, in sentences for the user.
    notes: tuple[str, ...] = ()
    #: Whether the PAG is only the refine stage's start, and its evidence only goes on record.
    is_start: bool = False

    @classmethod
    def of(
        cls,
        values: Floats,
        names: Sequence[str],
        settings: Settings,
        discrete: Sequence[bool] = (),
        own_tests: Sequence[str] = (),
    ) -> "Problem":
        """Choose the test that suits the table, among Fisher Z, KCI and the ``own_tests``."""
        codes, levels = _recoded(values, discrete)
        present = ~np.isnan(values)
        test, notes = _choose_test(present, levels, settings, own_tests)
        if test == KCI:
            values = _kernel_rows(values, present)
        rows = len(values)
        if test == FISHER_Z and not present.all():
            # The rows that a test of two columns given a third would have.
            rows = max(int(rows * present.mean() ** 3), min(rows, _FEWEST_ROWS))
        if test not in (FISHER_Z, KCI):
            values = np.where(levels, codes, _standardized(values))
        bounded, bounds = _bounded(settings, test, rows, len(names))
        table = None if test == FISHER_Z else values
        correlation = correlation_matrix(values)
        return cls(tuple(names), rows, correlation, table, bounded, test, levels, (*notes, *bounds))

    @property
    def possible_dsep(self) -> bool:
        return self.settings.runs_possible_dsep(len(self.names))


def _recoded(values: Floats, discrete: Sequence[bool]) -> tuple[Floats, tuple[int, ...]]:
    """The categories that occur, numbered from 0. A resample may lack some."""
    levels = [0] * values.shape[1]
    if any(discrete):
        values = values.astype(float)
    for column in np.flatnonzero(discrete):
        seen = ~np.isnan(values[:, column])
        found, values[seen, column] = np.unique(values[seen, column], return_inverse=True)
        levels[column] = len(found)
    return values, tuple(levels)


def _choose_test(
    present: Bools, levels: tuple[int, ...], settings: Settings, own_tests: Sequence[str]
) -> tuple[str, list[str]]:
    rows, size = present.shape
    # To Fisher Z, two categories coded 0 and 1 are their own indicator.
    gaps, categories = not present.all(), max(levels) > 2
    as_numbers = ["Stage I took each category for a number."] if categories else []
    if settings.test == KCI:
        complete = f"Stage I's kernel test used the {present.all(axis=1).sum():,} complete rows."
        return KCI, [*as_numbers, *([complete] if gaps else [])]
    suited = {CHI_SQUARE: all(levels), MIXED: categories, TEST_WISE: gaps}
    offered = [test for test in suited if suited[test] and test in own_tests]
    if offered and rows * size**2 > ROW_TESTS_MAX_SIZE:
        why = "The table is too large for tests that each read every row."
    elif offered and gaps and _fewest_rows_of_a_test(present, settings) < _FEWEST_ROWS * 2:
        why = "Some tests would have too few complete rows."
    elif offered:
        test = offered[0]
        deleted = ["Each test used the rows that are complete for it."] if gaps else []
        return test, [_TEST_NOTES[test], *(as_numbers if test == TEST_WISE else deleted)]
    else:
        why = ""
    pairwise = (
        "Stage I ran Fisher Z on correlations from the rows that are complete for each pair, so "
        "its p-values are approximate."
    )
    notes = [*as_numbers, *([pairwise] if gaps else [])]
    return FISHER_Z, [why or "The engine has no test for such a table.", *notes] if notes else []


def _fewest_rows_of_a_test(present: Bools, settings: Settings) -> float:
    """Exact for pairs. For larger sets, as if the emptiest columns had independent gaps."""
    columns = 2 + (SHALLOW_DEPTH if settings.depth is None else settings.depth)
    expected = len(present) * np.sort(present.mean(axis=0))[:columns].prod()
    return float(min(expected, (present.T.astype(float) @ present).min()))


def _kernel_rows(values: Floats, present: Bools) -> Floats:
    complete = values[present.all(axis=1)]
    if len(complete) > KCI_MAX_ROWS:
        raise InputError(
            f"The kci test takes at most {KCI_MAX_ROWS:,} rows, and the data have "
            f"{len(complete):,}. Use the fisher-z test, or a sample of the rows."
        )
    if len(complete) < _FEWEST_ROWS or not np.ptp(complete, axis=0).all():
        raise InputError(
            f"The kci test uses only complete rows, and the {len(complete):,} here are too few for "
            "every column to vary. Use the fisher-z test, or leave out the emptiest columns."
        )
    return complete


def _bounded(settings: Settings, test: str, rows: int, size: int) -> tuple[Settings, list[str]]:
    """Limits in place of the options that the user left open."""
    if rows < size + _FEWEST_ROWS - 2:
        why = "the table has too few rows for its columns"
    elif test not in (FISHER_Z, KCI):
        why = "each test reads every row"
    elif size > MANY_COLUMNS and settings.preset != "paper":
        why = f"the table has more than {MANY_COLUMNS} columns"
    else:
        return settings, []
    depth = SHALLOW_DEPTH if settings.depth is None else settings.depth
    depth = max(min(depth, rows - _FEWEST_ROWS), 0)
    limits = []
    if depth != settings.depth and depth < size - 2:
        limits.append(f"conditioned on at most {depth} variables")
        settings = replace(settings, depth=depth)
    if settings.possible_dsep is None and settings.runs_possible_dsep(size):
        limits.append("ran no Possible-D-SEP step")
        settings = replace(settings, possible_dsep=False)
    return settings, [f"Stage I {' and '.join(limits)}, since {why}."] if limits else []


def _standardized(values: Floats) -> Floats:
    # Dividing by the largest value first keeps the squares of extreme units in range.
    scaled = values / np.fmax(np.nanmax(np.abs(values), axis=0), np.finfo(float).tiny)
    scaled -= np.nanmean(scaled, axis=0)
    spread = np.nanstd(scaled, axis=0)
    return scaled / np.where(spread > 0, spread, 1.0)


def correlation_matrix(values: Floats) -> Floats:
    if np.isnan(values).any():
        return _pairwise_correlations(values)
    centred = values / np.maximum(values.max(axis=0), -values.min(axis=0))
    centred -= centred.mean(axis=0)
    return _to_correlations(centred.T @ centred)


def _pairwise_correlations(values: Floats) -> Floats:
    """From the rows that each pair has, then moved to a matrix that some table could have."""
    present = (~np.isnan(values)).astype(float)
    filled = np.nan_to_num(_standardized(values), copy=False)
    counts = np.maximum(present.T @ present, 1)
    means = filled.T @ present / counts
    variances = np.maximum((filled * filled).T @ present / counts - means**2, 1e-12)
    pairwise = (filled.T @ filled / counts - means * means.T) / np.sqrt(variances * variances.T)
    pairwise[counts < _FEWEST_ROWS] = 0
    np.fill_diagonal(pairwise, 1.0)
    eigenvalues, vectors = np.linalg.eigh(pairwise)
    # A negative eigenvalue measures the error, so its size is the least that can be trusted.
    roots = vectors * np.sqrt(np.maximum(np.abs(eigenvalues), 1e-9))
    return _to_correlations(roots @ roots.T)


def _to_correlations(products: Floats) -> Floats:
    spread = np.sqrt(np.diag(products))
    correlation: Floats = products / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def limit(value: int | None) -> int:
    """Every engine here writes "no limit" as -1. Tetrad needs the rest to fit 32 bits."""
    return -1 if value is None else min(value, 1_000_000)
