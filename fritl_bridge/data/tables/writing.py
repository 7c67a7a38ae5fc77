"""Saving simulated data."""

import gzip
import io

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.tables import packages

_SHEET_ROWS = 2**20


def table_bytes(frame: pd.DataFrame, extension: str) -> bytes:
    """The table in the format that a file extension names, or else as CSV."""
    extension, content = extension.lower(), io.BytesIO()
    if extension == ".xlsx":
        if len(frame) >= _SHEET_ROWS:
            raise InputError(f"A sheet holds {_SHEET_ROWS:,} rows at most. Write .csv or .parquet.")
        packages.optional("openpyxl")
        frame.to_excel(content, index=False, engine="openpyxl")
    elif extension == ".parquet":
        packages.optional("pyarrow.parquet")
        frame.to_parquet(content, index=False, engine="pyarrow")
    else:
        delimiter = "\t" if extension in (".tsv", ".txt") else ","
        frame.to_csv(content, sep=delimiter, index=False, lineterminator="\n")
    return gzip.compress(content.getvalue(), mtime=0) if extension == ".gz" else content.getvalue()
