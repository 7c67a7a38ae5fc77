"""Files that hold named, typed columns: Parquet, Feather, Stata, SPSS, SAS, R's own and JSON."""

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.text import to_utf8
from fritl_bridge.data.tables.packages import optional
from fritl_bridge.data.tables.table import check_shape, choose_table, numbered_names
from fritl_bridge.settings import TableOptions

_NO_ANSWER = re.compile(r"refus|do(n.?t| not) know|missing|not applicable|no answer", re.IGNORECASE)


def read_parquet(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    file = optional("pyarrow.parquet").ParquetFile(io.BytesIO(content))
    check_shape(file.metadata.num_rows, file.metadata.num_columns, label)
    return file.read().to_pandas()


def read_feather(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    if content.startswith(b"ARROW1"):
        file, rows = optional("pyarrow.ipc").open_file(content), 0
        for batch in map(file.get_batch, range(file.num_record_batches)):
            check_shape(rows := rows + len(batch), batch.num_columns, label)
    return optional("pyarrow.feather").read_feather(io.BytesIO(content))


def read_stata(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    try:
        shown = pd.read_stata(io.BytesIO(content))
    except ValueError:
        # pandas refuses a file in which two values share a label. The values still tell them apart.
        return frame
    for name in shown.select_dtypes("category"):
        pairs = zip(frame[name], shown[name], strict=True)
        labels = {value: text for value, text in pairs if isinstance(text, str)}
        frame[name] = _with_labels(frame[name], labels, ordered=False)
    return frame


def read_spss(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    frame, about = _read_stat("read_sav", content, label, options)
    for name, labels in about.variable_value_labels.items():
        ordered = about.variable_measure.get(name) in ("ordinal", "scale")
        frame[name] = _with_labels(frame[name], labels, ordered)
    return frame


def read_sas(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    reader = "read_xport" if content.startswith(b"HEADER") else "read_sas7bdat"
    return _read_stat(reader, content, label, options)[0]


def read_r(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    rdata = optional("rdata")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D").array,
        "POSIXct": lambda seconds, _: pd.to_datetime(_floats(seconds), unit="s").array,
        "factor": lambda codes, about: _factor(codes, about["levels"], ordered=False),
        "ordered": lambda codes, about: _factor(codes, about["levels"], ordered=True),
    }
    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    found = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding or "utf-8")
    objects = (
        {str(name): own for name, own in found.items()} if isinstance(found, dict) else {"": found}
    )
    tables = [name for name, own in objects.items() if getattr(own, "ndim", 0) == 2]
    table = objects[choose_table(tables, tables, options.sheet, label, "data frame")]
    if isinstance(table, pd.DataFrame):
        return table
    # A matrix, which comes with its dimnames if it has any.
    names = table.coords.get(table.dims[1]) if hasattr(table, "coords") else None
    names = numbered_names(table.shape[1]) if names is None else names.to_numpy()
    return pd.DataFrame(getattr(table, "values", table), columns=names)


def read_json(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    """Records, one to a line or in a list; columns by name; rows; or what pandas writes."""
    text = to_utf8(content, label, options.encoding)[0]
    try:
        found = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        found = [json.loads(line) for line in text.splitlines() if line.strip()]
    if isinstance(found, dict):
        if {"columns", "data"} <= found.keys():
            return pd.DataFrame(found["data"], columns=found["columns"])
        lists = [name for name, own in found.items() if _are_records(own)]
        if not lists:
            return _by_column(found)
        found = found[choose_table(lists, lists, options.sheet, label, "list")]
    if _are_records(found):
        return pd.json_normalize(found)
    named = options.header is not False and found and all(isinstance(n, str) for n in found[0])
    frame = pd.DataFrame(found[1:] if named else found)
    return frame.set_axis(found[0] if named else numbered_names(frame.shape[1]), axis=1)


def _by_column(found: dict[str, Any]) -> pd.DataFrame:
    if not all(isinstance(own, list | dict) for own in found.values()):
        raise ValueError("it holds no list of records")
    frame = pd.DataFrame(found)
    # pandas' orient="index" has the row numbers outside and the names within.
    numbered = [all(str(key).isdigit() for key in keys) for keys in (frame.columns, frame.index)]
    return pd.DataFrame(list(found.values())) if numbered == [True, False] else frame


def _are_records(found: Any) -> bool:
    return isinstance(found, list) and bool(found) and all(isinstance(row, dict) for row in found)


def _read_stat(reader: str, content: bytes, label: str, options: TableOptions) -> tuple[Any, Any]:
    """The values, with the declared codes for missing as NaN, and what the file says of them."""
    read = getattr(optional("pyreadstat"), reader)
    about = read(io.BytesIO(content), metadataonly=True, encoding=options.encoding)[1]
    check_shape(about.number_rows or 0, about.number_columns, label)
    return read(io.BytesIO(content), encoding=options.encoding)


def _with_labels(cells: pd.Series, labels: Mapping[Any, str], ordered: bool) -> Any:
    """Categories if every value has a label. A scale with labelled ends stays numbers."""
    values = sorted(cells.dropna().unique())
    if not all(value in labels for value in values):
        return cells.mask(cells.isin([v for v in labels if _NO_ANSWER.search(labels[v])]))
    names = list(dict.fromkeys(labels[value] for value in values))
    return pd.Categorical(cells.map(labels), names, ordered=ordered)


def _floats(numbers: Any) -> Any:
    return np.ma.filled(np.ma.asarray(numbers).astype(float), np.nan)


def _factor(codes: Any, levels: Any, ordered: bool) -> pd.Categorical:
    return pd.Categorical.from_codes(np.ma.filled(codes, 0) - 1, list(map(str, levels)), ordered)
