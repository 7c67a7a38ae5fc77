"""One interval from a fitted graph's estimate and those of its alternatives.

A standard error takes the graph and the noises' shapes as known. But the graph may lack an edge or
a latent too weak to be found, and each such gap moves a standardized effect by about
1 / sqrt(rows). That much is added to every error, and the interval reaches further than the usual
1.96 errors, because the same rows chose the graph.
The numbers are those of version 0.2.0, so that its results give the answers that they gave.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from fritl_bridge.model.axis import Axis
from fritl_bridge.paper.context import MAX_SEARCH_ROWS

#: Half a 95% interval, in standard errors.
REACH = 2.7
#: What the graph overlooks, as an error of a standardized effect, times the root of the rows.
OVERLOOKED = 1.3
#: An alternative this close, in log score, cannot be told from the best graph.
TIED = 1.0


class Candidate(NamedTuple):
    estimate: float
    std_error: float
    #: How far its graph's score falls short of the best.
    deficit: float = 0.0


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float
    identified: bool


def fitted_rows(facts: Mapping[str, Any]) -> int:
    """``facts`` is a result's ``data``."""
    return max(min(int(facts.get("rows", 1)), MAX_SEARCH_ROWS), 1)


def overlooked(cause: Axis, outcome: Axis, rows: int) -> float:
    """The error, per unit of the cause, from what is too weak to be found in so many rows."""
    spread = outcome.sd
    if outcome.kind == "binary":
        spread /= outcome.values[-1] - outcome.values[0]
    spread = 0.5 if outcome.kind == "categorical" else spread
    return OVERLOOKED * spread / cause.sd / math.sqrt(rows)


def spanning(
    best: Candidate, others: Iterable[Candidate], unseen: float = 0.0, reach: float = REACH
) -> Interval:
    """The interval that holds each candidate's own. ``unseen`` is from `overlooked`."""
    low, high, identified = math.inf, -math.inf, True
    for estimate, error, deficit in (best, *others):
        half = reach * math.hypot(error, unseen)
        low, high = min(low, estimate - half), max(high, estimate + half)
        apart = abs(estimate - best.estimate) > REACH * math.hypot(error, best.std_error, unseen)
        identified &= not (apart and deficit < TIED)
    return Interval(float(best.estimate), float(low), float(high), bool(identified))
