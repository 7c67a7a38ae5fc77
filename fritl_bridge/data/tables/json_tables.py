"""Tables in JSON."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.files import BLOCK_BYTES
from fritl_bridge.base.text import to_utf8
from fritl_bridge.data.tables.table import MAX_ROWS, check_shape, choose_table, numbered_names
from fritl_bridge.settings import TableOptions

_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def read_json(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    """Records, one to a line or in a list; columns by name; rows; or what pandas writes."""
    text = to_utf8(content, label, options.encoding)[0]
    _check_json_rows(text, label)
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


def _check_json_rows(text: bytes, label: str) -> None:
    """Count the members of the outer lists, in a fraction of the time that parsing takes."""
    if text.count(b",") + text.count(b"\n") < MAX_ROWS:
        return
    marks = text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(_BRACKETS, _NO_STRUCTURE)
    marks = re.sub(rb'"[^"]*"', b"", marks.replace(b'""', b""))
    # One record to a line is a list without its brackets and commas.
    marks = marks.replace(b"][", b"],[")
    depth, members = 0, np.ones(3, dtype=int)
    for start in range(0, len(marks), BLOCK_BYTES):
        block = np.frombuffer(marks[start : start + BLOCK_BYTES], np.uint8)
        opens, commas = block == ord("["), block == ord(",")
        depths = depth + np.cumsum(opens.astype(np.int8) - (block == ord("]")), dtype=np.int32)
        depth = depths[-1]
        for level in range(len(members)):
            starts, own = np.flatnonzero(opens & (depths == level)), commas & (depths == level)
            members[level] += np.count_nonzero(own[: starts[0]] if len(starts) else own)
            check_shape(members[level], 1, f"The start of {label} alone")
            if len(starts):
                members[level] = 1 + np.count_nonzero(own[starts[-1] :])


def _by_column(found: dict[str, Any]) -> pd.DataFrame:
    if not all(isinstance(own, list | dict) for own in found.values()):
        raise ValueError("it holds no list of records")
    frame = pd.DataFrame(found)
    # pandas' orient="index" has the row numbers outside and the names within.
    numbered = [all(str(key).isdigit() for key in keys) for keys in (frame.columns, frame.index)]
    return pd.DataFrame(list(found.values())) if numbered == [True, False] else frame


def _are_records(found: Any) -> bool:
    return isinstance(found, list) and bool(found) and all(isinstance(row, dict) for row in found)
