"""Tables for the benchmarks' output."""

import math
from collections.abc import Iterable, Sequence

import numpy as np


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def with_error(values: list[float], digits: int = 2) -> str:
    """The mean and its standard error, without the values that are NaN."""
    values = [value for value in values if not math.isnan(value)]
    if len(values) < 2:
        return "".join(f"{value:.{digits}f}" for value in values)
    error = np.std(values, ddof=1) / len(values) ** 0.5
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"
