"""Choosing a table's columns."""

import re
from collections import Counter

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted, suggestion
from fritl_bridge.data.tables.layout import is_row_label
from fritl_bridge.data.tables.table import Table
from fritl_bridge.settings import TableOptions

# What pandas and readr call a column that had no name, after one trip through a file.
_NO_NAME = re.compile(r"|Unnamed: 0(\.[0-9]+)?|\.\.\.1")


def select_columns(table: Table, options: TableOptions) -> list[str]:
    """The columns that may be variables, in the order of the result, then their events."""
    for name in ("columns", "drop_columns", "kinds"):
        for wanted in getattr(options, name) or ():
            require_column(table, wanted, name)
    events = options.censored or {}
    for wanted in (*events, *events.values()):
        require_column(table, wanted, "censored")
    left_out = {*events.values(), *(options.drop_columns or ()), *options.roles.values()}
    if options.columns is None:
        chosen = [name for name in _variable_names(table) if name not in left_out]
    else:
        chosen = [name for name in dict.fromkeys(options.columns) if name not in left_out]
    chosen += dict.fromkeys(events[name] for name in chosen if name in events)
    counts = Counter(table.names)
    if repeated := [name for name in dict.fromkeys(chosen) if counts[name] > 1]:
        raise InputError(
            f"Duplicate column names in {table.label}: {listing(repeated)}. "
            "Give each column its own name."
        )
    return chosen


def require_column(table: Table, name: str, asked_by: str) -> None:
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
                f"Column {position + 1} of {table.label} holds values but has no name. Name it (a "
                "merged cell names only its first column), "
                f"delete it, or choose the others with {option('columns')}."
            )
    return names


def _are_row_labels(cells: pd.Series) -> bool:
    if cells.dtype.kind == "f":
        # A time index rises steadily, which no measurement does.
        return bool((cells % 1 == 0).all() or cells.is_monotonic_increasing)
    return all(is_row_label(str(cell)) for cell in cells.iloc[:1000])
