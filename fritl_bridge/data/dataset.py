"""The door for users' data: anything in, a checked table of named numeric columns out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import file_label
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.data import checks
from fritl_bridge.data.tables.columns import fill_numbers, group_labels, select_columns
from fritl_bridge.data.tables.options import TableOptions
from fritl_bridge.data.tables.sources import is_file, read_table, split_sources
from fritl_bridge.data.tables.table import Table, check_shape, covariance_error, no_rows_error


@dataclass(frozen=True)
class Dataset:
    names: tuple[str, ...]
    values: Floats
    #: Warnings for the user, in plain words.
    warnings: tuple[str, ...] = ()
    #: JSON-ready facts about where the table came from and how it was prepared: ``files`` and
    #: ``table_options``, which load it again, ``rows_dropped`` and ``standardized``.
    source: dict[str, Any] = field(default_factory=dict)
    #: The table's other columns, which background knowledge may still name.
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Part:
    """One table's usable rows."""

    label: str
    names: tuple[str, ...]
    values: Floats
    #: The group of each row, if the table has groups.
    groups: pd.Series | None
    dropped: int
    left_out: tuple[str, ...]
    warnings: list[str]


def load_dataset(data: Any, **table_options: Any) -> Dataset:
    """Read, check and stack the data. docs/data.md describes the options and the checks."""
    options = TableOptions.checked(table_options)
    if isinstance(data, Dataset):
        return data
    sources = split_sources(data)
    parts: list[_Part] = []
    for number, source in enumerate(sources, 1):
        label = f"table {number}" if len(sources) > 1 else "the data"
        parts.append(_prepare(read_table(source, label, options), options, parts[:1]))
    names, dropped = parts[0].names, sum(part.dropped for part in parts)
    rows = sum(len(part.values) for part in parts)
    checks.check_row_count(rows, len(names), dropped)
    check_shape(rows, len(names), "the stack of tables")

    standardize = options.standardize
    if standardize is None:
        standardize = len(parts) > 1 or options.group_by is not None
    if standardize:
        for part in parts:
            _standardize(part)
    values = parts[0].values
    if len(parts) > 1:
        values = np.empty((rows, len(names)), order="F")
        np.concatenate([part.values for part in parts], out=values)

    notes = [note for part in parts for note in part.warnings]
    if dropped:
        notes.append(
            f"Dropped {counted(dropped, 'row')} with a missing or infinite value; {rows:,} remain."
        )
    record = {
        "files": [file_label(source) for source in sources if is_file(source)],
        "table_options": options.chosen(),
        "rows_dropped": dropped,
        "standardized": standardize,
    }
    notes += checks.check_values(names, values)
    return Dataset(names, values, tuple(notes), record, parts[0].left_out)


def _prepare(table: Table, options: TableOptions, earlier: list[_Part]) -> _Part:
    columns = select_columns(table, options)
    for first in earlier:
        if odd := sorted(set(columns) ^ set(first.names)):
            raise InputError(
                f"Cannot stack {first.label} and {table.label}: only one of them has "
                f"{listing(odd)}. Choose the shared ones with {option('columns')}."
            )
        columns = {name: columns[name] for name in first.names}
    names = tuple(columns)
    if len(table.cells) == 0:
        raise no_rows_error(table.label, names)
    checks.check_variable_count(names)
    groups = None if options.group_by is None else group_labels(table, options.group_by)
    # Always column by column in memory, so that sums round alike whatever the input was.
    values = np.empty((len(table.cells), len(names)), order="F")
    fill_numbers(table, columns, options, values)
    if checks.is_covariance_matrix(values):
        raise covariance_error(table.label)
    if checks.ends_with_totals(values):
        raise InputError(
            f"In {table.label}, {table.locate(len(values) - 1)} is the total of the rows above "
            "it, not an observation. Delete it."
        )

    complete = np.isfinite(values).all(axis=1)
    if groups is not None:
        complete &= groups.notna().to_numpy()
    dropped = len(values) - int(complete.sum())
    if dropped:
        if not options.drop_missing or dropped == len(values):
            raise _missing_error(table, names, values, np.flatnonzero(~complete), options)
        kept = len(values) - dropped
        for column in values.T:
            column[:kept] = column[complete]
        values, groups = values[:kept], None if groups is None else groups[complete]
    left_out = tuple(name for name in dict.fromkeys(table.names) if name and name not in columns)
    return _Part(table.label, names, values, groups, dropped, left_out, table.warnings)


def _missing_error(
    table: Table, names: tuple[str, ...], values: Floats, rows: Ints, options: TableOptions
) -> InputError:
    absent = ~np.isfinite(values)
    if empty := [name for name, gaps in zip(names, absent.T, strict=True) if gaps.all()]:
        return InputError(
            f"Every value of {listing(empty)} is missing in {table.label}. "
            f"Use {option('drop_columns')}."
        )
    first = int(rows[0])
    name, kind = options.group_by, "a missing"
    if absent[first].any():
        column = int(absent[first].argmax())
        name, kind = names[column], "an infinite" if np.isinf(values[first, column]) else kind
    others = [names[c] for c in np.flatnonzero(absent.any(axis=0)) if names[c] != name]
    also = f", counting those in {listing(others)}" if others else ""
    drop_rows = f"Drop them with {option('drop_missing')}, or leave"
    return InputError(
        f"Column {quoted(name)} of {table.label} has {kind} value on {table.locate(first)}. "
        f"Incomplete rows: {len(rows):,} of {len(values):,}{also}. "
        f"{drop_rows if len(rows) < len(values) else 'Leave'} columns out with "
        f"{option('drop_columns')}."
    )


def _standardize(part: _Part) -> None:
    """Give each group mean 0 and variance 1, in place."""
    for label, rows in _groups(part):
        block = part.values[rows]
        if len(block) < 3:
            raise InputError(
                f"Cannot standardize {label}, which has {counted(len(block), 'row')}. "
                "Each file or group needs at least 3."
            )
        if constant := checks.constant_columns(part.names, block):
            raise InputError(
                f"Cannot standardize {label}, where these are constant: {listing(constant)}. Use "
                f"{option('drop_columns')}, or set standardize to false (--no-standardize)."
            )
        for column in block.T:
            column /= abs(column).max()
            column -= column.mean()
            column /= column.std()
        part.values[rows] = block


def _groups(part: _Part) -> Iterator[tuple[str, Ints | slice]]:
    if part.groups is None:
        yield part.label, slice(None)
        return
    codes, labels = pd.factorize(part.groups)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for label, rows in zip(labels, members, strict=True):
        yield f"group {quoted(label)} of {part.label}", rows
