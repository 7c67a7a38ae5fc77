"""From whatever the user passed as ``data`` to tables."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import file_label, read_bytes
from fritl_bridge.data.tables.delimited import read_delimited
from fritl_bridge.data.tables.excel import read_workbook
from fritl_bridge.data.tables.parquet import read_parquet
from fritl_bridge.data.tables.table import (
    Table,
    check_shape,
    frame_table,
    no_rows_error,
    numbered_names,
)
from fritl_bridge.settings import TableOptions

# Told by their first bytes, since extensions lie: many an .xls is a text file.
_READERS = {b"PK\x03\x04": read_workbook, b"PAR1\x15": read_parquet}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"X\n\0\0\0": "an R .rds file",
    b"RDX": "an R workspace",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"MATLAB ": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
}


def split_sources(data: Any) -> dict[str, Any]:
    """Each table of a list or dict of tables, by name. A list of rows is one table."""
    if isinstance(data, Mapping) and data and all(map(_is_table, data.values())):
        return {str(name): source for name, source in data.items()}
    several = isinstance(data, list | tuple) and any(map(_is_table, data[:2]))
    sources: dict[str, Any] = {}
    for number, source in enumerate(data if several else [data], 1):
        name = file_label(source) if is_file(source) else f"table {number}"
        sources[f"{name} ({number})" if name in sources else name] = source
    return sources


def is_file(source: Any) -> bool:
    if isinstance(source, pd.DataFrame | pd.Series):
        return False
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def read_table(source: Any, label: str, options: TableOptions) -> Table:
    """``label`` is what to call a table that has no file name."""
    if is_file(source):
        return _read_file(source, options)
    return frame_table(_as_frame(source, label), label, options)


def _is_table(item: Any) -> bool:
    if isinstance(item, Mapping):
        return all(np.ndim(column) for column in item.values())
    return is_file(item) or len(getattr(item, "shape", ())) == 2


def _read_file(source: Any, options: TableOptions) -> Table:
    label, content = file_label(source), read_bytes(source)
    for start, kind in _UNREADABLE.items():
        if content.startswith(start) and b"\0" in content[:4096]:
            raise InputError(f"{label} is {kind}. Save it as CSV, .xlsx or Parquet.")
    for start, reader in _READERS.items():
        if content.startswith(start):
            return reader(content, label, options)
    return read_delimited(content, label, options)


def _as_frame(source: Any, label: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_pandas"):
        return _as_frame(source.to_pandas(), label)
    try:
        if isinstance(source, Mapping):
            return pd.DataFrame(dict(source), copy=False)
        if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
            return pd.DataFrame(source)
        array = np.asanyarray(source)
    except (ValueError, TypeError):
        raise InputError(f"The rows or columns of {label} differ in length.") from None
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.shape == (0,):
        raise no_rows_error(label)
    if array.ndim != 2:
        found = f"an array of shape {array.shape}" if array.ndim else type(source).__name__
        raise InputError(
            f"Expected a data frame, a 2-D array or a path as {label}, but got {found}. "
            "For several tables, pass a list of them."
        )
    check_shape(array.shape[0], array.shape[1], label)
    return pd.DataFrame(array, columns=numbered_names(array.shape[1]), copy=False)
