"""Choosing each column's scale, on its own equation and on those of its children."""

import os
from collections.abc import Sequence

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.scales import IDENTITY, Scale, candidate_scales, on_scales
from fritl_bridge.model.score import Parents, Score
from fritl_bridge.model.terms import Term
from fritl_bridge.stats.evidence import log_evidence

SUR=float(os.environ.get('SUR',0)); SC=float(os.environ.get('SC',3)); EAS=float(os.environ.get('EAS',1))
#: How many of the scales that a quick look ranks best get a proper fit.
SHORTLIST = 2


def gaussianized(score: Score) -> Score:
    """A second start, since columns that go closely together cannot change scale one at a time."""
    changed = {}
    for v in score.design.scalable:
        column = score.design.column(v)
        scales = [one for one in candidate_scales(column.values) if np.inf in map(abs, one[:2])]
        jacobians = on_scales(column.untied, scales)[1]
        if jacobians.max() - column.log_jacobian > .1*len(column.values):
            changed[v] = column.on(scales[jacobians.argmax()])
    return score.with_design(score.design.with_columns(changed)) if changed else score


def rescaled(score: Score, graph: Sequence[Parents]) -> Score:
    """With each column in turn on the scale that gives this graph the highest score."""
    for v in score.design.scalable:
        family, column = [w for w, own in enumerate(graph) if w == v or v in own], score.design.column(v)
        trials = {column.scale: score}
        for scale in _shortlist(score, graph, v, family):
            if scale not in trials:
                trials[scale] = score.with_design(score.design.with_columns({v: column.on(scale)}))
        score = max(trials.values(), key=lambda one: merit(one, graph, family, [v]))
    return score


def merit(score, graph, family=None, cols=None):
    family = range(len(graph)) if family is None else family
    cols = score.design.scalable if cols is None else cols
    t = sum(score.family(w, graph[w]) for w in family) - sum(_charge(score, score.design.column(v)) for v in cols)
    if SUR: t -= SUR*sum(score.penalties.of_extras(Model({w: score.fit(w, graph[w]).equation()})) for w in family)
    return t


def _charge(score: Score, column: Column) -> float:
    """The penalty of a scale, and whatever it gains only by making the column's own shape easier."""
    if column.scale == IDENTITY:
        return 0.0
    plain = column.on(IDENTITY)
    scaled, unscaled = log_evidence(np.array([column.response, plain.response])).tolist()
    easier = scaled + column.log_jacobian - unscaled - plain.log_jacobian
    price=SC*score.penalties.terms[2]
    return price + min(max(easier, 0.0), EAS*price)


def _shortlist(score: Score, graph: Sequence[Parents], v: int, family: list[int]) -> list[Scale]:
    design, penalties = score.design, score.penalties
    column, rows = design.column(v), design.data.shape[1]
    scales = [*dict.fromkeys([column.scale, *candidate_scales(column.values)])]
    responses, gains = on_scales(column.untied, scales)
    gains -= [SC*penalties.terms[2] * (scale != IDENTITY) for scale in scales]
    equations = {w: score.fit(w, graph[w]).equation() for w in family}
    terms = {*equations[v].mean_terms, *(Term(((a, k),)) for a in graph[v] for k in (1, 2))}
    regressors, inverse = _least_squares(design, sorted(terms))
    gains += log_evidence(responses - responses @ regressors.T @ inverse @ regressors)
    for child in set(family) - {v}:
        others = [term for term in equations[child].mean_terms if v not in term.causes]
        regressors, inverse = _least_squares(design, others)
        left = design.response(child) - regressors @ design.response(child) @ inverse @ regressors
        overlaps = responses @ regressors.T
        sizes = rows - np.einsum("ij,ij->i", overlaps @ inverse, overlaps)
        shares = (responses @ left) ** 2 / (np.maximum(sizes, 1e-9) * (left @ left) + 1e-300)
        straight = -rows / 2 * np.log(np.maximum(1 - shares, 1e-12))
        # A child can always bend its curve instead, at a penalty.
        gains += np.maximum(straight, straight.max() - (1+SUR)*penalties.terms[1:].sum())
    ranked = np.argsort(-gains, kind="stable")[:SHORTLIST]
    if ranked[0] == 0 and column.scale == IDENTITY:
        return []
    return [IDENTITY, *(scales[at] for at in ranked)]


def _least_squares(design: Design, terms: list[Term]) -> tuple[Floats, Floats]:
    """The regressors, and the inverse of their Gram matrix."""
    regressors = np.reshape([*map(design.regressor, terms)], (-1, design.data.shape[1]))
    return regressors, np.linalg.inv(regressors @ regressors.T + 1e-9 * np.eye(len(terms)))
