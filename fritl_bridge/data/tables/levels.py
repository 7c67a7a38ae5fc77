"""Columns of labels, held as the codes 0 to K - 1."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.wording import listing, quoted
from fritl_bridge.data.tables.numbers import parse_number

#: So few different values are levels, and no measurement.
FEW_VALUES = 10
#: Answers that are the same however they are typed.
ANSWERS = frozenset({"yes", "no", "y", "n", "true", "false"})

_ABSENT = re.compile(
    r"(no|not|non|none|never|without)\b.*|n|false|absent|neg(ative)?|off|control|placebo|untreated"
)
# Sorting these by the alphabet would scramble them.
_SCALES = (
    "none|very low|low|lo|med|mid|middle|medium|moderate|normal|high|hi|very high",
    "none|absent|mild|moderate|severe|very severe",
    "tiny|small|medium|large|big|huge",
    "never|rarely|seldom|sometimes|often|usually|always",
    "very poor|very bad|poor|bad|fair|average|good|very good|excellent",
    "strongly disagree|disagree|somewhat disagree|neutral|somewhat agree|agree|strongly agree",
)


class Levels(NamedTuple):
    #: The label of each code.
    labels: tuple[str, ...]
    #: Whether the codes rank the labels.
    ordered: bool = False
    #: Whether the order came with the data, as a factor's does.
    declared: bool = False


def label_of(value: Any) -> str:
    """2.0 is called 2, since a missing cell is enough to turn whole numbers into floats."""
    whole = isinstance(value, float | np.floating) and value.is_integer() and -1e15 < value < 1e15
    return str(int(value)) if whole else " ".join(normalize("NFC", str(value)).split())


def spelling(label: str) -> str:
    """The label without what a reader overlooks: width, invisible marks and a final full stop."""
    return re.sub(r"[\u00ad\u200b-\u200f\u2060\ufeff]|[ .\u3002]+$", "", normalize("NFKC", label))


def look_alikes(name: str, levels: Levels) -> list[str]:
    """A warning if some labels seem to be one, typed in two ways."""
    # Case does tell short labels apart, such as the genotypes Aa and aa.
    keys = [own.casefold() if len(own) > 2 else own for own in map(spelling, levels.labels)]
    uses = Counter(keys)
    alike = [label for label, key in zip(levels.labels, keys, strict=True) if uses[key] > 1]
    if not alike:
        return []
    return [
        f"In {quoted(name)}, {listing(alike)} count as different labels, though they differ only "
        "in case, in width or by a small mark. Respell them if they are the same."
    ]


def in_order(labels: Iterable[str]) -> tuple[str, ...]:
    """Labels that came with no order: along a common scale, or no before yes, or else sorted."""
    found = sorted(set(labels), key=_sorting_key)
    for scale in (scale.split("|") for scale in _SCALES):
        if all(label.casefold() in scale for label in found):
            return tuple(sorted(found, key=lambda label: scale.index(label.casefold())))
    if len(found) == 2 or sum(not label[:1].isdigit() for label in found) == 1:
        found.sort(key=lambda label: not _ABSENT.fullmatch(label.casefold()))
    return tuple(found)


def recode(column: Floats, values: Sequence[float | None]) -> None:
    """Replace code k by ``values[k]``, in place."""
    known = ~np.isnan(column)
    column[known] = np.array(values, dtype=float)[column[known].astype(int)]


def code_numbers(column: Floats) -> Levels:
    """Turn numbers into codes, in place."""
    known = ~np.isnan(column)
    values, column[known] = np.unique(column[known], return_inverse=True)
    return Levels(tuple(map(label_of, values)), declared=True)


def merge(columns: Sequence[Floats], levels: Sequence[Levels]) -> Levels:
    """Give the pieces of one column, each from its own table, the same codes, in place."""
    fullest = max(levels, key=lambda own: (own.declared, len(own.labels)))
    labels = {label for own in levels for label in own.labels}
    merged = fullest if labels == set(fullest.labels) else Levels(in_order(labels))
    code = {label: position for position, label in enumerate(merged.labels)}
    for column, own in zip(columns, levels, strict=True):
        recode(column, [code[label] for label in own.labels])
    return merged


def _sorting_key(label: str) -> tuple[Any, ...]:
    """Numbers by value, and "stage 2" before "stage 10"."""
    number = parse_number(label, ".", ())
    pieces = re.split(r"([0-9]{1,18})", label.casefold())
    natural = [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)]
    return number is None, number or 0, natural, label
