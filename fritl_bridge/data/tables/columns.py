"""Choosing a table's columns and turning their cells into numbers."""

import re
from collections import Counter
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted, suggestion
from fritl_bridge.data.tables.layout import is_row_label
from fritl_bridge.data.tables.numbers import (
    MISSING,
    evident_decimal,
    is_ambiguous,
    parse_number,
)
from fritl_bridge.data.tables.options import TableOptions
from fritl_bridge.data.tables.table import Table

# What pandas and readr call a column that had no name, after one trip through a file.
_NO_NAME = re.compile(r"|Unnamed: 0(\.[0-9]+)?|\.\.\.1")


def select_columns(table: Table, options: TableOptions) -> dict[str, int]:
    """The position of each variable, by name, in the order of the result."""
    for name in ("columns", "drop_columns"):
        for wanted in getattr(options, name) or ():
            _require_column(table, wanted, name)
    left_out = {*(options.drop_columns or ()), options.group_by}
    if options.columns is None:
        chosen = [name for name in _variable_names(table) if name not in left_out]
    else:
        chosen = [name for name in dict.fromkeys(options.columns) if name not in left_out]
    counts = Counter(table.names)
    if repeated := [name for name in dict.fromkeys(chosen) if counts[name] > 1]:
        raise InputError(
            f"Duplicate column names in {table.label}: {listing(repeated)}. "
            "Give each column its own name."
        )
    position = {name: column for column, name in enumerate(table.names)}
    return {name: position[name] for name in chosen}


def group_labels(table: Table, name: str) -> pd.Series:
    _require_column(table, name, "group_by")
    labels = table.cells.iloc[:, table.names.index(name)]
    return labels.mask(labels == "")


def fill_numbers(
    table: Table, columns: dict[str, int], options: TableOptions, values: Floats
) -> None:
    """Write the columns into ``values``, with NaN for what is missing."""
    cells = {name: table.cells.iloc[:, position] for name, position in columns.items()}
    written = {name: column for name, column in cells.items() if column.dtype.kind not in "fiub"}
    decimal = table.decimal or evident_decimal(chain.from_iterable(written.values()))
    missing = MISSING | set(options.missing_values or ())
    codes = [parse_number(code, decimal or ".", ()) for code in options.missing_values or ()]
    not_numbers: dict[str, int] = {}
    for target, (name, column) in zip(values.T, cells.items(), strict=True):
        if name not in written:
            target[:] = column.to_numpy(dtype=float, na_value=np.nan)
        elif (row := _parse_column(table, name, column, decimal, missing, target)) is not None:
            not_numbers[name] = row
        for code in codes:
            if code is not None:
                target[target == code] = np.nan
    if not_numbers:
        raise _text_error(table, cells, not_numbers, decimal or ".")


def _require_column(table: Table, name: str, asked_by: str) -> None:
    if name not in table.names:
        hint = suggestion(name, table.names) or f" It has {listing(table.names)}."
        raise InputError(
            f"{option(asked_by)} names {quoted(name)}, but {table.label} has no such column.{hint}"
        )


def _variable_names(table: Table) -> list[str]:
    """All the names but those of empty margins and of the row labels at the left."""
    names: list[str] = []
    for position, name in enumerate(table.names):
        if not _NO_NAME.fullmatch(name):
            names.append(name)
            continue
        cells = table.cells.iloc[:, position].dropna()
        cells = cells[cells != ""]
        if len(cells) and (names or not _are_row_labels(cells)):
            raise InputError(
                f"Column {position + 1} of {table.label} holds values but has no name. Name it, "
                f"delete it, or choose the others with {option('columns')}."
            )
    return names


def _are_row_labels(cells: pd.Series) -> bool:
    if cells.dtype.kind == "f":
        # A time index rises steadily, which no measurement does.
        return bool((cells % 1 == 0).all() or cells.is_monotonic_increasing)
    return all(is_row_label(str(cell)) for cell in cells.iloc[:1000])


def _parse_column(
    table: Table,
    name: str,
    column: pd.Series,
    decimal: str | None,
    missing: frozenset[str],
    target: Floats,
) -> int | None:
    """Returns the first row that holds no number, if there is one."""
    absent = column.isna().to_numpy()
    for row, cell in enumerate(column):
        number = np.nan if absent[row] else parse_number(cell, decimal or ".", missing)
        if number is None:
            return row
        if decimal is None and is_ambiguous(cell, table.points_may_group):
            raise InputError(
                f"{_cell_place(table, name, row)}: in {quoted(cell)}, the mark could be for "
                f"decimals or for thousands. Set {option('decimal')} to '.' or ','."
            )
        target[row] = number
    return None


def _cell_place(table: Table, name: str, row: int) -> str:
    return f"Column {quoted(name)} of {table.label}, {table.locate(row)}"


def _text_error(
    table: Table, cells: dict[str, Any], first_rows: dict[str, int], decimal: str
) -> InputError:
    def mostly_text(name: str) -> bool:
        parsed = [parse_number(cell, decimal) for cell in cells[name].dropna().iloc[:1000]]
        return parsed.count(None) > 9 * sum(n is not None and not np.isnan(n) for n in parsed)

    text = [name for name in first_rows if mostly_text(name)]
    name = text[0] if text else min(first_rows, key=first_rows.__getitem__)
    row = first_rows[name]
    cell = quoted(cells[name].iloc[row])
    if not text:
        return InputError(
            f"{_cell_place(table, name, row)}: {cell} is not a number. Correct it, delete the row "
            f"if it is a note, or list it in {option('missing_values')}."
        )
    subject = f"Columns {listing(text, 40)}" if len(text) > 1 else f"Column {quoted(name)}"
    return InputError(
        f"{subject} of {table.label} {'hold' if len(text) > 1 else 'holds'} text, not numbers, "
        f"such as {cell} on {table.locate(row)}. Leave text out with {option('drop_columns')}, "
        f"or use {option('group_by')} if it labels subjects or groups."
    )
