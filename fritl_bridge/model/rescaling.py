"""Choosing each column's scale, on its own equation and on those of its children."""

from collections.abc import Sequence

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.scales import IDENTITY, Scale, candidate_scales
from fritl_bridge.model.score import Parents, Score
from fritl_bridge.model.terms import Term
from fritl_bridge.stats.evidence import log_evidence

#: How many of the scales that a quick look ranks best get a proper fit.
SHORTLIST = 2
#: A scale costs as much as so many terms: its shift, its power, and the choice among its kind.
SCALE_TERMS = 3
#: The most that the estimate of a density loses per row, as at the sharp edge of an exponential.
EDGE_ERROR = 0.05
#: A column also starts on another scale if its Gaussian log-likelihood gains this much in each row.
#: That is about a skewness of one.
MARKED_SKEW = 0.1


def gaussianized(score: Score) -> Score:
    """A second start, since columns that go closely together cannot change scale one at a time."""
    changed = {}
    for v in _scalable(score):
        column = score.design.column(v)
        scales = [
            one for one in candidate_scales(column.whole.values) if np.inf in map(abs, one[:2])
        ]
        jacobians = column.on_scales(scales)[1]
        if jacobians.max() - column.log_jacobian > MARKED_SKEW * score.rows:
            changed[v] = column.on(scales[jacobians.argmax()])
    return score.with_design(score.design.with_columns(changed)) if changed else score


def rescaled(score: Score, graph: Sequence[Parents]) -> Score:
    """With each column in turn on the scale that gives this graph the highest score."""
    for v in _scalable(score):
        family, column = (
            [
                w
                for w, own in enumerate(graph)
                if w == v or (v in own and w not in score.design.computed)
            ],
            score.design.column(v),
        )
        trials = {column.scale: score}
        for scale in _shortlist(score, graph, v, family):
            if scale not in trials:
                design = score.design.with_columns({v: column.on(scale)})
                trials[scale] = score.with_design(design, is_trial=True)
        if len(trials) == 1:
            continue
        terms = [
            sum(one.family(w, graph[w]) for w in family) - _penalty(one, v)
            for one in trials.values()
        ]
        if (best := [*trials.values()][terms.index(max(terms))]) is not score:
            score = score.with_design(best.design)
    return score


def with_scales(score: Score, graph: Sequence[Parents]) -> float:
    """The graph's score, with the prior of the scales, which is the same for every graph."""
    return sum(score.family(*one) for one in enumerate(graph)) - sum(
        _penalty(score, v) for v in _scalable(score)
    )


def _scalable(score: Score) -> list[int]:
    return score.design.scalable if score.is_flexible else []


def _usual_penalty(score: Score) -> float:
    return SCALE_TERMS * score.penalties.terms.item(2)


def _penalty(score: Score, v: int) -> float:
    """What a scale gains by making the column's own density easier to estimate does not count."""
    if (column := score.design.column(v)).scale == IDENTITY:
        return 0.0
    plain = column.on(IDENTITY)
    scaled, unscaled = log_evidence(np.array([column.response, plain.response])).tolist()
    easier = scaled + column.log_jacobian - unscaled - plain.log_jacobian
    return _usual_penalty(score) + min(
        max(2 * easier, 0.0), EDGE_ERROR * score.rows + _usual_penalty(score)
    )


def _shortlist(score: Score, graph: Sequence[Parents], v: int, family: list[int]) -> list[Scale]:
    design, penalties = score.design, score.penalties
    column, rows = design.column(v), design.data.shape[1]
    scales = [*dict.fromkeys([column.scale, *candidate_scales(column.whole.values)])]
    responses, gains = column.on_scales(scales)
    gains -= [_usual_penalty(score) * (scale != IDENTITY) for scale in scales]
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
        gains += np.maximum(straight, straight.max() - penalties.terms[1:].sum())
    ranked = np.argsort(-gains, kind="stable")[:SHORTLIST]
    if ranked[0] == 0 and column.scale == IDENTITY:
        return []
    return [IDENTITY, *(scales[at] for at in ranked)]


def _least_squares(design: Design, terms: list[Term]) -> tuple[Floats, Floats]:
    """The regressors, and the inverse of their Gram matrix."""
    regressors = np.reshape([*map(design.regressor, terms)], (-1, design.data.shape[1]))
    return regressors, np.linalg.inv(regressors @ regressors.T + 1e-9 * np.eye(len(terms)))
