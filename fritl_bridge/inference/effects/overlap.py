"""Whether the rows at two levels of a cause are alike enough to be compared."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from fritl_bridge.base.arrays import Floats
from fritl_bridge.inference.effects import least_squares as ls
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.moments import Feature, Moments

#: A row has hardly any counterpart if its odds of treatment are this far from the overall odds.
#: For equal groups that is about the usual limit of 0.1 on a propensity (Crump et al. 2009).
LOG_ODDS = math.log(10)


def share_without_counterparts(
    axes: Sequence[Axis],
    moments: Moments,
    cause: int,
    change: tuple[float, float],
    adjusted: Sequence[int],
) -> float:
    """Given all the adjusters, taken as normal in each group; or given any one with few levels."""
    margin, own = moments.margins[cause], _all_functions(moments, cause)
    if not (adjusted and len(own) == len(margin.points) and np.isin(change, margin.points).all()):
        return 0.0
    # Features by the two groups: weights on the rows, with a mean of one, that pick each out.
    groups = ls.inverse(moments.cross(own, own)) @ _at(axes, moments, cause, np.array(change))
    sizes = np.interp(change, margin.points, margin.shares)
    lines = moments.lines(*adjusted)
    across = moments.cross(lines, own)
    within = moments.cross(lines, lines) - across @ ls.inverse(moments.cross(own, own)) @ across.T
    gaps = across @ groups @ [-1, 1]
    # The Mahalanobis distance between the groups is the spread of the log odds.
    chance = len(lines) * (1 / sizes).sum() / moments.rows
    distance = math.sqrt(max(gaps @ ls.inverse(within) @ gaps - chance, 1e-9))
    jointly = ndtr(distance / 2 - LOG_ODDS / distance) + ndtr(-distance / 2 - LOG_ODDS / distance)

    def by_levels() -> Iterator[float]:
        for v in adjusted:
            other, levels = moments.margins[v], _all_functions(moments, v)
            if len(levels) == len(other.points):
                fitted = ls.inverse(moments.cross(levels, levels)) @ moments.cross(levels, own)
                density = np.maximum(_at(axes, moments, v, other.points).T @ fitted @ groups, 1e-9)
                rows = other.shares * (density @ sizes)
                # A level too rare to expect the smaller group in says nothing.
                is_far = np.abs(np.log(density) @ [-1, 1]) > LOG_ODDS
                is_far &= rows / sizes.sum() * sizes.min() * moments.rows > LOG_ODDS
                yield rows[is_far].sum() / rows.sum()

    return float(max([jointly, *by_levels()]))


def _all_functions(moments: Moments, v: int) -> list[Feature]:
    return [(), *moments.lines(v), *moments.curves(v)]


def _at(axes: Sequence[Axis], moments: Moments, v: int, values: Floats) -> Floats:
    return np.vstack([np.ones(len(values)), moments.margins[v].functions(axes[v], values)])
