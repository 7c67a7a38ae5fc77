"""Whether the rows of a series repeat a pattern, as with the hours of a day."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.order import midranks

#: The chance that a table without a cycle is said to have one.
LEVEL = 1e-4
#: A frequency is set against so many on each side, after those into which a peak leaks.
NEIGHBOURS, LEAKING = 8, 1
#: A cycle matters if it holds this share of a column's variance, and shows so many times.
LEAST_SHARE, LEAST_REPEATS = 0.02, 4


class Cycle(NamedTuple):
    #: In rows.
    period: float
    columns: list[int]


def strongest_cycle(values: Floats, order: Ints) -> Cycle | None:
    """A line in the spectrum of the ranks, with the rows in this ``order``. Cells may be NaN.

    A column that repeats exactly, as a factor of a design does, is itself the cycle.
    """
    rows = len(order)
    if rows < 8 * (NEIGHBOURS + LEAKING):
        return None
    series = np.zeros((rows, values.shape[1]), order="F")
    for own, column in zip(series.T, values.T, strict=True):
        seen = ~np.isnan(column := column[order])
        own[seen] = midranks(column[seen]) - (seen.sum() + 1) / 2
    power = abs(np.fft.rfft(series, axis=0)) ** 2 + 1e-300
    padded, reach = (
        np.pad(power[1:], ((NEIGHBOURS + LEAKING,) * 2, (0, 0)), "symmetric"),
        NEIGHBOURS + LEAKING,
    )
    offsets = [k for k in range(-reach, reach + 1) if abs(k) > LEAKING]
    around = sum(padded[reach + k :][: len(power) - 1] for k in offsets) / len(offsets)
    # Where the spectrum is smooth, the ratio has an F distribution with 2 degrees of freedom above.
    surprises = len(offsets) * np.log1p(power[1:] / around / len(offsets))
    is_line = surprises > np.log(surprises.size / LEVEL)
    is_line &= power[1:] > LEAST_SHARE * power.sum(axis=0)
    is_line[: LEAST_REPEATS - 1] = False
    if not is_line.any():
        return None
    column = int(np.where(is_line, power[1:] / power.sum(axis=0), 0).max(axis=0).argmax())
    lowest = 1 + int(is_line[:, column].argmax())
    period = _period(series[:, column], lowest)
    step = max(round(period), 1)
    if any(own.any() and (own[step:] == own[:-step]).all() for own in series.T):
        return None
    return Cycle(period, np.flatnonzero(is_line.any(axis=0)).tolist())


def _period(column: Floats, repeats: int) -> float:
    """Near that many repeats: a whole number of rows, if one fits as well as can be told."""
    steps, rows = np.arange(len(column)), len(column)
    tried = repeats + np.linspace(-1, 1, 41)
    best = tried[
        np.argmax([abs(column @ np.exp(2j * np.pi * own / rows * steps)) for own in tried])
    ]
    whole = round(rows / best)
    return float(whole if abs(rows / whole - best) < 0.25 else round(rows / best, 1))
