"""The options for reading and preparing a table, checked once. docs/data.md describes them."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import suggestion
from fritl_bridge.settings import whole_number

WHITESPACE = " "
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}


@dataclass(frozen=True)
class TableOptions:
    columns: list[str] | None = None
    drop_columns: list[str] | None = None
    drop_missing: bool = False
    missing_values: list[str] | None = None
    group_by: str | None = None
    standardize: bool | None = None
    header: bool | None = None
    skip_rows: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "TableOptions":
        """Accepts what R sends too: one name for a list of one, and NULL for a default."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
        values = {
            name: _CONVERTERS.get(name, _word)(name, value)
            for name, value in given.items()
            if value is not None
        }
        options = cls(**values)
        if options.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {options.decimal!r}.")
        return options

    def chosen(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        defaults = asdict(TableOptions())
        return {name: value for name, value in asdict(self).items() if value != defaults[name]}


def _word(name: str, value: Any) -> str:
    if not isinstance(value, str) and isinstance(value, Iterable):
        raise InputError(f"{name} must be a single value, not {value!r}.")
    return str(value)


def _words(name: str, value: Any) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    words = [str(item) for item in value] if several else [str(value)]
    return sorted(words) if isinstance(value, set | frozenset) else words


def _switch(name: str, value: Any) -> bool:
    # 0 and 1 are refused, because header=0 in pandas means the opposite of False.
    if str(value) not in ("True", "False") or isinstance(value, str):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def _delimiter(name: str, value: Any) -> str:
    mark = _DELIMITER_NAMES.get(str(value), str(value))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\n\r\0':
        raise InputError(f"{name} must be one punctuation mark, tab or whitespace; got {value!r}.")
    return mark


_CONVERTERS = {
    "columns": _words,
    "drop_columns": _words,
    "missing_values": _words,
    "drop_missing": _switch,
    "standardize": _switch,
    "header": _switch,
    "skip_rows": lambda name, value: whole_number(name, value, 0),
    "delimiter": _delimiter,
}
