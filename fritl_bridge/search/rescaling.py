"""Choosing each column's scale, on its own equation and on those of its children."""

from collections.abc import Hashable
from functools import partial

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model import tuning
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.mechanisms import regress
from fritl_bridge.model.scales import IDENTITY, Scale, candidate_scales, on_scales
from fritl_bridge.model.terms import Term
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.stats.evidence import log_evidence

#: How many of the scales that a quick look ranks best get a proper fit.
SHORTLIST = 2


def gaussianized(space: SearchSpace) -> dict[int, Column]:
    """A start for the markedly skewed columns: the scale on which each looks most normal."""
    changed = {}
    for v in _scalable(space):
        column = space.design.column(v)
        scales = [
            scale for scale in candidate_scales(column.values) if np.inf in map(abs, scale[:2])
        ]
        jacobians = on_scales(column.untied, scales)[1]
        if jacobians.max() - column.log_jacobian > tuning.MARKED_SKEW_PER_ROW * len(column.values):
            changed[v] = column.on(scales[jacobians.argmax()])
    return changed


def better_scales(space: SearchSpace, model: Model, judged: set[Hashable]) -> dict[int, Column]:
    """The columns that gain from another scale, under this graph.

    ``judged`` keeps the surroundings in which a column was looked at, so that none is twice.
    """
    design = space.design
    for v in _scalable(space):
        space.tick()
        family = [w for w, e in model.equations.items() if w == v or v in e.parents]
        if _surroundings(design, model, v, family) in judged:
            continue
        shortlist = _shortlist(design, space, model, v, family)
        if shortlist != [design.column(v).scale]:
            trials = [
                design.with_columns({v: design.column(v).on(scale)})
                for scale in dict.fromkeys([design.column(v).scale, IDENTITY, *shortlist])
            ]
            merits = [*space.spread(partial(_merit, space, model, v, family), trials)]
            design = trials[merits.index(max(merits))]
        judged.add(_surroundings(design, model, v, family))
    return {
        v: new for v, new in enumerate(design.columns or ()) if new is not space.design.column(v)
    }


def _surroundings(design: Design, model: Model, v: int, family: list[int]) -> Hashable:
    members = ((w, *sorted(model.equations[w].parents)) for w in family)
    return v, *(tuple((a, design.column(a).scale) for a in own) for own in members)


def _merit(space: SearchSpace, model: Model, v: int, family: list[int], design: Design) -> float:
    fits = {w: regress(design, space.prices, w, sorted(model.equations[w].parents)) for w in family}
    merits = (simplicity(space, w, fit.score, fit.equation()) for w, fit in fits.items())
    return sum(merits) - _charge(space, design.column(v))


def simplicity(space: SearchSpace, effect: int, score: float, equation: Equation) -> float:
    """The score by which scales are compared. A scale is there to spare curves and products."""
    return score - tuning.SCALE_TERM_SURCHARGE * space.prices.of_extensions(equation, effect)


def scale_charges(space: SearchSpace) -> float:
    return sum(_charge(space, space.design.column(v)) for v in _scalable(space))


def _scalable(space: SearchSpace) -> list[int]:
    return [v for v in np.flatnonzero(~space.given).tolist() if not space.design.levels(v)]


def _charge(space: SearchSpace, column: Column) -> float:
    """The price of a scale, and whatever it gains only by making the column's own shape easier."""
    if column.scale == IDENTITY:
        return 0.0
    plain = column.on(IDENTITY)
    scaled, unscaled = log_evidence(np.array([column.response, plain.response])).tolist()
    easier = scaled + column.log_jacobian - unscaled - plain.log_jacobian
    return space.prices.scale + min(max(easier, 0.0), space.prices.scale)


def _shortlist(
    design: Design, space: SearchSpace, model: Model, v: int, family: list[int]
) -> list[Scale]:
    column, rows = design.column(v), design.data.shape[1]
    scales = [*dict.fromkeys([column.scale, *candidate_scales(column.values)])]
    responses, gains = on_scales(column.untied, scales)
    gains -= [space.prices.scale * (scale != IDENTITY) for scale in scales]
    own = model.equations[v]
    terms = {*own.mean_terms, *(Term(((a, k),)) for a in own.parents for k in (1, 2))}
    regressors, inverse = _least_squares(design, sorted(terms))
    gains += log_evidence(responses - responses @ regressors.T @ inverse @ regressors)
    for child in set(family) - {v}:
        others = [term for term in model.equations[child].mean_terms if v not in term.causes]
        regressors, inverse = _least_squares(design, others)
        left = design.response(child) - regressors @ design.response(child) @ inverse @ regressors
        overlaps = responses @ regressors.T
        sizes = rows - np.einsum("ij,ij->i", overlaps @ inverse, overlaps)
        shares = (responses @ left) ** 2 / (np.maximum(sizes, 1e-9) * (left @ left) + 1e-300)
        straight = -rows / 2 * np.log(np.maximum(1 - shares, 1e-12))
        # A child can always bend its curve instead, at a price.
        gains += np.maximum(straight, straight.max() - space.prices.by_grade[1:].sum())
    ranked = np.argsort(-gains, kind="stable")[:SHORTLIST]
    if ranked[0] == 0 and column.scale == IDENTITY:
        return [IDENTITY]
    return [scales[at] for at in ranked]


def _least_squares(design: Design, terms: list[Term]) -> tuple[Floats, Floats]:
    """The regressors, and the inverse of their Gram matrix."""
    regressors = np.reshape([*map(design.regressor, terms)], (-1, design.data.shape[1]))
    return regressors, np.linalg.inv(regressors @ regressors.T + 1e-9 * np.eye(len(terms)))
