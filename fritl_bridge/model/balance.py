"""Signs that an experimenter set a column: groups of equal size, and exact crossing with another.

Left to nature, the shares of a column's levels could be anything. A design makes them equal, and
makes the levels of two factors meet in exact proportion. Each sign gives a Bayes factor for the
column being set. An analyst can leave the same signs on an outcome, by a median split or by
matching controls to cases, so the odds that they give for its having no cause are bounded.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from fritl_bridge.base.arrays import Floats, Ints

#: The prior odds that a column with few values was set.
SET = 0.5
#: Set columns for each outcome that shows the same sign. Two equal halves are the commonest
#: work of an analyst; more groups and exact crossing are rare.
PER_HALVED_OUTCOME, PER_OTHER_OUTCOME = 4.0, 30.0
#: The concentrations of natural shares. Those of a finely rounded measurement are nearly even.
EVENNESS = (1, 4, 16)
#: A column is a factor if it has this many rows for each value.
REPLICATES = 3


class Balance(NamedTuple):
    #: Per column, the log odds that these signs give for its having no cause.
    roots: Floats
    #: Per pair, those against an edge between the two, which would not leave them exactly crossed.
    crossing: Floats


def balance(columns: Sequence[Floats], clusters: Ints | None = None) -> Balance:
    """Having the same levels in each of the ``clusters`` is one more sign."""
    found, factors = np.zeros(len(columns)), {}
    for v, column in enumerate(columns):
        values, codes = np.unique(column, return_inverse=True)
        if 1 < len(values) <= len(column) / REPLICATES:
            factors[v] = codes
            bound = PER_HALVED_OUTCOME if len(values) == 2 else PER_OTHER_OUTCOME
            found[v] = _bounded(_equal_groups(np.bincount(codes)), bound)
            if clusters is not None and (crossed := _exact_crossing(codes, clusters)):
                found[v] += _bounded(crossed, bound)
    crossing = np.zeros((len(columns), len(columns)))
    for a, b in combinations(factors, 2):
        crossing[a, b] = crossing[b, a] = _exact_crossing(factors[a], factors[b])
    # Among many pairs some cross by chance.
    chances = math.log(max(len(factors) - 1, 1))
    found += [
        _bounded(own - chances, PER_OTHER_OUTCOME) if own else 0.0 for own in crossing.max(axis=1)
    ]
    return Balance(found, crossing)


def _bounded(log_factor: float, bound: float) -> float:
    odds = log_factor + math.log(SET)
    return float(np.logaddexp(0, odds) - np.logaddexp(0, odds - math.log(bound)))


def _equal_groups(counts: Ints) -> float:
    """Allocation in blocks or by a fair draw, against Dirichlet shares, uneven or nearly even."""
    rows, levels = int(counts.sum()), len(counts)
    evenness = [even for even in EVENNESS if even < levels]
    arrangements = gammaln(rows + 1) - gammaln(counts + 1).sum()
    natural = arrangements + np.logaddexp.reduce(
        [
            gammaln(levels * even)
            - gammaln(rows + levels * even)
            + (gammaln(counts + even) - gammaln(even)).sum()
            for even in evenness
        ]
    )
    natural -= math.log(len(evenness))
    drawn = arrangements - rows * math.log(levels)
    blocked = 0.0 if np.ptp(counts) <= 1 else -math.inf
    return float(np.logaddexp(drawn, blocked) - math.log(2) - natural)


def _exact_crossing(first: Ints, second: Ints) -> float:
    """Minus the log of the chance of it between independent columns, or 0 if they do not cross."""
    down, across = np.bincount(first), np.bincount(second)
    if len(down) * len(across) > len(first):
        return 0.0
    cells = np.bincount(first * len(across) + second, minlength=len(down) * len(across))
    if (cells * len(first) != np.outer(down, across).ravel()).any():
        return 0.0
    margins = gammaln(down + 1).sum() + gammaln(across + 1).sum()
    return float(gammaln(len(first) + 1) + gammaln(cells + 1).sum() - margins)
