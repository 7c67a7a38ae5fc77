"""Finding the table among the first lines of a text file or a sheet.

Above the data there may be titles, a header or neither. Where those cannot be told apart, the
error says which option settles it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, option
from fritl_bridge.data.tables.numbers import MISSING, is_number
from fritl_bridge.data.tables.table import covariance_error, no_rows_error, numbered_names
from fritl_bridge.settings import TableOptions

#: The layout is decided from this many lines that are not empty, or from this many cells.
SAMPLE_ROWS, SAMPLE_CELLS = 200, 20_000

_WHOLE = re.compile(r"[+-]?[0-9]+")


class Row(NamedTuple):
    #: The line or sheet row, counted from 1.
    number: int
    #: Stripped of surrounding space.
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Layout:
    #: One per column; empty where the header gives none.
    names: list[str]
    #: The number of the first row of data.
    start: int
    warnings: list[str] = field(default_factory=list)


def sample_is_full(rows: Sequence[Row]) -> bool:
    enough_cells = len(rows) >= 20 and len(rows) * len(rows[-1].cells) >= SAMPLE_CELLS
    return enough_cells or len(rows) >= SAMPLE_ROWS


def find_layout(rows: Sequence[Row], options: TableOptions, label: str, unit: str) -> Layout:
    """``rows`` are the first that hold anything; ``unit`` is "line" or "row"."""
    if not rows:
        raise no_rows_error(label)
    if _is_triangle(rows):
        raise covariance_error(label)
    body = rows[len(rows) // 2 :]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    missing = MISSING | set(options.missing_values or ())
    numeric = _numeric_columns(body, width, missing)
    start = _first_data_row(rows, numeric, missing)
    headers = [row for row in rows[:start] if len(row.filled) > 1 or len(numeric) == 1]
    if options.header is False:
        headers = []
    elif not headers and _is_header(rows[start:], numeric, options, f"{label}, {unit}"):
        headers, start = [rows[start]], start + 1
    if start == len(rows):
        raise no_rows_error(label, headers[-1].cells if headers else ())
    if not headers:
        layout = Layout(_headerless_names(rows[start:], width), rows[start].number)
        if start and options.header is None:
            layout.warnings.append(
                f"{label}, {unit} {rows[start - 1].number} was taken for a title and not a header, "
                "so the variables are called X1, X2 and so on."
            )
        return layout
    header = _only_header(headers, f"{label}, {unit}")
    names = _fit_names(header, body, width, options.delimiter, f"{label}, {unit}")
    return Layout(names, rows[start].number)


def _is_triangle(rows: Sequence[Row]) -> bool:
    """Tetrad's covariance files: after the sample size and the names, a lower triangle."""
    counts = [len(row.filled) for row in rows if is_number(row.filled[-1])]
    if len(counts) > 2 and counts[0] == counts[1] == 1:
        counts = counts[1:]
    return len(counts) > 2 and counts == list(range(1, len(counts) + 1))


def _numeric_columns(body: Sequence[Row], width: int, missing: frozenset[str]) -> list[int]:
    columns = []
    for column in range(width):
        cells = [row.cells[column] for row in body if column < len(row.cells)]
        known = [is_number(cell) for cell in cells if cell not in missing]
        if 2 * sum(known) > len(known):
            columns.append(column)
    return columns


def _first_data_row(rows: Sequence[Row], numeric: list[int], missing: frozenset[str]) -> int:
    if not numeric:
        return 1
    header_seen = False
    for position, row in enumerate(rows):
        cells = [row.cells[column] for column in numeric if column < len(row.cells)]
        numbers = sum(map(is_number, cells))
        words = sum(cell not in missing and not is_number(cell) for cell in cells)
        wide = len(row.filled) > 1 or len(numeric) == 1
        all_missing = bool(cells) and not words and (header_seen or any(cells))
        if (numbers > words or all_missing) and (wide or header_seen):
            return position
        header_seen = header_seen or (wide and words + numbers >= len(numeric) - 1 and words > 0)
    return len(rows)


