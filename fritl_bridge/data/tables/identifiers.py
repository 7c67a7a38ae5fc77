"""Columns that label the rows and measure nothing: identifiers, dates and free text."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.data.tables.cells import MAX_LABELS, distinct_cells, mostly_start_with_numbers
from fritl_bridge.data.tables.dates import digits_as_numbers, looks_like_dates
from fritl_bridge.data.tables.table import Table, first_cells, known_cells

#: Whole numbers with no tie, where chance would give this many, were handed out and not measured.
#: Less will do when they also rise from row to row.
TIES_EXPECTED, TIES_EXPECTED_IN_ORDER = 10, 1

_SAMPLE_ROWS = 20_000
_ID_NAME = re.compile(
    r"(.*[\W_])?(id|uid|uuid|identifier)|id[\W_].*|#|(?-i:.*[a-z]I[Dd])"
    r"|(patient|subject|participant|respondent|record|row|serial)[\W_]*(id|no|nr|num|number)?\.?",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(.*[\W_])?(date|datetime|timestamp)", re.IGNORECASE)


def find_non_variables(table: Table, names: Iterable[str]) -> dict[str, str]:
    """What each such column among ``names`` seems to be, as in "a date"."""
    found, shuffled = {}, []
    for name in names:
        cells = digits_as_numbers(known_cells(first_cells(table.column(name), _SAMPLE_ROWS)))
        if cells.empty or cells.dtype.kind in "bc":
            continue
        if looks_like_dates(cells):
            found[name] = "a date or time"
        elif cells.dtype.kind not in "fiu":
            if _has_too_many_labels(name, cells):
                found[name] = "an identifier or free text"
        elif _DATE_NAME.fullmatch(name) and cells.nunique() > 2:
            found[name] = "a date or time"
        elif _are_whole(numbers := cells.to_numpy(float, na_value=np.nan)):
            ties = _ties_avoided(numbers)
            steps = np.diff(numbers)
            in_order = ties > 0 and ((steps > 0).all() or (steps < 0).all())
            if (_ID_NAME.fullmatch(name) and len(np.unique(numbers)) > 2) or (
                in_order and (ties >= TIES_EXPECTED_IN_ORDER or np.ptp(steps) == 0)
            ):
                found[name] = "an identifier"
            elif ties >= TIES_EXPECTED:
                shuffled.append(name)
    # Several such columns are ranks.
    return found | dict.fromkeys(shuffled if len(shuffled) == 1 else (), "an identifier")


def _are_whole(numbers: Floats) -> bool:
    return not (np.isinf(numbers) | (numbers > np.floor(numbers))).any()


def _has_too_many_labels(name: str, cells: pd.Series) -> bool:
    factor = isinstance(cells.dtype, pd.CategoricalDtype)
    distinct = distinct_cells(cells)[1]
    if factor and cells.cat.ordered:
        return False
    # Numbers that were saved as text are judged as they are read.
    if not factor and mostly_start_with_numbers(distinct):
        return bool(_ID_NAME.fullmatch(name)) and len(distinct) > 2
    most = 2 if _ID_NAME.fullmatch(name) else min(MAX_LABELS, max(1, len(cells) // 2))
    return len(distinct) > most


def _ties_avoided(numbers: Floats) -> float:
    """About how many ties measurements this close together would have. 0 if there are any."""
    gaps = np.diff(np.sort(numbers))
    if len(gaps) < 9 or not np.isfinite(gaps).all() or not gaps.all():
        return 0
    return len(gaps) / (3 * float(np.median(gaps)))
