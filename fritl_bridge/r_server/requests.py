"""What R sends, as Python arguments. r/R/arguments.R writes it."""

from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.data.tables.r_files import event_name, integer64
from fritl_bridge.data.tables.table import EVENTS
from fritl_bridge.data.tables.value_labels import apply_labels
from fritl_bridge.settings import TableOptions


def read_arguments(request: dict[str, Any]) -> dict[str, Any]:
    arguments = dict(request["arguments"])
    if request["tables"] is not None:
        tables = [_table(table, TableOptions.among(arguments)) for table in request["tables"]]
        if names := request.get("table_names"):
            arguments["data"] = dict(zip(names, tables, strict=True))
        else:
            arguments["data"] = tables[0] if len(tables) == 1 else tables
    if isinstance(pag := arguments.get("pag"), dict):
        arguments["pag"] = pd.DataFrame(pag["amat"], pag["rows"], pag["columns"])
    return arguments


def _table(table: Any, options: TableOptions) -> Any:
    """A path as it is, or a frame whose numbers came as raw doubles, one column after another."""
    if isinstance(table, str):
        return table
    rows, texts = table["rows"], table["texts"]
    numbers = iter(np.fromfile(table["numbers"]).reshape(texts.count(None), rows))
    columns = [next(numbers) if text is None else np.array(text, dtype=object) for text in texts]
    for position, found in enumerate(table.get("classes", ())):
        if found is not None:
            columns[position] = _restored(columns[position], found)
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    frame.columns = table["names"]
    frame.attrs[EVENTS] = {name: event_name(name) for name in table.get("censored", ())}
    labels = {
        name: dict(zip(own["values"], own["texts"], strict=True))
        for name, own in zip(table["names"], table.get("labels", ()), strict=False)
        if own
    }
    return apply_labels(frame, labels, {}, options)


def _restored(numbers: Any, found: dict[str, Any]) -> Any:
    """A factor, a logical vector, long integers or dates, from the numbers that R holds them as."""
    if found["class"] == "factor":
        codes = np.nan_to_num(numbers).astype(int) - 1
        return pd.Categorical.from_codes(codes, found["levels"], ordered=found["ordered"])
    if found["class"] == "integer64":
        return integer64(numbers)
    if found["class"] == "logical":
        return pd.array(numbers, dtype="boolean")
    return pd.to_datetime(np.where(np.isfinite(numbers), numbers, np.nan), unit="s")
