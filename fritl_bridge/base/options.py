"""Declaring an option: its default, its check, its help, and how it is typed in a shell.

An option is a field of a dataclass, made by `declare`. fritl_bridge.settings holds them all.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple, Self, TypeVar

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import suggestion

Function = TypeVar("Function", bound=Callable[..., Any])


class Accepts(NamedTuple):
    #: From the option's name and a value to that value in plain types that JSON can hold.
    check: Callable[[str, Any], Any]
    #: What the command line reads: "text", "whole", "number", "switch", "list" or "mapping".
    form: str = "text"
    #: What stands for the value in `--help`.
    placeholder: str = "NAME"
    choices: tuple[str, ...] = ()


def declare(default: Any, accepts: Accepts, help: str) -> Any:
    return field(default=default, metadata={"accepts": accepts, "help": help})


@dataclass(frozen=True)
class Options:
    """A group of options, each checked as the group is made. None stands for the default."""

    def __post_init__(self) -> None:
        for option in fields(self):
            value, check = getattr(self, option.name), option.metadata["accepts"].check
            value = option.default if value is None else check(option.name, value)
            object.__setattr__(self, option.name, value)

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """This group's share of some keyword arguments."""
        return cls(**{f.name: given[f.name] for f in fields(cls) if f.name in given})

    def chosen(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        pairs = ((option, getattr(self, option.name)) for option in fields(self))
        return {option.name: value for option, value in pairs if value != option.default}


def declared(*groups: type[Options]) -> dict[str, Field[Any]]:
    return {option.name: option for group in groups for option in fields(group)}


def check_names(given: Iterable[str], known: Mapping[str, Any]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")


def describe(option: Field[Any]) -> str:
    plain = option.default in (None, MISSING) or option.default is False
    return option.metadata["help"] + ("" if plain else f" Default: {option.default}.")


def takes(
    options: Mapping[str, Field[Any]], but: Iterable[str] = ()
) -> Callable[[Function], Function]:
    """Spell a function's ``**options`` out in its signature and docstring, for `help`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        skipped = {*but, *signature.parameters}
        added = [option for name, option in options.items() if name not in skipped]
        keyword = inspect.Parameter.KEYWORD_ONLY
        own += [inspect.Parameter(o.name, keyword, default=o.default) for o in added]
        function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        entries = "\n".join(map(_docstring_entry, added))
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", entries)
        return function

    return decorate


def _docstring_entry(option: Field[Any]) -> str:
    choices = ", ".join(f'"{choice}"' for choice in option.metadata["accepts"].choices)
    body = textwrap.fill(describe(option), 92, initial_indent="    ", subsequent_indent="    ")
    return f"{option.name} : {{{choices}}}\n{body}" if choices else f"{option.name}\n{body}"


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
    return str(value)


def whole_number(name: str, value: Any, least: int) -> int:
    """Accepts 3.0 as well as 3, since R passes whole numbers as doubles."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def word(name: str, value: Any) -> str:
    if not isinstance(value, str) and isinstance(value, Iterable):
        raise InputError(f"{name} must be a single value, not {value!r}.")
    return str(value)


def words(name: str, value: Any) -> list[str]:
    """One word stands for a list of one, which is how R sends it."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    found = [str(item) for item in value] if several else [str(value)]
    return sorted(found) if isinstance(value, set | frozenset) else found


def switch(name: str, value: Any) -> bool:
    # 0 and 1 are refused, because header=0 in pandas means the opposite of False.
    if str(value) not in ("True", "False") or isinstance(value, str):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def truth(name: str, value: Any) -> bool:
    return switch(name, bool(value) if value in (0, 1) else value)


def share(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
    return float(value)


def seconds(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) <= math.inf:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r}.")
    return float(value)


def unchecked(name: str, value: Any) -> Any:
    """For what can only be judged beside the data or an installed engine."""
    return value


def one_of(choices: tuple[str, ...]) -> Accepts:
    return Accepts(lambda name, value: check_choice(name, value, choices), choices=choices)


def at_least(least: int) -> Accepts:
    return Accepts(lambda name, value: whole_number(name, value, least), "whole", "N")


def mapping_to(check: Callable[[str, Any], Any], placeholder: str) -> Accepts:
    def check_all(name: str, value: Any) -> dict[str, Any]:
        # R's empty list has no names, and so arrives as a list.
        if not hasattr(value, "items") and not (isinstance(value, list) and not value):
            raise InputError(
                f"{name} must be a dict, or in R a named list, of {placeholder}; got {value!r}."
            )
        return {str(key): check(f"{name}[{key!r}]", item) for key, item in dict(value).items()}

    return Accepts(check_all, "mapping", placeholder)
