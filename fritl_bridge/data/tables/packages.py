"""The optional packages behind the binary table formats, and their failures in plain words."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from fritl_bridge.base.errors import InputError, MissingRuntimeError

#: What needs each package, and the extra that installs it.
_EXTRAS = {
    "openpyxl": ("Excel workbooks", "excel"),
    "python_calamine": (".xls, .xlsb and .ods workbooks", "excel"),
    "pyarrow": ("Parquet and Feather files", "parquet"),
    "pyreadstat": ("SPSS and SAS files", "stats-files"),
    "rdata": (".rds and .RData files", "stats-files"),
}


def optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        files, extra = _EXTRAS[package]
        raise MissingRuntimeError(
            f"{files} need {package}: pip install 'fritl_bridge[{extra}]'"
        ) from None


@contextmanager
def reading(label: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # Readers warn about styles and attributes, which do not touch the values.
            warnings.simplefilter("ignore")
            yield
    except (InputError, MissingRuntimeError, MemoryError):
        raise
    except Exception as error:
        # Each library reports damage with errors of its own, and with built-in ones too.
        raise InputError(
            f"Cannot read {label} as {kind} ({error}). Save it again, or as CSV."
        ) from None
