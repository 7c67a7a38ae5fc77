"""From whatever the user passed as ``data`` to tables."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.files import file_label
from fritl_bridge.data.tables.formats import read_file
from fritl_bridge.data.tables.table import (
    Table,
    check_shape,
    frame_table,
    no_rows_error,
    numbered_names,
)
from fritl_bridge.settings import TableOptions


def split_sources(data: Any) -> dict[str, Any]:
    """Each table of a list or dict of tables, by name. A list of rows is one table."""
    if isinstance(data, Mapping) and data.keys() and all(map(_is_table, data.values())):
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
        return read_file(source, options)
    return frame_table(_as_frame(source, label), label, options)


def _is_table(item: Any) -> bool:
    if isinstance(item, Mapping):
        return all(np.ndim(column) for column in item.values())
    return is_file(item) or len(getattr(item, "shape", ())) == 2


def _as_frame(source: Any, label: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_pandas"):
        return _as_frame(source.to_pandas(), label)
    if hasattr(source, "toarray"):
        check_shape(source.shape[0], source.shape[-1], label)
        source = source.toarray()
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
