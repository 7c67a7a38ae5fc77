"""Files that hold named, typed columns: Parquet, Feather, Stata, SPSS and SAS."""

import io
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from fritl_bridge.data.tables.packages import optional
from fritl_bridge.data.tables.table import check_shape
from fritl_bridge.data.tables.value_labels import apply_labels
from fritl_bridge.settings import TableOptions


def read_parquet(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    file = optional("pyarrow.parquet").ParquetFile(io.BytesIO(content))
    check_shape(file.metadata.num_rows, file.metadata.num_columns, label)
    frame = _from_arrow(file.read())
    # Parquet itself keeps only the factors whose labels are text.
    for column in (file.schema_arrow.pandas_metadata or {}).get("columns", ()):
        name = column["name"]
        is_factor = column["pandas_type"] == "categorical" and column["metadata"]
        if is_factor and name in frame and frame[name].dtype.kind in "fiu":
            frame[name] = pd.Categorical(frame[name], ordered=column["metadata"]["ordered"])
    return frame


def read_feather(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    if content.startswith(b"ARROW1"):
        file, rows = optional("pyarrow.ipc").open_file(content), 0
        for batch in map(file.get_batch, range(file.num_record_batches)):
            check_shape(rows := rows + len(batch), batch.num_columns, label)
    return _from_arrow(optional("pyarrow.feather").read_table(io.BytesIO(content)))


def read_stata(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    with pd.read_stata(io.BytesIO(content), iterator=True) as file:
        frame, sets = file.read(convert_categoricals=False), file.value_labels()
        # Only this attribute says which set of labels each column uses.
        labels = {name: sets.get(own, {}) for name, own in zip(frame, file._lbllist, strict=True)}
    return apply_labels(frame, labels, dict.fromkeys(labels, False), options)


def read_spss(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    frame, about = _read_stat("read_sav", content, label, options)
    ordered = {name: about.variable_measure.get(name) in ("ordinal", "scale") for name in frame}
    return apply_labels(frame, about.variable_value_labels, ordered, options)


def read_sas(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    reader = "read_xport" if content.startswith(b"HEADER") else "read_sas7bdat"
    return _read_stat(reader, content, label, options)[0]


def _from_arrow(table: Any) -> pd.DataFrame:
    # Without the mapper, pandas fails on its own record of an Arrow-backed dictionary.
    is_dictionary = optional("pyarrow").types.is_dictionary
    return table.to_pandas(
        types_mapper=lambda own: pd.ArrowDtype(own) if is_dictionary(own) else None
    )


def _read_stat(reader: str, content: bytes, label: str, options: TableOptions) -> tuple[Any, Any]:
    """The values, with the declared codes for missing as NaN, and what the file says of them."""

    def read(**how: Any) -> tuple[Any, Any]:
        function = getattr(optional("pyreadstat"), reader)
        return function(io.BytesIO(content), encoding=options.encoding, **how)

    about = read(metadataonly=True)[1]
    check_shape(about.number_rows or 0, about.number_columns, label)
    frame, about = read()
    # pyreadstat makes a time of day of every duration, which drops its whole days.
    if times := [name for name in frame if infer_dtype(frame[name]) == "time"]:
        for name, seconds in read(usecols=times, disable_datetime_conversion=True)[0].items():
            frame[name] = pd.to_timedelta(seconds, unit="s")
    return frame, about
