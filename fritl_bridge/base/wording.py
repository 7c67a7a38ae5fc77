"""Pieces of the messages that users read."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def option(name: str) -> str:
    """An option as both Python or R and the command line spell it."""
    return f"{name} (--{name.replace('_', '-')})"


def quoted(text: object, most: int = 60) -> str:
    text = str(text)
    return repr(text if len(text) <= most else f"{text[:most]}...")


def listing(names: Sequence[str], most: int = 12) -> str:
    """``'a', 'b' and 'c'``, cut short if there are many."""
    shown = [quoted(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return joined(shown)


def joined(words: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, or nothing."""
    by_spelling = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold()[:100], by_spelling, 1, 0.7)
    return f" Did you mean {quoted(by_spelling[close[0]])}?" if close else ""
