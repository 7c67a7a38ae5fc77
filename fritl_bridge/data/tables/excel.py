"""Excel workbooks."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import check_size
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.tables import packages
from fritl_bridge.data.tables.layout import SAMPLE_ROWS, Row, find_layout, sample_is_full
from fritl_bridge.data.tables.numbers import is_number
from fritl_bridge.data.tables.table import Table, check_shape
from fritl_bridge.settings import TableOptions

#: The cells of each row that holds anything, by row number.
Grid = dict[int, tuple[Any, ...]]


def read_workbook(content: bytes, label: str, options: TableOptions) -> Table:
    grid = _read_grid(content, label, options)
    width = max(map(len, grid.values()), default=0)
    grid = {number: cells + (None,) * (width - len(cells)) for number, cells in grid.items()}
    sample: list[Row] = []
    for number, cells in grid.items():
        sample.append(Row(number, [_text(cell) for cell in cells]))
        if sample_is_full(sample):
            break
    layout = find_layout(sample, options, label, "row")
    numbers = [number for number in grid if number >= layout.start]
    frame = pd.DataFrame([grid[number] for number in numbers], dtype=object).infer_objects()
    names = layout.names + [""] * (width - len(layout.names))
    return Table(
        label,
        names,
        frame,
        lambda row: f"row {numbers[row]}",
        options.decimal,
        warnings=layout.warnings,
    )


def _read_grid(content: bytes, label: str, options: TableOptions) -> Grid:
    openpyxl = packages.openpyxl()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            check_size(sum(member.file_size for member in archive.infolist()), label)
            # openpyxl warns about styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _cells(_choose_sheet(book, options.sheet, label), options.skip_rows, label)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook can fail in the zip, the XML or openpyxl, each with its own errors.
        raise InputError(
            f"Cannot read {label} as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _choose_sheet(book: Any, name: str | None, label: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some programs record a wrong size, which would cut the table short.
        sheet.reset_dimensions()
    if name is not None:
        if name not in sheets:
            raise InputError(f"{label} has no sheet {quoted(name)}, only {listing([*sheets])}.")
        return sheets[name]
    # Empty sheets and pages of notes are no candidates.
    used = [title for title, sheet in sheets.items() if _holds_numbers(sheet)] or [*sheets][:1]
    if len(used) > 1:
        raise InputError(f"{label} has the sheets {listing(used)}. Choose with {option('sheet')}.")
    return sheets[used[0]]


def _holds_numbers(sheet: Any) -> bool:
    rows = islice(sheet.values, SAMPLE_ROWS)
    return any(sum(is_number(_text(cell)) for cell in row) > 1 for row in rows)


def _cells(sheet: Any, skip: int, label: str) -> Grid:
    grid: Grid = {}
    width = 0
    for number, cells in enumerate(sheet.values, 1):
        end = len(cells)
        while end and not _text(cells[end - 1]):
            end -= 1
        if end and number > skip:
            grid[number], width = tuple(cells[:end]), max(width, end)
            check_shape(len(grid), width, label)
    return grid


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()
