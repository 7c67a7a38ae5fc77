"""The evidence for a table of shares, with a row for each combination of the causes' levels.

A regression on levels lets its causes add up on one scale. Where they do not, as when one cause
switches another off, its misfit differs by direction and would pass for the evidence of a shape.
The table assumes no form, and its Dirichlet prior gives equivalent graphs the same evidence
(Heckerman, Geiger and Chickering 1995).
"""

import math

import numpy as np
from scipy.special import gammaln

from fritl_bridge.base.memo import Memo
from fritl_bridge.model.design import Design
from fritl_bridge.model.penalties import occam

#: By the columns, which many families have in common.
_JOINTS: Memo[Design, dict[frozenset[int], float]] = Memo()


def table_evidence(design: Design, effect: int, causes: list[int]) -> float:
    """On the footing of `Regression.evidence`. Minus infinity where there can be no table."""
    column, rows, family = design.column(effect), design.data.shape[1], [*causes, effect]
    if not (causes and all(map(design.levels, family))) or len(column.baseline):
        return -math.inf
    if math.prod(len(design.ordered(v).counts) for v in family) > rows:
        return -math.inf
    gain = _joint(design, family) - _joint(design, causes) - _joint(design, [effect])
    totals = design.ordered(effect).counts
    alone = totals @ np.log(totals / rows) - (len(totals) - 1)
    # The table has its own Occam's factor, so it gets back the one that the edges are charged.
    charged = occam(np.array([design.column(a).width * column.width for a in causes]), rows)
    return float(alone + gain + charged.sum())


def _joint(design: Design, columns: list[int]) -> float:
    """The log probability of the rows, under a prior of one row spread evenly over the cells."""
    known, key = _JOINTS.get(design, dict), frozenset(columns)
    if key not in known:
        levels = [design.ordered(v) for v in sorted(columns)]
        shape = [len(own.counts) for own in levels]
        counts = np.bincount(np.ravel_multi_index([own.codes for own in levels], shape))
        prior = 1 / math.prod(shape)
        cells = gammaln(counts + prior).sum() - len(counts) * math.lgamma(prior)
        known[key] = cells - math.lgamma(design.data.shape[1] + 1)
    return known[key]
