"""What a fitted model keeps of the table, so that it can answer without the rows."""

from dataclasses import replace

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.moments import Moments
from fritl_bridge.model.predictor import Causes
from fritl_bridge.model.row_groups import RowGroups
from fritl_bridge.model.ruled_out import RuledOut
from fritl_bridge.model.slopes import is_curved
from fritl_bridge.refine.table import Table


def with_summaries(model: FittedModel, table: Table, known: Constraints) -> FittedModel:
    # On a wide table, questions are likeliest about a treatment or a cause with a curve.
    interest = np.zeros(len(model.axes))
    for v, own in enumerate(model.mechanisms):
        interest[[a for a in own.parents if is_curved(model, a, v)]] = 1
    interest[[*known.unconfounded]] = len(interest)
    moments = Moments.of(model.axes, table.values, table.observed, interest)
    causes = Causes(model.axes, table.values)
    tails = tuple(_seen_part(model, causes, v) for v in range(len(model.mechanisms)))
    groups = None
    if table.held.any() or not table.background.is_empty:
        rows = table.values, table.background, table.held, table.is_fixed
        groups = RowGroups.of(moments, model.axes, *rows, [m.parents for m in model.mechanisms])
    restated = (v for v, inputs in table.computed.items() if len(inputs) == 1)
    ruled_out = RuledOut.of(known, (*np.flatnonzero(table.is_idle).tolist(), *restated))
    return replace(model, moments=moments, ruled_out=ruled_out, row_groups=groups, tails=tails)


def _seen_part(model: FittedModel, causes: Causes, v: int) -> Floats:
    if (noise := model.mechanisms[v].additive_noise) is None:
        return np.array([0.0, 1.0])
    predictor = model.mechanisms[v].predictors[0]
    residuals = (causes.score(v) - predictor.mean(causes)) / predictor.dispersion(causes)
    return noise.below(np.array([residuals.min(), residuals.max()]))
