"""When each row was recorded, and which comes just before which."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints

#: A step this many times the usual one is a gap. Months, of 28 to 31 days, have none.
GAP = 1.5


def previous_rows(series: Ints, times: Floats | None) -> Ints:
    """Each row's predecessor in its series; -1 at a start, after a gap, or with no time."""
    if times is None and not series.any():
        return np.arange(-1, len(series) - 1, dtype=np.int32)
    order = np.argsort(series, kind="stable") if times is None else np.lexsort((times, series))
    linked = series[order[1:]] == series[order[:-1]]
    if times is not None:
        steps = np.diff(times[order])
        linked &= steps <= GAP * _usual_step(steps[linked & (steps > 0)])
    previous = np.full(len(series), -1)
    previous[order[1:][linked]] = order[:-1][linked]
    return previous


def clock(series: Ints, times: Floats | None) -> Floats:
    """Each row's time, in steps from the first. Without ``times``, its place in its series."""
    order = np.argsort(series, kind="stable") if times is None else np.lexsort((times, series))
    if times is None:
        places = np.empty(len(series))
        places[order] = np.arange(len(series)) - np.searchsorted(series[order], series[order])
        return places
    steps = np.diff(times[order])
    steps = steps[(np.diff(series[order]) == 0) & (steps > 0)]
    single = steps[steps <= GAP * _usual_step(steps)]
    return np.asarray((times - np.fmin.reduce(times)) / (single.mean() if len(single) else 1))


def _usual_step(steps: Floats) -> float:
    """The lower quartile, which is still a single step when most steps are gaps."""
    return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else 0.0


def run_starts(previous: Ints) -> tuple[Ints, Ints]:
    """For each row, the first of the unbroken run that it is in, and how far back that is."""
    start = np.where(previous < 0, np.arange(len(previous)), previous)
    steps = (previous >= 0).astype(int)
    # Each pass doubles how far back a row looks, until it sees the start of its series.
    for _ in range(len(previous).bit_length()):
        start, steps = start[start], steps + steps[start]
    return start, steps


def run_order(previous: Ints) -> Ints:
    """The rows, run by run, each right after the one that came before it."""
    return np.lexsort(run_starts(previous)[::-1])


def first_repeat(series: Ints, times: Floats) -> int | None:
    """A row that has the same time as another of its series."""
    order = np.lexsort((times, series))
    same = (np.diff(series[order]) == 0) & (np.diff(times[order]) == 0)
    return int(order[1:][same].min()) if same.any() else None


def previous_among(previous: Ints, rows: Ints) -> Ints:
    """The predecessors once only ``rows`` are kept, in that order. Rows may repeat."""
    # The extra place at the end keeps -1 as it is.
    position = np.full(len(previous) + 1, -1)
    position[rows] = np.arange(len(rows))
    found = position[previous[rows]]
    # Of a row's copies, the one in the same block of consecutive rows is the right one.
    adjacent = np.flatnonzero(previous[rows[1:]] == rows[:-1])
    found[adjacent + 1] = adjacent
    return found


def rows_with_history(previous: Ints, lags: int) -> int:
    """How many rows have ``lags`` rows before them, with no gap."""
    earlier: Ints = np.arange(len(previous))
    for _ in range(min(lags, len(previous))):
        earlier = previous[earlier]
        earlier = earlier[earlier >= 0]
    return len(earlier)
