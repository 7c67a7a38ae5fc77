"""Between what a user writes for a variable or a value, and the fitted model's numbers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, quoted, suggestion
from fritl_bridge.data.tables.levels import label_of
from fritl_bridge.model.axis import Axis


def position(name: Any, known: Sequence[str], what: str = "variable") -> int:
    text = name if isinstance(name, str) else label_of(name)
    if text not in known:
        hint = suggestion(text, known) or (f" There are {listing(known)}." if known else "")
        raise InputError(f"There is no {what} {quoted(text)}.{hint}")
    return known.index(text)


def number(name: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(float(value)):
            return float(value)
    raise InputError(f"A value of {quoted(name)} must be one finite number, not {value!r}.")


def code(axis: Axis, value: Any) -> float:
    """The model's number for one value of the variable, which may be a label."""
    if axis.labels:
        text = value if isinstance(value, str) else label_of(value)
        # R and Python spell truth values differently.
        alike = [label for label in axis.labels if label.casefold() == text.casefold()]
        text = alike[0] if len(alike) == 1 else text
        return float(position(text, axis.labels, f"level of {quoted(axis.name)} called"))
    found = number(axis.name, value)
    if axis.kind == "binary" and found not in axis.values:
        levels = " and ".join(shown(axis, level) for level in axis.values)
        raise InputError(f"{quoted(axis.name)} has the two values {levels}, and not {value!r}.")
    return found


def shown(axis: Axis, value: float) -> str:
    return axis.labels[round(value)] if axis.labels else f"{value:.6g}"


def beyond_the_data(axis: Axis, values: Sequence[float]) -> list[str]:
    """A warning for each value that the fitted equations can only guess at."""
    low, high = axis.values[[0, -1]]
    slack = 1e-9 * (high - low)
    return [
        f"{axis.name} = {value:.6g} lies outside the range of the data, {low:.6g} to {high:.6g}. "
        "The answer extends straight lines to where no row supports them."
        for value in values
        if not low - slack <= value <= high + slack
    ]
