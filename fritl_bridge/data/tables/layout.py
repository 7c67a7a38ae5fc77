"""Finding the table among the first lines of a text file or a sheet.

Above the data there may be titles, a header or neither. Where those cannot be told apart, the
error says which option settles it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, option
from fritl_bridge.data.tables.headers import Row, join_headers, numbers_are_names
from fritl_bridge.data.tables.numbers import MISSING, WHOLE, is_number
from fritl_bridge.data.tables.table import covariance_error, no_rows_error, numbered_names
from fritl_bridge.settings import TableOptions

#: The layout is decided from this many lines that are not empty, or from this many cells.
SAMPLE_ROWS, SAMPLE_CELLS = 200, 20_000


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
    at = f"{label}, {unit}"
    headers = [row for row in rows[:start] if len(row.filled) > 1 or len(numeric) == 1]
    if options.header is False:
        headers = []
    elif (
        start < len(rows)
        and not _has_names(headers, rows[start], width)
        and (options.header or not numeric or numbers_are_names(rows[start:], numeric, at))
    ):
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
    header, notes = join_headers(headers, at)
    names = _fit_names(header, body, width, options.delimiter, at)
    return Layout(names, rows[start].number, notes)


def _has_names(headers: Sequence[Row], first: Row, width: int) -> bool:
    """Whether a line above the numbers is wide enough to name them, and so is no mere title."""
    return any(2 * len(row.filled) > min(width, len(first.filled)) for row in headers)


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
        widest = max(len(row.filled) for row in rows)
        return next(k for k, row in enumerate(rows) if 2 * len(row.filled) > widest)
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
    if delimiter == "," and all(map(WHOLE.fullmatch, labels)):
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
    return bool(WHOLE.fullmatch(cell)) or not is_number(cell)
