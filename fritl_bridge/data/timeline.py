"""Which row comes just before which."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints

#: A step this many times the usual one is a gap. Months, of 28 to 31 days, have none.
GAP = 1.5


def previous_rows(series: Ints, times: Floats | None) -> Ints:
    """Each row's predecessor in its series; -1 at a start, after a gap, or with no time."""
    order = np.argsort(series, kind="stable") if times is None else np.lexsort((times, series))
    linked = series[order[1:]] == series[order[:-1]]
    if times is not None:
        steps = np.diff(times[order])
        forward = steps[linked & (steps > 0)]
        # The lower quartile is still a single step when most steps are gaps.
        usual = np.quantile(forward, 0.25, method="lower") if len(forward) else 0
        linked &= steps <= GAP * usual
    previous = np.full(len(series), -1)
    previous[order[1:][linked]] = order[:-1][linked]
    return previous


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