def _is_header(rows: Sequence[Row], numeric: list[int], options: TableOptions, at: str) -> bool:
    """Whether a first row that is mostly numbers is a header all the same."""
    if not rows or options.header:
        return bool(rows)
    first, below = rows[0], rows[1:]
    filled = first.filled
    numbers = [cell for cell in filled if is_number(cell)]
    if len(set(filled)) < len(filled) or not all(map(_WHOLE.fullmatch, numbers)):
        return False
    named = [first.cells[column] for column in numeric if column < len(first.cells)]
    if any(cell not in MISSING and not is_number(cell) for cell in named):
        return True
    # pandas writes 0, 1, 2, ... for a frame that was made from an array.
    counting = filled == [str(number) for number in range(len(filled))]
    fractional = all(
        sum(not _WHOLE.fullmatch(row.cells[column]) for row in below if column < len(row.cells))
        > 0.9 * len(below)
        for column in numeric
        if column < len(first.cells) and first.cells[column]
    )
    if counting and fractional:
        return True
    if len(below) >= 10 and (fractional or (counting and len(filled) > 2)):
        raise InputError(
            f"{at} {first.number}: these whole numbers could be names or data. "
            "Set header to true (--header) or false (--no-header)."
        )
    return False


def _only_header(candidates: Sequence[Row], at: str) -> Row:
    """The last line above the data, unless an earlier one is as good a header."""
    header = candidates[-1]
    for row in candidates[:-1]:
        # A header may leave its first cell empty, above the row names.
        filled = len(row.filled) + (not row.cells[0])
        same_shape = len(row.cells) == len(header.cells) and filled >= len(header.filled)
        if same_shape and not row.filled[0].startswith(("#", "//")):
            raise InputError(
                f"{at}s {row.number} and {header.number} could both be the header. If the first "
                f"is a title, set {option('skip_rows')} to {header.number - 1}. If the second "
                "holds units or notes, delete it."
            )
    return header


def _headerless_names(rows: Sequence[Row], width: int) -> list[str]:
    """X1, X2, ..., passing over the empty columns at a sheet's edges."""
    used = [c for c in range(width) if any(c < len(row.cells) and row.cells[c] for row in rows)]
    inner = numbered_names(used[-1] - used[0] + 1) if used else []
    before = used[0] if used else 0
    return [*[""] * before, *inner, *[""] * (width - before - len(inner))]


def _fit_names(
    header: Row, body: Sequence[Row], width: int, delimiter: str | None, at: str
) -> list[str]:
    names = list(header.cells)
    if names[0] == "#" and len(names) == width + 1:
        del names[0]
    while len(names) > width and not names[-1]:
        names.pop()
    data = [row.cells for row in body if len(row.cells) == width and row is not header]
    used = max(
        (column + 1 for cells in data for column, cell in enumerate(cells) if cell), default=0
    )
    if used <= len(names) <= width:
        return names + [""] * (width - len(names))
    # R's write.table gives no name to the column of row names.
    labels = [cells[0] for cells in data]
    distinct = len(set(labels)) == len(labels)
    if delimiter == "," and all(map(_WHOLE.fullmatch, labels)):
        # Unless they count upwards, these may be the whole parts of numbers with decimal commas.
        distinct = distinct and labels == sorted(labels, key=float)
    if len(names) == width - 1 and distinct and all(map(is_row_label, labels)):
        return ["", *names]
    cause = (
        "Put names that hold a space or the delimiter in double quotes"
        if len(names) > width
        else "If numbers have decimal commas, save the file with semicolons or tabs between them"
    )
    raise InputError(
        f"{at} {header.number}: the header has {counted(len(names), 'name')}, but the rows have "
        f"{counted(width, 'value')}. {cause}. If this is a title, set {option('skip_rows')}."
    )


def is_row_label(cell: str) -> bool:
    """Row names are text or whole numbers. A fraction is more likely a measurement."""
    return bool(_WHOLE.fullmatch(cell)) or not is_number(cell)
