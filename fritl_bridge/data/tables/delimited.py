"""CSV, TSV and Tetrad's text tables. The first lines decide the dialect; pandas reads the rest."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.files import memory_limit
from fritl_bridge.base.text import to_utf8
from fritl_bridge.base.wording import counted, option
from fritl_bridge.data.tables.layout import Layout, Row, find_layout, sample_is_full
from fritl_bridge.data.tables.numbers import MISSING, evident_decimal, is_number
from fritl_bridge.data.tables.table import Table, check_shape
from fritl_bridge.settings import WHITESPACE, TableOptions

#: In order of preference, when two split the lines equally well.
DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
MAX_LINE_BYTES = 2**23

# The space keeps #N/A and labels such as #12 from passing as comments.
_COMMENT = re.compile(rb"\n(?://|##?(?= |\n|\Z))[^\n]*")
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')
_NEVER_LABELS = MISSING - {"None"}
# Before 3.1, pandas' default parser can be wrong in the last digit.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_delimited(content: bytes, label: str, options: TableOptions) -> Table:
    content, notes = to_utf8(content, label, options.encoding)
    check_shape(content.count(b"\n") - 1, 1, label)
    delimiter = options.delimiter or _find_delimiter(content, label, options.skip_rows)
    sample = _sample(content, delimiter, label, options.skip_rows)
    layout = find_layout(sample, replace(options, delimiter=delimiter), label, "line")
    check_shape(content.count(b"\n") - layout.start, len(layout.names), label)
    cells = (cell for row in sample if row.number >= layout.start for cell in row.cells)
    decimal = options.decimal or evident_decimal(cells)
    # The locales that separate with semicolons are the ones that write a thousand as 1.000.
    points_may_group = delimiter == ";"
    body = _Body(content, layout, delimiter, label)
    frame = body.parse(decimal, points_may_group, (options.group_by, options.context))
    notes += layout.warnings
    return Table(label, layout.names, frame, body.locate, decimal, points_may_group, notes)


class TextLimits:
    """Counts a file's lines as it streams past, to refuse a huge table before it is held."""

    def __init__(self, label: str, options: TableOptions, applies: Callable[[bytes], bool]) -> None:
        self.label, self.options, self.applies = label, options, applies
        self.lines = self.width = 0

    def __call__(self, block: bytes, before: int) -> None:
        if before == 0:
            large = len(block) > MAX_LINE_BYTES and self.applies(block)
            self.lines, self.width = 0, self._width(block) if large else 0
        if not self.width:
            return
        lines = block.count(b"\n") or block.count(b"\r")
        if not lines and len(block) > MAX_LINE_BYTES:
            raise _long_line_error(self.label, self.lines + 1)
        self.lines += lines
        check_shape(self.lines - 1, self.width, f"The start of {self.label} alone")
        # Each cell is held as text, as pandas' number and as ours.
        if (needed := before + 16 * self.lines * self.width) > memory_limit():
            raise InputError(
                f"Reading {self.label} takes over {needed / 2**30:.1f} GiB, beyond the limit on "
                "this process's memory. Use fewer rows or columns."
            )

    def _width(self, block: bytes) -> int:
        with suppress(InputError):
            content = to_utf8(block[: 2**21], self.label, "latin-1")[0].rpartition(b"\n")[0]
            skip = self.options.skip_rows
            delimiter = self.options.delimiter or _find_delimiter(content, self.label, skip)
            if rows := _sample(content, delimiter, self.label, skip):
                return min(len(row.cells) for row in rows[len(rows) // 2 :])
        return 1


def _long_line_error(label: str, line: int) -> InputError:
    return InputError(
        f"{label}, line {line} is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. "
        "Rows must be observations, and columns variables."
    )


def _records(content: bytes, delimiter: str, label: str, skip: int) -> Iterator[Row]:
    """The records that hold anything, after the first ``skip`` lines."""
    stream = io.BytesIO(content)
    number = 0

    def lines() -> Iterator[str]:
        nonlocal number
        for line in iter(partial(stream.readline, MAX_LINE_BYTES), b""):
            number += 1
            if len(line) == MAX_LINE_BYTES:
                raise _long_line_error(label, number)
            if number > skip:
                yield line.decode()

    records: Iterator[list[str]] = (
        map(_words, lines())
        if delimiter == WHITESPACE
        else csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    )
    start = skip + 1
    try:
        for record in records:
            cells = [cell.strip() for cell in record]
            if any(cells):
                check_shape(0, len(cells), label)
                yield Row(start, cells)
            start = number + 1
    except csv.Error:
        raise _open_quote_error(label, start) from None


def _words(line: str) -> list[str]:
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]


def _sample(content: bytes, delimiter: str, label: str, skip: int) -> list[Row]:
    rows: list[Row] = []
    for row in _records(content, delimiter, label, skip):
        # A comment counts only as the line above the data, where NumPy writes its header.
        if rows and _is_comment(rows[-1], delimiter):
            numbers = any(map(is_number, row.cells)) and not _is_comment(row, delimiter)
            if len(rows) > 1 or not numbers:
                rows.pop()
        if not row.cells[0].startswith("//"):
            rows.append(row)
        if sample_is_full(rows):
            break
    if rows and _is_comment(rows[-1], delimiter):
        rows.pop()
    return rows


def _is_comment(row: Row, delimiter: str) -> bool:
    # A column may be called "#", so a lone mark must have the line to itself.
    lone_name = row.cells[0] == "#" and len(row.cells) > 1 and delimiter != WHITESPACE
    return not lone_name and bool(_COMMENT.match(f"\n{row.cells[0]}".encode()))


def _find_delimiter(content: bytes, label: str, skip: int) -> str:
    """The delimiter that leaves the most text in cells that are numbers."""
    samples = {}
    for mark in DELIMITERS:
        if mark == WHITESPACE or mark.encode() in content:
            with suppress(_OpenQuote):
                samples[mark] = _sample(content, mark, label, skip)
    # The same lines for each, so that delimiters which split them alike come out equal.
    numbers = [{row.number for row in rows} for rows in samples.values()]
    shared = sorted(set.intersection(*(lines for lines in numbers if len(lines) > 2), numbers[-1]))
    body = set(shared[len(shared) // 2 :])
    best = max(samples, key=lambda mark: _merit(samples[mark], body))
    # Spaces may lie inside cells, as in "1 Jan 2024", and tabs may only be there to align.
    rivals = {WHITESPACE: [*samples], "\t": [WHITESPACE]}.get(best, [])
    return next((mark for mark in (best, *rivals) if _header_fits(samples[mark])), best)


def _merit(rows: list[Row], lines: set[int]) -> tuple[int, int]:
    """Over these lines, the characters that are in numbers, then how many lines are split."""
    split = [row.cells for row in rows if row.number in lines and len(row.cells) > 1]
    digits = sum(len(cell) for cells in split for cell in cells if is_number(cell))
    return digits, len(split)


def _header_fits(rows: list[Row]) -> bool:
    """Whether the data have one width, and a line of names above them has it too."""
    widths = {len(row.cells) for row in rows[len(rows) // 2 :]}
    names = (row.cells for row in rows[: len(rows) // 2] if not any(map(is_number, row.cells)))
    return any(len(cells) > 1 and widths == {len(cells)} for cells in names)


class _OpenQuote(InputError):
    pass


def _open_quote_error(label: str, line: int) -> InputError:
    return _OpenQuote(f"{label}, line {line}: a double quote is never closed. Close or remove it.")


class _Body:
    """The lines from the first row of data on."""

    def __init__(self, content: bytes, layout: Layout, delimiter: str, label: str) -> None:
        self.layout, self.delimiter, self.label = layout, delimiter, label
        self.offset = 0
        for _ in range(layout.start - 1):
            self.offset = content.index(b"\n", self.offset) + 1
        # Comments and empty rows become blank lines, which keeps the line numbers.
        blank = rb'\n(?:[ \t%s]|"")+(?=\n|\Z)' % re.escape(delimiter.encode())
        for pattern in (_COMMENT, re.compile(blank)):
            if pattern.search(content, self.offset):
                content = content[: self.offset] + pattern.sub(b"\n", content[self.offset :])
        self.content = content

    def parse(
        self, decimal: str | None, points_may_group: bool, groups: tuple[str | None, ...]
    ) -> pd.DataFrame:
        """Columns of plain numbers come back as numbers, and the rest as text."""
        names = self.layout.names
        has_points = self.content.find(b".", self.offset) >= 0
        doubtful = has_points and (decimal == "," or (decimal is None and points_may_group))
        # Groups 1.1 and 1.10 differ, and a group may be called NA.
        labels = {column: str for column, name in enumerate(names) if name in groups}
        settings: dict[str, Any] = {
            "sep": r"\s+" if self.delimiter == WHITESPACE else self.delimiter,
            "decimal": "," if decimal == "," != self.delimiter else ".",
            "dtype": object if doubtful else labels,
            "na_values": {c: [""] if c in labels else _NEVER_LABELS for c in range(len(names))},
            **_EXACT_FLOATS,
        }
        stream = io.BytesIO(self.content)
        stream.seek(self.offset)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                warnings.simplefilter("error", pd.errors.ParserWarning)
                return pd.read_csv(
                    stream,
                    header=None,
                    names=range(len(names)),
                    index_col=False,
                    keep_default_na=False,
                    skipinitialspace=True,
                    **settings,
                )
        except (pd.errors.ParserError, pd.errors.ParserWarning, OverflowError):
            return self._parse_slowly()

    def locate(self, row: int) -> str:
        found = next(islice(self._rows(), row, None), None)
        return f"line {found.number}" if found else f"row {row + 1}"

    def _rows(self) -> Iterator[Row]:
        return _records(self.content, self.delimiter, self.label, self.layout.start - 1)

    def _parse_slowly(self) -> pd.DataFrame:
        """For what pandas refuses: reads stray delimiters at a line's end, or names the line."""
        width, rows = len(self.layout.names), []
        for row in self._rows():
            if any(row.cells[width:]):
                raise InputError(
                    f"{self.label}, line {row.number} has {counted(len(row.cells), 'value')}, but "
                    f"the table has {counted(width, 'column')}. Mend or delete that line, or set "
                    f"{option('delimiter')} if {self.delimiter!r} is the wrong one."
                )
            if any("\n" in cell for cell in row.cells) and self.content.count(b'"') % 2:
                raise _open_quote_error(self.label, row.number)
            rows.append(row.cells[:width] + [""] * (width - len(row.cells)))
        return pd.DataFrame(rows, columns=range(width), dtype=object)
