"""What kind of variable a column is: told from its values, or checked against the user's word."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.data.tables.levels import FEW_VALUES, Levels, code_numbers, recode
from fritl_bridge.data.tables.numbers import parse_number

#: Values "repeat" if there are this many rows for each.
ROWS_PER_VALUE = 3
#: Above this median a count is as good as continuous, and is more likely a reading or an age.
SMALL_COUNT = 20
#: A pile holds this many rows, this share of all, and this many times as many as any near value.
PILE_ROWS, PILE_SHARE, PILE_RATIO = 5, 0.02, 3

_SAMPLE_ROWS = 50_000
_BY_PILES = (("continuous", "capped"), ("floored", "bounded"))


def detect_kind(column: Floats) -> str:
    """The kind of a column of numbers."""
    if len(column) >= 2 * _SAMPLE_ROWS:
        # A sample settles it, unless one rare value could change the answer.
        kind = detect_kind(column[:: len(column) // _SAMPLE_ROWS])
        if kind not in ("binary", "ordinal", "count"):
            return kind
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    repeats = counts.sum() >= ROWS_PER_VALUE * len(values)
    if len(values) <= 2:
        return "binary"
    if repeats and len(values) <= FEW_VALUES:
        return "ordinal"
    if repeats and _is_count(values, counts):
        return "count"
    return _BY_PILES[_starts_with_pile(counts)][_starts_with_pile(counts[::-1])]


def settle_kind(
    name: str, column: Floats, levels: Levels | None, asked: str | list[str] | None
) -> tuple[str, Levels | None]:
    """The kind, and the labels if it is coded. Recodes ``column`` in place where that is needed."""
    if asked is None:
        if levels is None:
            return detect_kind(column), None
        several = "ordinal" if levels.ordered else "categorical"
        return ("binary" if len(levels.labels) <= 2 else several), levels
    if isinstance(asked, list):
        return "ordinal", _put_in_order(name, column, levels or code_numbers(column), asked)
    if asked == "categorical":
        return asked, levels or code_numbers(column)
    if levels is not None and asked not in ("binary", "ordinal"):
        _decode(name, column, levels, asked)
        levels = None
    values = np.unique(column[~np.isnan(column)])
    if asked == "binary" and len(values) > 2:
        raise _misfit(name, asked, f"it has {len(values):,} different values")
    if asked == "count" and len(odd := values[(values < 0) | (values % 1 != 0)]):
        raise _misfit(name, asked, f"it holds {odd[0]:g}")
    return asked, levels


def _is_count(values: Floats, counts: Ints) -> bool:
    if values[0] < 0 or (values % 1).any():
        return False
    shares = np.cumsum(counts) / counts.sum()
    median, bulk = np.searchsorted(shares, [0.5, 0.9])
    consecutive = bulk + 1 >= 0.7 * (values[bulk] - values[0] + 1)
    # Counts thin out towards the top. Settings that were drawn evenly from a range do not.
    thins_out = values[bulk] < values[0] + 0.8 * (values[-1] - values[0])
    return bool(values[median] <= SMALL_COUNT and consecutive and thins_out)


def _starts_with_pile(counts: Ints) -> bool:
    near = counts[1:-1][:FEW_VALUES].max()
    return bool(counts[0] >= max(PILE_ROWS, PILE_SHARE * counts.sum(), PILE_RATIO * near))


def _put_in_order(name: str, column: Floats, levels: Levels, order: list[str]) -> Levels:
    if unlisted := [label for label in levels.labels if label not in order]:
        raise _misfit(name, "ordinal", f"the order given lacks its label {quoted(unlisted[0])}")
    labels = tuple(label for label in order if label in levels.labels)
    recode(column, [labels.index(label) for label in levels.labels])
    return Levels(labels, ordered=True, declared=True)


def _decode(name: str, column: Floats, levels: Levels, asked: str) -> None:
    """Labels that are numbers become those numbers. Others keep their ranks, if they have any."""
    numbers = [parse_number(label, ".") for label in levels.labels]
    if None not in numbers:
        recode(column, numbers)
    elif len(numbers) > 2 and not levels.ordered:
        label = levels.labels[numbers.index(None)]
        raise _misfit(name, asked, f"it holds labels with no order, such as {quoted(label)}")


def _misfit(name: str, asked: str, reason: str) -> InputError:
    return InputError(f"{option('kinds')} calls {quoted(name)} {asked}, but {reason}.")
