"""Numbers as people write them: decimal commas, thousands marks, and codes for missing."""

import re
from collections.abc import Collection, Iterable
from typing import Any

MISSING = frozenset(
    {"", "*", "?", ".", "NA", "na", "N/A", "n/a", "#N/A", "<NA>"}
    | {"NaN", "nan", "NAN", "NULL", "null", "None"}
    | {"n.a.", "N.A.", "NaT", "#NULL!", "missing", "Missing", "MISSING"}
)

WHOLE = re.compile(r"[+-]?[0-9]+")

_WORDS = {"true": 1.0, "false": 0.0}
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
# Typeset minus signs and spaces, and the Swiss apostrophe.
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
# The full-width forms of Chinese and Japanese keyboards.
_PLAIN |= {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}

_CURRENCY = r"(?:[A-Z]{1,2}\$|[$¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)"
_SIGN = re.compile(rf"^([(+-]?) ?({_CURRENCY}) ?| ?({_CURRENCY}|[%‰])(?=[)-]?$)")
# Accountants write a negative number in brackets, or with the minus behind it.
_NEGATIVE = re.compile(r"\(([^+-]+)\)|([^+-]+)-")
_UNIT = re.compile(
    r"[(\[].*[)\]]|:?-+:?|1|#|.*[%‰°℃].*|\S{1,8}/\S{1,10}|in \S+|"
    + _CURRENCY
    + r"|[kMGcdmµμunp]?(g|m|s|[lL]|mol|M|V|A|W|Wh|J|N|Pa|Hz|K|bar|cal|IU|U|B)(\^?[23²³])?"
    r"|(?i:mmhg|bpm|rpm|pp[mb]|psi|db|ph|ha|lbs?|oz|ft|in|mi|mph|h|hrs?|d|t|c|f|n|a\.?u\.?|deg.*"
    r"|(sec(ond)?|min(ute)?|hour|day|week|month|year|yr|point|pt|unit|count|dollar|euro)s?"
    r"|(kilo|milli|centi)?(gram|met(er|re)|lit(er|re))s?|percent|pcs|text|date|none|unitless)"
)
_MEASURE = re.compile(r"(.*?[0-9]) ?([^0-9 .,].*)")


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
    match = _NUMBER[decimal].fullmatch(text)
    if match is None:
        text = _SIGN.sub(lambda found: found[1] or "", text, count=1)
        if negative := _NEGATIVE.fullmatch(text):
            text = f"-{negative[1] or negative[2]}"
        match = _NUMBER[decimal].fullmatch(text)
    if match:
        digits = text.replace(match["mark"], "") if match["mark"] else text
        return float(digits.replace(decimal, "."))
    return float(text) if _INFINITY.fullmatch(text) else _WORDS.get(text.lower())


def is_number(cell: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return any(parse_number(cell, decimal, ()) is not None for decimal in _NUMBER)


def is_unit(cell: str) -> bool:
    return len(cell) < 40 and bool(_UNIT.fullmatch(cell))


def split_unit(cell: Any) -> tuple[Any, str]:
    """The cell without its currency, percent sign or unit, and that."""
    if not isinstance(cell, str):
        return cell, ""
    if sign := _SIGN.search(cell.strip()):
        return cell, sign[2] or sign[3]
    found = _MEASURE.fullmatch(cell.strip())
    measure = (
        found is not None and is_number(found[1]) and is_unit(found[2]) and not is_number(cell)
    )
    return (found[1], found[2]) if found and measure else (cell, "")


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
