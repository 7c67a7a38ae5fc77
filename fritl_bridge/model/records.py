"""The parts of a fitted model as JSON's types and back, guided by their annotations."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import cache
from inspect import isabstract
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fritl_bridge.base.errors import InputError

#: Names the subclass of an abstract class.
KIND = "mechanism"
#: The fields that are saved under the names that they had in format 2.
SAVED_AS = {
    "alternatives": "rivals",
    "dispersion": "spread",
    "dispersion_terms": "spread_terms",
    "dispersion_coefficients": "spread_coefficients",
}


def restore(record: Any, state: dict[str, Any]) -> None:
    """From a pickle, which may have those names too."""
    present = {saved: name for name, saved in SAVED_AS.items()}
    vars(record).update({present.get(name, name): value for name, value in state.items()})


def concrete_kinds(base: Any) -> dict[str, Any]:
    """The classes derived from an abstract one, by the names under which they are saved."""
    if not isabstract(base):
        return {base.__name__.lower(): base}
    return {
        name: kind for one in base.__subclasses__() for name, kind in concrete_kinds(one).items()
    }


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    kind: Any = type(value)
    if _is_record(kind):
        tag = {KIND: kind.__name__.lower()} if isabstract(kind.__mro__[1]) else {}
        parts = {name: encode(getattr(value, name)) for name in _fields(kind)}
        # An older result is written again as it was.
        unused = [name for name in _newer(kind) if not parts[name]]
        return tag | {SAVED_AS.get(n, n): part for n, part in parts.items() if n not in unused}
    return [encode(item) for item in value] if isinstance(value, tuple) else value


def decode(kind: Any, content: Any) -> Any:
    if isinstance(kind, UnionType):
        return None if content is None else decode(get_args(kind)[0], content)
    if get_origin(kind) is tuple:
        parts = get_args(kind)
        parts = parts[:1] * len(content) if parts[-1] is Ellipsis else parts
        return tuple(decode(part, item) for part, item in zip(parts, content, strict=True))
    if _is_record(kind):
        if isabstract(kind):
            kind = concrete_kinds(kind)[content[KIND]]
        keys = {name: SAVED_AS.get(name, name) for name in _fields(kind)}
        names = (name for name, key in keys.items() if key in content or name not in _newer(kind))
        return kind(**{name: decode(_fields(kind)[name], content[keys[name]]) for name in names})
    if kind in (int, str, bool):
        if type(content) is not kind:
            raise TypeError(f"{content!r} is no {kind.__name__}")
        return content
    numbers = np.array(content, dtype=float)
    if not np.isfinite(numbers).all():
        raise ValueError("it holds something that is no finite number")
    return float(numbers) if kind is float else numbers


@contextmanager
def checking(where: str) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"{where} is damaged: {cause}.") from None


def _newer(kind: Any) -> tuple[str, ...]:
    """The fields that an older format lacks. Their defaults are empty, and are not written."""
    return getattr(kind, "NEWER", ())


def _is_record(kind: Any) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


@cache
def _fields(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
