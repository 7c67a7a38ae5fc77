"""Workbooks. openpyxl reads .xlsx row by row, and calamine reads .xls, .xlsb and .ods."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any, NamedTuple
from xml.parsers import expat

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.files import MAX_PACKING, check_size
from fritl_bridge.base.wording import counted, listing, option
from fritl_bridge.data.tables import packages
from fritl_bridge.data.tables.layout import SAMPLE_ROWS, Row, find_layout, sample_is_full
from fritl_bridge.data.tables.levels import label_of
from fritl_bridge.data.tables.numbers import is_number
from fritl_bridge.data.tables.table import UNSAVED, Table, check_shape, choose_table
from fritl_bridge.settings import TableOptions

#: The cells of each row that holds anything, by row number.
Grid = dict[int, list[Any]]

_FORMULA = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"([^>]*)>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(?:<v>([^<]*)</v>)?'
)
_ISO_DURATION = re.compile(r"(-?)PT([0-9]+)H([0-9]+)M([0-9.]+)S")
#: A sheet of up to this many cells is read however empty it is.
SMALL_SHEET = 2**24
#: What calamine and Python together hold for each cell, even an empty one.
CELL_BYTES = 48


@dataclass
class Markup:
    """What a sheet says of its cells beside their values. Rows and columns count from 1."""

    #: The column, first row and last row of each merged range.
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    #: The row and column of each formula that was never calculated.
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


class Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]
    markup: Callable[[], Markup]


def read_xlsx(content: bytes, label: str, options: TableOptions) -> Table:
    openpyxl = packages.optional("openpyxl")
    with packages.reading(label, "an Excel workbook"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        archive, sheets = zipfile.ZipFile(io.BytesIO(content)), {}
        for sheet in book.worksheets:
            # Some programs record a wrong size, which would cut the table short.
            sheet.reset_dimensions()
            sheets[sheet.title] = Sheet(
                sheet.sheet_state == "visible",
                partial(sheet.iter_rows, values_only=True),
                partial(_xlsx_markup, archive, sheet._worksheet_path),
            )
        return _read_book(sheets, label, options)


def read_other_workbook(content: bytes, label: str, options: TableOptions) -> Table:
    calamine = packages.optional("python_calamine")

    def rows(name: str) -> Any:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def markup(name: str) -> Markup:
        ranges = book.get_sheet_by_name(name).merged_cell_ranges or ()
        return Markup([(left + 1, top + 1, bottom + 1) for (top, left), (bottom, _) in ranges])

    with packages.reading(label, "an .xls, .xlsb or .ods workbook"):
        if zipfile.is_zipfile(io.BytesIO(content)):
            _check_ods(zipfile.ZipFile(io.BytesIO(content)), label)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            about.name: Sheet(
                about.visible == calamine.SheetVisibleEnum.Visible,
                partial(rows, about.name),
                partial(markup, about.name),
            )
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        }
        return _read_book(sheets, label, options)


def _check_ods(archive: zipfile.ZipFile, label: str) -> None:
    """calamine fills in every sheet up to its last cell on opening, and aborts if memory ends."""
    row = column = 0
    extents: list[list[int]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            row = 0
            extents.append([0, 0, 0])
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                _, width, written = extents[-1]
                extents[-1] = [row, max(width, column), written + 1]

    if "content.xml" in archive.namelist():
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.ParseFile(archive.open("content.xml"))
    for rows, columns, written in extents:
        _check_extent(rows, columns, written, label)


def _check_extent(rows: int, columns: int, written: int, label: str) -> None:
    if rows * columns > max(SMALL_SHEET, MAX_PACKING * written):
        raise InputError(
            f"A sheet of {label} spans {rows:,} rows and {columns:,} columns, but holds only "
            f"{counted(written, 'cell')}. Delete what lies far from the table; Ctrl+End finds it."
        )
    check_shape(rows, columns, label)
    check_size(CELL_BYTES * rows * columns, label)


def _xlsx_markup(archive: zipfile.ZipFile, path: str) -> Markup:
    """From the sheet's XML, since openpyxl tells none of this unless it holds every cell."""
    cell, xml = packages.optional("openpyxl.utils.cell"), archive.read(path)

    def hidden(tag: bytes) -> Iterator[dict[bytes, bytes]]:
        for found in re.findall(rb'<%s [^>]*hidden="(?:1|true)"[^>]*>' % tag, xml):
            yield dict(re.findall(rb'(\w+)="([^"]*)"', found))

    formulas = _FORMULA.findall(xml)
    # XlsxWriter saves 0 for every formula, and asks Excel to calculate them on opening.
    zeros = all(value == b"0" for _, _, value in formulas) and (
        b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    )
    merged = (
        cell.range_boundaries(r.decode()) for r in re.findall(rb'<mergeCell ref="(.*?)"', xml)
    )
    return Markup(
        [(left, top, bottom) for left, top, _, bottom in merged],
        [
            cell.coordinate_to_tuple(place.decode())
            for place, attributes, value in formulas
            if zeros or not (value or b't="str"' in attributes)
        ],
        {int(row.get(b"r", 0)) for row in hidden(b"row")},
        [range(int(column[b"min"]), int(column[b"max"]) + 1) for column in hidden(b"col")],
    )


