"""Times to an event, where follow-up may end before the event comes."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.checks import MIN_ROWS
from fritl_bridge.data.tables.levels import Levels, label_of

#: The horizon is the last time up to which this share of the units would have been followed.
FOLLOWED = 0.1

_HAPPENED = {
    **dict.fromkeys(("0", "false", "no", "n", "censored", "alive"), 0.0),
    **dict.fromkeys(("1", "true", "yes", "y", "event", "dead", "died"), 1.0),
}


class Censoring(NamedTuple):
    #: Later times count as this one, since too few units were followed for longer.
    horizon: float
    #: The rows whose follow-up ended before both the event and the horizon.
    rows: Bools


def as_events(name: str, column: Floats, levels: Levels | None) -> Floats:
    """1 where the event came and 0 where it did not."""
    known = ~np.isnan(column)
    values, codes = np.unique(column[known], return_inverse=True)
    labels = [levels.labels[int(value)] if levels else label_of(value) for value in values]
    if not all(label.casefold() in _HAPPENED for label in labels):
        raise InputError(
            f"{option('censored')} needs a column that says yes or no, as 1 and 0 or true and "
            f"false, for whether the event came. {quoted(name)} holds {listing(labels, 5)}."
        )
    events = column.copy()
    events[known] = np.array([_HAPPENED[label.casefold()] for label in labels])[codes]
    return events


def restrict(name: str, times: Floats, levels: Levels | None, events: Floats) -> Censoring:
    """Cut the times off at the horizon, in place. A time without its event is missing."""
    if levels is not None or (times < 0).any():
        found = "negative numbers" if levels is None else "labels"
        raise InputError(f"{option('censored')} needs times, but {quoted(name)} holds {found}.")
    times[np.isnan(events)] = np.nan
    known = ~np.isnan(times)
    if (count := int(events[known].sum())) < MIN_ROWS:
        raise InputError(
            f"Too few events for {quoted(name)}: {count}, and at least {MIN_ROWS} are needed. "
            f"The column that {option('censored')} names must say yes where the event came."
        )
    # The Kaplan-Meier estimate, with the end of follow-up as its event.
    steps, codes, counts = np.unique(times[known], return_inverse=True, return_counts=True)
    at_risk = counts[::-1].cumsum()[::-1]
    followed = np.cumprod(1 - np.bincount(codes, 1 - events[known]) / at_risk)
    horizon = float(steps[min(int((followed >= FOLLOWED).sum()), len(steps) - 1)])
    np.minimum(times, horizon, out=times)
    return Censoring(horizon, (events == 0) & (times < horizon))
