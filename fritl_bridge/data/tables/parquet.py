"""Parquet files."""

import io

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.tables import packages
from fritl_bridge.data.tables.table import Table, check_shape, frame_table
from fritl_bridge.settings import TableOptions


def read_parquet(content: bytes, label: str, options: TableOptions) -> Table:
    parquet = packages.parquet()
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_shape(file.metadata.num_rows, file.metadata.num_columns, label)
        frame = file.read().to_pandas()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Arrow reports damage as its own errors, OSError, KeyError and more.
        raise InputError(f"Cannot read {label} as Parquet ({error}). Save it again.") from None
    return frame_table(frame, label, options)