def _read_book(sheets: dict[str, Sheet], label: str, options: TableOptions) -> Table:
    name, notes = _choose_sheet(sheets, options.sheet, label)
    markup = sheets[name].markup()
    grid = _grid(sheets[name].rows(), markup, options.skip_rows, label)
    sample: list[Row] = []
    for number, cells in grid.items():
        sample.append(Row(number, [_text(cell) for cell in cells]))
        if sample_is_full(sample):
            break
    layout = find_layout(sample, options, label, "row")
    numbers = [number for number in grid if number >= layout.start]
    frame = pd.DataFrame([grid[number] for number in numbers], dtype=object)
    frame = frame.apply(_with_durations).infer_objects()
    names = layout.names + [""] * (frame.shape[1] - len(layout.names))
    notes += layout.warnings
    if rows := markup.hidden_rows.intersection(numbers):
        notes.append(
            f"{label} has {counted(len(rows), 'hidden or filtered row')}, from row {min(rows)} on. "
            "They were read like the others; delete them to leave them out."
        )
    hidden = [n for c, n in enumerate(names, 1) if any(c in own for own in markup.hidden_columns)]
    if used := [
        n
        for n in hidden
        if n in (options.columns or names) and n not in ("", *(options.drop_columns or ()))
    ]:
        notes.append(
            f"{label} hides {listing(used)}. Hidden columns are read like the others; use "
            f"{option('drop_columns')} to leave them out."
        )
    return Table(
        label, names, frame, lambda row: f"row {numbers[row]}", options.decimal, warnings=notes
    )


def _choose_sheet(
    sheets: dict[str, Sheet], wanted: str | None, label: str
) -> tuple[str, list[str]]:
    if wanted is not None:
        return choose_table([*sheets], [], wanted, label, "sheet"), []
    # Sheets of numbers come before sheets of labels, and pages of notes are no candidates.
    ranks = {name: _rank(sheet) for name, sheet in sheets.items()}
    best = [name for name in sheets if ranks[name] == max(ranks.values())]
    shown = [name for name in best if sheets[name].visible] or best
    name = choose_table([*sheets], shown if ranks[best[0]] else shown[:1], None, label, "sheet")
    hidden = [other for other in best if not sheets[other].visible]
    note = (
        f"Read the sheet {name!r} of {label}, which hides {listing(hidden)}. See {option('sheet')}."
    )
    return name, [note] if hidden else []


def _rank(sheet: Sheet) -> int:
    """2 for a table of numbers, 1 for a table of labels, and 0 for anything less."""
    rows = [[*filter(None, map(_text, row))] for row in islice(sheet.rows(), SAMPLE_ROWS)]
    if sum(len(row) > 1 for row in rows) < 3:
        return 0
    return 2 if sum(len(row) > 1 and any(map(is_number, row)) for row in rows) >= 10 else 1


def _grid(rows: Iterable[Sequence[Any]], markup: Markup, skip: int, label: str) -> Grid:
    """Rows of one length, with a merged cell's value in each of its rows."""
    grid: Grid = {}
    width = max((column for _, column in markup.unsaved), default=0)
    for number, cells in enumerate(rows, 1):
        end = len(cells)
        while end and (cells[end - 1] in (None, "") or not _text(cells[end - 1])):
            end -= 1
        if end:
            grid[number] = [None if cell == "" else cell for cell in cells[:end]]
            check_shape(len(grid), width := max(width, end), label)
    for number in {number for number, _ in markup.unsaved} - grid.keys():
        grid[number] = []
    _check_extent(len(grid), width, sum(len(c) - c.count(None) for c in grid.values()), label)
    for cells in grid.values():
        cells += [None] * (width - len(cells))
    for number, column in markup.unsaved:
        grid[number][column - 1] = UNSAVED
    for column, top, bottom in markup.merged:
        if top in grid and column <= width:
            for number in filter(grid.__contains__, range(top + 1, bottom + 1)):
                grid[number][column - 1] = grid[top][column - 1]
    return {number: grid[number] for number in sorted(grid) if number > skip}


def _with_durations(cells: pd.Series) -> pd.Series:
    """A time of 24 hours or more arrives as a date near the epoch, or from .ods as ISO text."""
    if not any(
        isinstance(c, time | timedelta) or (isinstance(c, str) and _ISO_DURATION.fullmatch(c))
        for c in cells
    ):
        return cells

    def mended(cell: Any) -> Any:
        if isinstance(cell, str) and (iso := _ISO_DURATION.fullmatch(cell)):
            hours, minutes, seconds = map(float, iso.groups()[1:])
            return timedelta(hours=hours, minutes=minutes, seconds=seconds) * (-1 if iso[1] else 1)
        if isinstance(cell, date) and cell.year <= 1904:
            # Excel takes 1900 for a leap year.
            is_early = cell.year == 1900 and cell.month < 3
            epoch = datetime(1904, 1, 1) if cell.year > 1902 else datetime(1899, 12, 30 + is_early)
            return pd.Timestamp(cell) - epoch
        return cell

    return pd.Series([*map(mended, cells)], dtype=object)


def _text(cell: Any) -> str:
    return "" if cell is None else label_of(cell)
