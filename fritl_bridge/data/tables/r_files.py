"""R's .rds and .RData files, read without R, which may run code that such a file holds.

rdata parses the file. Only the chosen table is converted, and column by column, since rdata's own
data frames lose repeated names and it cannot convert every object that a workspace may hold.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import quoted
from fritl_bridge.data.tables.packages import optional
from fritl_bridge.data.tables.table import EVENTS, choose_table, numbered_names
from fritl_bridge.data.tables.value_labels import apply_labels
from fritl_bridge.settings import TableOptions

_DESCRIBING = ("class", "dim", "levels", "labels", "na_values", "na_range")


def read_r(content: bytes, label: str, options: TableOptions) -> pd.DataFrame:
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    parsed = optional("rdata").parser.parse_data(content, extension=extension)
    saved = RObject(parsed.object, options.encoding or "utf-8")
    objects = {"": saved} if saved.is_table() else dict(saved.items())
    tables = [name for name, own in objects.items() if own.is_table()]
    table = objects[choose_table(tables, tables, options.sheet, label, "data frame")]
    columns = [*table.columns("")]
    frame = pd.DataFrame({at: cells for at, (_, cells, _) in enumerate(columns)})
    frame.columns = [name for name, _, _ in columns]
    if (rows := table.attributes.get("row.names")) and rows.type == "STR":
        frame.index = rows.values()
    frame.attrs[EVENTS] = {name: event_name(name) for name, own in table.items() if own.is_surv()}
    return apply_labels(frame, {name: labels for name, _, labels in columns}, {}, options)


def event_name(name: str) -> str:
    """What the second column of a Surv is called, once it stands beside the first."""
    return f"{name}.status"


def integer64(doubles: Any) -> Any:
    """bit64 keeps each whole number in the bits of a double, and the least of them is NA."""
    numbers = np.ascontiguousarray(doubles, float).view(np.int64)
    return pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min)


class RObject:
    """One of rdata's parsed objects, of which only what is asked for is converted."""

    def __init__(self, parsed: Any, encoding: str) -> None:
        self.parsed, self.encoding = parsed.referenced_object or parsed, encoding
        self.type: str = self.parsed.info.type.name
        own = self.parsed.attributes
        self.attributes = dict(RObject(own, encoding).items()) if own else {}

    def values(self) -> Any:
        bare = replace(self.parsed, attributes=None)
        return optional("rdata").conversion.convert(bare, {}, default_encoding=self.encoding)

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].values().tolist() if name in self.attributes else []

    def items(self) -> Iterator[tuple[str, "RObject"]]:
        """The members of a list or of a workspace, with their names."""
        if self.type == "VEC":
            names = self.attribute("names") or numbered_names(len(self.parsed.value))
            for name, member in zip(names, self.parsed.value, strict=True):
                yield name or "", RObject(member, self.encoding)
        link = self.parsed
        while link.info.type.name == "LIST" and link.tag:
            yield RObject(link.tag, self.encoding).values(), RObject(link.value[0], self.encoding)
            link = link.value[1]

    def is_table(self) -> bool:
        return "data.frame" in self.attribute("class") or len(self.attribute("dim")) == 2

    def is_surv(self) -> bool:
        return "Surv" in self.attribute("class")

    def columns(self, name: str) -> Iterator[tuple[str, Any, dict[Any, str]]]:
        """Each column's name, cells and value labels. A table within a table is spread out."""
        if "data.frame" in self.attribute("class"):
            for inner, column in self.items():
                yield from column.columns(f"{name}.{inner}" if name else inner)
            return
        about = {key: self.attribute(key) for key in _DESCRIBING}
        cells = self._clock_times() if "POSIXlt" in about["class"] else _cells(self.values(), about)
        if not self.is_table() or (name and about["dim"][1] == 1):
            texts = self.attributes["labels"].attribute("names") if about["labels"] else []
            yield name, cells, dict(zip(about["labels"], texts, strict=False))
            return
        rows, width = about["dim"]
        if self.is_surv():
            if self.attribute("type") != ["right"]:
                raise InputError(f"The Surv column {quoted(name)} must be censored on the right.")
            yield from ((name, cells[:rows], {}), (event_name(name), cells[rows:], {}))
            return
        sides = [side for _, side in self.attributes.get("dimnames", self).items()]
        named = len(sides) == 2 and sides[1].type == "STR"
        for at, inner in enumerate(sides[1].values() if named else numbered_names(width)):
            yield f"{name}.{inner}" if name else inner or "", cells[at * rows :][:rows], {}

    def _clock_times(self) -> Any:
        """A POSIXlt starts with these six fields. It counts months from 0 and years from 1900."""
        fields: Any = (np.ma.asarray(own, float).filled(np.nan) for own in self.values()[:6])
        second, minute, hour, day, month, year = fields
        days = pd.to_datetime(
            {"year": year + 1900, "month": month + 1, "day": day}, errors="coerce"
        )
        return (days + pd.to_timedelta(3600 * hour + 60 * minute + second, "s")).array


def _cells(values: Any, about: Mapping[str, list[Any]]) -> Any:
    classes = about["class"]
    if "integer64" in classes:
        return integer64(values)
    if "factor" in classes:
        # addNA() makes NA a level, which is still a missing cell.
        levels = [level for level in dict.fromkeys(about["levels"]) if level is not None]
        cells = np.array([None, *about["levels"]], object)[np.ma.filled(values, 0)]
        return pd.Categorical(cells, levels, "ordered" in classes)
    if isinstance(values, list):
        return pd.Series(values, dtype=object).array
    cells = pd.Series(np.ma.getdata(values), dtype="boolean" if values.dtype == bool else None)
    declared = cells.isin(about["na_values"]) | np.ma.getmaskarray(values)
    cells = cells.mask(declared | (bool(about["na_range"]) and cells.between(*about["na_range"])))
    if "hms" in classes:
        return pd.to_timedelta(cells, "s").array
    if {"Date", "POSIXct"} & {*classes}:
        return pd.to_datetime(
            cells.where(np.isfinite(cells)), unit="D" if "Date" in classes else "s"
        ).array
    return cells.array
