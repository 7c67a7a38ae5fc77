"""The evidence for a table of shares, with a row for each combination of the causes' levels.

A regression on levels lets its causes add up on one scale. Where they do not, as when one cause
switches another off, its misfit differs by direction and would pass for the evidence of a shape.
The table assumes no form, and its Dirichlet prior gives equivalent graphs the same evidence
(Heckerman, Geiger and Chickering 1995).
"""

import math

import numpy as np
from scipy.special import gammaln

from fritl_bridge.base.arrays import Ints
from fritl_bridge.model.design import Design
from fritl_bridge.model.penalties import occam


def table_evidence(design: Design, effect: int, causes: list[int]) -> float:
    """On the footing of `Regression.evidence`. Minus infinity where there can be no table."""
    column, rows = design.column(effect), design.data.shape[1]
    if not (causes and column.levels and all(map(design.levels, causes))) or len(column.baseline):
        return -math.inf
    levels = [design.ordered(v) for v in (*causes, effect)]
    shape = [len(own.counts) for own in levels]
    if math.prod(shape) > rows:
        return -math.inf
    cells = np.ravel_multi_index([own.codes for own in levels], shape)
    table = np.bincount(cells, minlength=math.prod(shape)).reshape(-1, shape[-1])
    totals = column.levels.counts
    gain = _dirichlet(table) - _dirichlet(table.sum(axis=1)) - _dirichlet(totals)
    alone = totals @ np.log(totals / rows) - (len(totals) - 1)
    # The table has its own Occam's factor, so it gets back the one that the edges are charged.
    charged = occam(np.array([design.column(a).width for a in causes]) * column.width, rows)
    return float(alone + gain + charged.sum())


def _dirichlet(counts: Ints) -> float:
    """The log probability of the rows, under a prior of one row spread evenly over the cells."""
    prior = 1 / counts.size
    return float((gammaln(counts + prior) - gammaln(prior)).sum() - gammaln(counts.sum() + 1))
