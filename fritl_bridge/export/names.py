"""Keeping awkward variable names as plain text, on screens and in spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from fritl_bridge.export.losses import listing, warn

# Control characters, line separators, text-direction overrides, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Apostrophes before the sign count too, so that the guard can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def printable(text: str) -> str:
    """The text on one line, with control characters spelled as in Python."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def guarded(text: str) -> str:
    """The text with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def warn_of_guards(names: Iterable[str]) -> None:
    if changed := [name for name in names if guarded(name) != name]:
        warn(
            "A spreadsheet would run these names as formulas, so the file has an apostrophe "
            f"before each: {listing(changed)}."
        )


def csv_text(rows: Iterable[Sequence[Any]], quoting: Any = csv.QUOTE_MINIMAL) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, quoting=quoting).writerows(rows)
    return buffer.getvalue()


def for_excel(text: str) -> str:
    """Without the byte-order mark, Excel reads accents in a legacy code page."""
    return text if text.isascii() else f"\ufeff{text}"
