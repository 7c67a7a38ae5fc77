"""Dates, times and durations, however they are written, as numbers that can be subtracted."""

import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import quoted
from fritl_bridge.data.tables.numbers import MISSING
from fritl_bridge.data.tables.table import Table, first_cells, known_cells

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?"
_YEAR_LAST = r"\d{1,2}(?P<mark>[-/.])\d{1,2}(?P=mark)(\d\d){1,2}"
_DATE = re.compile(
    rf"(?:{_YEAR_LAST}|\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{4}}[-/]\d\d"
    rf"|\d\d?/\d{{4}}|\d{{4}}-?q[1-4]|(\d\d?[- ]?)?{_MONTH}[- ]?(\d\d?,? )?\d{{2,4}})"
    rf"([ t,]+{_CLOCK} ?(z|utc|[+-][\d:]+)?)?",
    re.IGNORECASE,
)
# A time of day is the duration since midnight. Python and pandas write whole days in front.
_DURATION = re.compile(
    r"^(?:(?P<days>-?\d+) days?,? \+?)?(?P<minus>-)?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m|[AP]M)?$"
)
#: The formats of dates written as whole numbers, by their number of digits.
_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def digits_as_numbers(cells: pd.Series) -> pd.Series:
    """Whole numbers that were saved as text, as numbers. Any other column as it is."""
    if cells.dtype.kind != "O" or isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    first = (cell.strip() for cell in cells.array[:20].tolist() if isinstance(cell, str))
    if not all(text in MISSING or text.isdigit() for text in first):
        return cells
    text = cells.astype("string").str.strip()
    text = text.mask(text.isin(MISSING))
    return text.astype("Float64") if text.str.fullmatch("[0-9]{1,15}").all() else cells


def looks_like_dates(cells: pd.Series) -> bool:
    cells = digits_as_numbers(first_cells(cells, 5000))
    if cells.dtype.kind in "mM" or isinstance(cells.dtype, pd.PeriodDtype):
        return True
    if cells.dtype.kind in "bc":
        return False
    if cells.dtype.kind in "fiu":
        return _digit_format(cells) is not None
    sample = Counter(str(cell).strip() for cell in known_cells(cells).array[:200].tolist())
    known = {text: count for text, count in sample.items() if text not in MISSING}
    dates = (known[text] for text in known if _DATE.fullmatch(text) or _DURATION.match(text))
    return sum(dates) > 0.9 * sum(known.values())


def as_days(cells: pd.Series, name: str, table: Table) -> Floats:
    """Days, since 1970 if they are dates. For cells that `looks_like_dates`."""
    cells = digits_as_numbers(cells)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind in "mM":
        return _days(cells)
    if cells.dtype.kind in "fiu":
        digits = cells.astype("Int64").astype("string")
        return _days(pd.to_datetime(digits, format=_digit_format(cells), errors="coerce"))
    text = cells.astype("string").str.strip()
    text = text.mask(text.isin(MISSING))
    is_duration = _DURATION.match(text.dropna().iloc[0])
    days = _durations(text) if is_duration else _dates(text)
    if (unread := np.isnan(days) & text.notna().to_numpy()).any():
        row = int(unread.argmax())
        what, example = ("time", "25:30:00") if is_duration else ("date", "2024-12-31")
        raise InputError(
            f"{table.place(name, row)}: cannot read {quoted(text.iloc[row])} as a {what}. "
            f"Write {what}s as {example}."
        )
    return days


def _durations(text: pd.Series) -> Floats:
    parts = text.astype(object).str.extract(_DURATION)
    days, hours, minutes, seconds = (
        parts[unit].astype(float) for unit in ("days", "hours", "minutes", "seconds")
    )
    hours = hours.where(parts["half"].isna(), hours % 12 + 12 * parts["half"].isin(["pm", "PM"]))
    if seconds.notna().any():
        # Beside 1:02:10, 59:30 may be minutes and seconds.
        hours = hours.mask(seconds.isna() & (hours >= 24))
    within = (hours + minutes / 60 + seconds.fillna(0) / 3600) / 24
    return (days.fillna(0) + within.where(parts["minus"].isna(), -within)).to_numpy(float)


def _dates(text: pd.Series) -> Floats:
    first = text.dropna().iloc[0]
    # 01/02/2024 may be in January or February. The right reading has the steadier steps.
    formats = ["mixed"]
    if found := re.match(_YEAR_LAST, first):
        year = "%Y" if found[0][-4:].isdigit() else "%y"
        clock = {0: "", 1: " %H:%M", 2: " %H:%M:%S"}.get(first.count(":"), "")
        if first[-2:].lower() in ("am", "pm"):
            clock = f"{clock.replace('%H', '%I')} %p"
        formats = [found["mark"].join([*two, year]) + clock for two in (("%d", "%m"), ("%m", "%d"))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = [pd.to_datetime(text, format=f, errors="coerce", utc=True) for f in formats]
    return min(map(_days, parsed), key=lambda days: (np.isnan(days).sum(), _unsteadiness(days)))


def _days(moments: pd.Series) -> Floats:
    if moments.dtype.kind == "M":
        moments = moments - pd.Timestamp(0, tz=moments.dt.tz).as_unit("s")
    return (moments / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)


def _unsteadiness(days: Floats) -> float:
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    return float(steps.max() / steps.min()) if len(steps) else 0.0


def _digit_format(cells: pd.Series) -> str | None:
    """The format of numbers such as 20240131, if all are dates between 1900 and 2100."""
    numbers = first_cells(cells, 5000).to_numpy(float, na_value=np.nan)
    if ((numbers < 1e5) | (numbers >= 1e14)).any():
        return None
    if len(numbers := pd.unique(numbers[~np.isnan(numbers)])) < 3:
        return None
    digits = len(str(int(numbers[0])))
    years = numbers // 10 ** (digits - 4)
    if digits not in _DIGITS or (numbers % 1).any() or (abs(years - 2000) > 100).any():
        return None
    moments = pd.to_datetime(
        numbers.astype(int).astype(str), format=_DIGITS[digits], errors="coerce"
    )
    return _DIGITS[digits] if moments.notna().all() else None
