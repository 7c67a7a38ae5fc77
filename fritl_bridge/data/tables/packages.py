"""The optional packages behind the binary table formats."""

from importlib import import_module
from typing import Any

from fritl_bridge.base.errors import MissingRuntimeError


def openpyxl() -> Any:
    return _optional("openpyxl", "Excel workbooks need", "excel")


def parquet() -> Any:
    return _optional("pyarrow.parquet", "Parquet files need", "parquet")


def _optional(module: str, purpose: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise MissingRuntimeError(
            f"{purpose} {package}: pip install 'fritl_bridge[{extra}]'"
        ) from None
