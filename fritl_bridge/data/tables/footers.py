"""Rows under the data that are no observations: totals, means and other summaries, and notes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.order import quantiles
from fritl_bridge.base.wording import counted
from fritl_bridge.data.tables.levels import label_of
from fritl_bridge.data.tables.numbers import MISSING, is_number
from fritl_bridge.data.tables.table import UNSAVED, Table, known_cells

#: How many rows at the foot are looked at, and how many must stay above them.
FOOT_ROWS, BODY_ROWS = 12, 8
#: A row is a summary if an observation would match as closely with less than this chance.
CHANCE = 1e-5

_SORTED_ROWS = 100_000
_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?|sum(me)?|gesamt|mean|average|avg|median|mittelwert|m(in|ax)imum"
    r"|variance|st(d|dev|d\.? ?dev|andard (deviation|error))",
    re.IGNORECASE,
)
# These may also be a person, a state or an answer.
_SHORT_SUMMARY = re.compile(r"min|max|n|count|s\.?[de]|sem|var|range|all", re.IGNORECASE)


def without_labelled_footer(table: Table) -> Table:
    """Cuts off rows that are called Total, Mean or the like, and lines of notes."""
    rows = len(table.cells)
    words = [c for c, dtype in enumerate(table.cells.dtypes) if dtype.kind == "O"]
    if not words or rows <= BODY_ROWS:
        return table
    start, certain = rows, False
    while start > max(BODY_ROWS, rows - FOOT_ROWS):
        cells = table.cells.iloc[start - 1]
        texts = {c: label_of(cell) for c, cell in enumerate(cells) if _is_filled(cell)}
        column = next((c for c, text in texts.items() if not is_number(text)), None)
        if column is None or column not in words:
            break
        earlier = known_cells(table.cells.iloc[: start - 1, column]).array[-1000:].tolist()
        if texts[column] in map(label_of, reversed(earlier)):
            break
        above = [*map(label_of, earlier)]
        label = texts[column].rstrip(":. ")
        among_numbers = 2 * sum(map(is_number, above)) > len(above)
        note = len(texts) == 1 and (among_numbers or " " in label or not label[:1].isalnum())
        if not (note or _SUMMARY.fullmatch(label) or _SHORT_SUMMARY.fullmatch(label)):
            break
        certain = certain or note or among_numbers or bool(_SUMMARY.fullmatch(label))
        start -= 1
    return cut_footer(table, start) if certain else table


def cut_footer(table: Table, start: int) -> Table:
    note = (
        f"Left out {counted(len(table.cells) - start, 'row')} of summaries or notes at the foot of "
        f"{table.label}, from {table.locate(start)} on."
    )
    cells = table.cells.iloc[:start].infer_objects()
    return replace(table, cells=cells, warnings=[*table.warnings, note])


def summaries_start(columns: Sequence[Floats], rows: int) -> int:
    """The first of the last rows that are statistics of the rows above, or else ``rows``."""
    for start in range(max(BODY_ROWS, rows - FOOT_ROWS), rows):
        chances = (_chance_of_match(columns, start, row) for row in range(start, rows))
        with np.errstate(all="ignore"):
            matched = list(takewhile(lambda chance: chance < np.inf, chances))
        if len(matched) == rows - start and min(matched) < CHANCE:
            return start
    return rows


def _chance_of_match(columns: Sequence[Floats], start: int, row: int) -> float:
    """Infinite unless the row is one and the same statistic of every column that it fills."""
    shared: set[int] | None = None
    chance, twins = 1.0, np.ones(start, dtype=bool)
    for column, value in ((own[:start], own[row]) for own in columns):
        known = column[np.isfinite(column)]
        if not np.isfinite(value) or len(known) < 2:
            continue
        slack = _rounding(value)
        found = {k for k, own in enumerate(_statistics(known)) if abs(own - value) <= slack}
        if not (shared := found if shared is None else shared & found):
            return np.inf
        alike = abs(column - value) <= slack
        twins &= alike
        spread = max(known.std(), abs(value - known.mean()))
        chance *= max(alike.mean(), min(1 / len(known), slack / spread))
    return np.inf if shared is None else 1.0 if twins.any() else chance


def _statistics(column: Floats) -> Iterator[float]:
    rows, variance = len(column), column.var()
    yield from (rows, column.sum(), column.mean(), column.min(), column.max())
    for own in (variance, variance * rows / (rows - 1)):
        yield from (own, own**0.5, (own / rows) ** 0.5)
    if rows <= _SORTED_ROWS:
        yield from quantiles(column, [0.25, 0.5, 0.75])


def _rounding(value: float) -> float:
    """Half a unit in the last digit that was written."""
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    return 0.5001 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def _is_filled(cell: object) -> bool:
    empty = pd.api.types.is_scalar(cell) and pd.isna(cell)
    return not empty and label_of(cell) not in (*MISSING, UNSAVED)
