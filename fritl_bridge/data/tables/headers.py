"""Telling names from data, from units, and from the headings above them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option
from fritl_bridge.data.tables.numbers import MISSING, WHOLE, is_number, is_unit, parse_number

# NumPy and many instruments put the header in a comment. "# of visits" is a name.
_COMMENT_MARK = re.compile(r"^#+\s*+(?!of\b)(?=\S)")


class Row(NamedTuple):
    #: The line or sheet row, counted from 1.
    number: int
    #: Stripped of surrounding space.
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def numbers_are_names(rows: Sequence[Row], numeric: list[int], at: str) -> bool:
    """Whether a first row that is mostly numbers is a header all the same."""
    first, below = rows[0], rows[1:]
    filled, columns = first.filled, [column for column in numeric if first.cell(column)]
    if len(set(filled)) < len(filled):
        return False
    whole = all(WHOLE.fullmatch(cell) for cell in filled if is_number(cell))
    named = [first.cells[column] for column in columns]
    if whole and any(cell not in MISSING and not is_number(cell) for cell in named):
        return True
    if not named or not all(map(is_number, named)):
        return False
    fractional = whole and all(
        sum(not WHOLE.fullmatch(row.cell(column)) for row in below) > 0.9 * len(below)
        for column in columns
    )
    # pandas writes 0, 1, 2, ... for a frame that was made from an array.
    if fractional and filled == [str(number) for number in range(len(filled))]:
        return True
    if len(below) < 10:
        return False
    apart = [_stands_apart(first.cells[c], [row.cell(c) for row in below]) for c in columns]
    serial = whole and _is_series(named)
    if serial and 2 * sum(apart) > len(apart):
        return True
    # A header is in a series that next to no row of data is in.
    rare = 20 * sum(_is_series([row.cell(c) for c in columns]) for row in below) < len(below)
    if fractional or (serial and rare) or (all(apart) and len(apart) > 1):
        raise InputError(
            f"{at} {first.number}: these numbers could be names or data. "
            "Set header to true (--header) or false (--no-header)."
        )
    return False


def join_headers(candidates: Sequence[Row], at: str) -> tuple[Row, list[str]]:
    """One row of names from the lines above the data, and any warnings."""
    *above, header = candidates
    notes = []
    if above and _holds_units(header, above[-1]):
        notes.append(f"{at} {header.number} was taken for the units of the names above it.")
        *above, header = above
    for row in above:
        # A header may leave its first cell empty, above the row names.
        filled = len(row.filled) + (not row.cells[0])
        same_shape = len(row.cells) == len(header.cells) and filled >= len(header.filled)
        if same_shape and not row.filled[0].startswith(("#", "//")) and not _heads(row, header):
            raise InputError(
                f"{at}s {row.number} and {header.number} could both be the header. If the first "
                f"is a title, set {option('skip_rows')} to {header.number - 1}. If the second "
                "holds units or notes, delete it."
            )
    if above and above[-1].number == header.number - 1:
        header = _under_headings(above[-1], header)
    first = _COMMENT_MARK.sub("", header.cells[0])
    return Row(header.number, [first, *header.cells[1:]]), notes


def _is_series(cells: list[str]) -> bool:
    """Years in order, or three or more whole numbers in even steps."""
    if len(cells) < 2 or not all(WHOLE.fullmatch(cell) and len(cell) < 20 for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    steps = {after - before for before, after in pairwise(numbers)}
    years = all(1800 <= number <= 2100 for number in numbers)
    return (min(steps) > 0 or max(steps) < 0) and (years or (len(steps) == 1 and len(cells) > 2))


def _stands_apart(cell: str, others: list[str]) -> bool:
    """Whether the number is further from all the others than half of their range."""
    number, *rest = (parse_number(text, ".") or parse_number(text, ",") for text in (cell, *others))
    known = [value for value in rest if value is not None and value == value]
    if number is None or not known:
        return False
    return max(min(known) - number, number - max(known)) > (max(known) - min(known)) / 2


def _holds_units(row: Row, names: Row) -> bool:
    def units(cells: list[str]) -> bool:
        return 2 * sum(map(is_unit, cells)) >= len(cells)

    named = all(names.cell(column) for column, cell in enumerate(row.cells) if cell and column)
    return named and units(row.filled) and not all(map(is_unit, names.filled)) and _distinct(names)


def _distinct(row: Row) -> bool:
    return len(set(row.filled)) == len(row.filled)


def _heads(row: Row, header: Row) -> bool:
    """Whether the row groups the names below: it repeats itself or them, or fills their gaps."""
    pairs = zip(row.cells, header.cells, strict=True)
    return not _distinct(row) or any(top and below in ("", top) for top, below in pairs)


def _under_headings(headings: Row, header: Row) -> Row:
    """Names that are blank come from the row above, and those that repeat get their heading."""
    tops = [headings.cell(column) for column in range(len(header.cells))]
    spread = [next(filter(None, tops[column::-1]), "") for column in range(len(tops))]
    names = [
        f"{heading} {name}".strip() if name and header.cells.count(name) > 1 else name or top
        for top, heading, name in zip(tops, spread, header.cells, strict=True)
    ]
    # A title lies above the row labels too, and does not name them.
    return Row(
        header.number, names if header.cells[0] or len(headings.filled) > 2 else ["", *names[1:]]
    )
