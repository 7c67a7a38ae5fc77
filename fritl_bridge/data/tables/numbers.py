"""Numbers as people write them: decimal commas, thousands marks, and codes for missing."""

import re
from collections.abc import Collection, Iterable
from typing import Any

MISSING = frozenset(
    {"", "*", "?", ".", "NA", "na", "N/A", "n/a", "#N/A", "<NA>"}
    | {"NaN", "nan", "NAN", "NULL", "null", "None"}
)

_WORDS = {"true": 1.0, "false": 0.0}
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
# Typeset minus signs and spaces, and the Swiss apostrophe.
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<mark>[{grouping} '])(?:[0-9]{{2,3}}(?P=mark))*[0-9]{{3}}"
    point = re.escape(decimal)
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def parse_number(cell: Any, decimal: str, missing: Collection[str] = MISSING) -> float | None:
    """The cell's value: NaN if it is marked as missing, None if it is not a number."""
    if isinstance(cell, float):
        return cell
    if not isinstance(cell, str):
        # Such as an integer or a Decimal, whose text has a point in any locale.
        cell, decimal = str(cell), "."
    text = cell.strip()
    if text in missing:
        return float("nan")
    text = text if text.isascii() else text.translate(_PLAIN)
    if match := _NUMBER[decimal].fullmatch(text):
        digits = text.replace(match["mark"], "") if match["mark"] else text
        return float(digits.replace(decimal, "."))
    return float(text) if _INFINITY.fullmatch(text) else _WORDS.get(text.lower())


def is_number(cell: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return any(parse_number(cell, decimal, ()) is not None for decimal in _NUMBER)


def evident_decimal(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readable = [mark for mark in _NUMBER if parse_number(cell, mark, ()) is not None]
            if len(readable) == 1:
                return readable[0]
    return None


def is_ambiguous(cell: Any, points_may_group: bool) -> bool:
    """Whether the cell is like 1,234, whose value depends on the decimal mark."""
    marked = isinstance(cell, str) and ("," in cell or (points_may_group and "." in cell))
    return marked and all(parse_number(cell, mark, ()) is not None for mark in _NUMBER)
