"""What a user may choose about a saved picture."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fritl_bridge.base.errors import InputError

#: In inches. PDF readers refuse a larger page.
LARGEST_PAGE = 200


@dataclass(frozen=True)
class Look:
    effects: bool = False
    #: Width and height in inches; by default what the graph needs.
    size: tuple[float, float] | None = None
    dpi: float | None = None

    def __post_init__(self) -> None:
        if self.size is not None and not (
            isinstance(self.size, tuple | list)
            and len(self.size) == 2
            and all(_between(side, 0.5, LARGEST_PAGE) for side in self.size)
        ):
            raise InputError(
                f"size must be a width and a height, from 0.5 to {LARGEST_PAGE} inches; "
                f"got {self.size!r}."
            )
        if self.dpi is not None and not _between(self.dpi, 30, math.inf):
            raise InputError(f"dpi must be a number from 30 up, not {self.dpi!r}.")


def _between(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most


USUAL_LOOK = Look()
