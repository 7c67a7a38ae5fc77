"""The parts from which the schema of a JSON file is put together.

A reader takes a value and its place in the file, such as ``edges[3].to``. It returns the checked
value, or raises an `InputError` that names the place.
"""

import reprlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

from fritl_bridge.base.errors import InputError

Reader = Callable[[Any, str], Any]

MAX_DEPTH = 32


def record(required: Mapping[str, Reader], **optional: Reader) -> Reader:
    """An object with these fields and no others."""
    readers = {**required, **optional}

    def read(value: Any, where: str) -> dict[str, Any]:
        for key in _object(value, where):
            if key not in readers:
                raise InputError(f"{where or 'The result'} has an unknown field {shown(key)}.")
        for key in required:
            if key not in value:
                raise InputError(f"{where or 'The result'} lacks the field {key!r}.")
        return {key: readers[key](item, inside(where, key)) for key, item in value.items()}

    return read


def facts(required: Mapping[str, Reader] | None = None, **optional: Reader) -> Reader:
    """An object that may have further fields. It is returned in JSON's types, as it was saved."""
    known = record(required or {}, **optional)

    def read(value: Any, where: str) -> Any:
        saved = anything(_object(value, where), where)
        known({key: saved[key] for key in (*(required or ()), *optional) if key in saved}, where)
        return saved

    return read


def list_of(item: Reader) -> Reader:
    def read(value: Any, where: str) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise wrong(where, "a list", value)
        return tuple(item(entry, f"{where}[{index}]") for index, entry in enumerate(value))

    return read


def mapping_to(item: Reader) -> Reader:
    def read(value: Any, where: str) -> dict[str, Any]:
        entries = _object(value, where).items()
        return {text(key, where): item(entry, f"{where}.{key}") for key, entry in entries}

    return read


def or_null(reader: Reader) -> Reader:
    return lambda value, where: None if value is None else reader(value, where)


def one_of(choices: tuple[str, ...]) -> Reader:
    def read(value: Any, where: str) -> str:
        if value not in choices:
            raise wrong(where, f"one of {', '.join(choices)}", value)
        return str(value)

    return read


def whole(most: int = 2**53) -> Reader:
    def read(value: Any, where: str) -> int:
        if not 0 <= number(value, where) <= most or value % 1:
            raise wrong(where, f"a whole number from 0 to {most:,}", value)
        return int(value)

    return read


def anything(value: Any, where: str, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{where[:60]} is nested too deeply.")
    if isinstance(value, list | dict):
        container = list_of if isinstance(value, list) else mapping_to
        copy = container(lambda item, place: anything(item, place, depth + 1))(value, where)
        return list(copy) if isinstance(value, list) else copy
    if not (value is None or isinstance(value, str | int)):
        number(value, where)
    return value


def text(value: Any, where: str) -> str:
    if not isinstance(value, str):
        raise wrong(where, "text", value)
    return value


def name(value: Any, where: str) -> str:
    if not text(value, where) or any("\ud800" <= character <= "\udfff" for character in value):
        raise wrong(where, "a name", value)
    return str(value)


def pair(value: Any, where: str) -> tuple[str, ...]:
    names = tuple(list_of(name)(value, where))
    if len(names) != 2:
        raise wrong(where, "two names", value)
    return names


def number(value: Any, where: str) -> float:
    # NaN fails the comparison, and so does a whole number that no float can hold.
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or not abs(value) <= sys.float_info.max:
        raise wrong(where, "a finite number", value)
    return float(value)


def probability(value: Any, where: str) -> float:
    if not 0 <= number(value, where) <= 1:
        raise wrong(where, "a probability", value)
    return float(value)


def flag(value: Any, where: str) -> bool:
    if not isinstance(value, bool):
        raise wrong(where, "true or false", value)
    return value


def inside(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key


def wrong(where: str, expected: str, value: Any) -> InputError:
    return InputError(f"{where} must be {expected}, not {shown(value)}.")


def shown(value: Any) -> str:
    return "null" if value is None else reprlib.repr(value)


def _object(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise wrong(where, "an object", value)
    return value
