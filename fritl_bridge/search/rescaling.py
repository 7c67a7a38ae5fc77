"""Choosing each column's scale, on its own equation and on those of its children."""

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model import tuning
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms import regress
from fritl_bridge.model.scales import IDENTITY, Scale, candidate_scales
from fritl_bridge.model.terms import Term
from fritl_bridge.search.orders import Order
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.stats.evidence import log_evidence

#: How many of the scales that a quick look ranks best get a proper fit.
SHORTLIST = 2


def gaussianized(space: SearchSpace) -> dict[int, Column]:
    """A start for the markedly skewed columns: the scale on which each looks most normal."""
    changed = {}
    for v in _scalable(space):
        column = space.design.column(v)
        options = [column.on(scale) for scale in candidate_scales(column.values)]
        options = [option for option in options if np.isinf(option.scale[:2]).any()]
        best = max(options, key=lambda option: option.log_jacobian)
        if best.log_jacobian - column.log_jacobian > 0.1 * len(column.values):
            changed[v] = best
    return changed


def better_scales(space: SearchSpace, order: Order) -> dict[int, Column]:
    """The columns that gain from another scale, under the order's graph."""
    columns, changed = [space.design.column(v) for v in range(len(space.data))], {}
    design, model = space.design, order.model
    for v in _scalable(space):
        space.tick()
        family = [w for w, e in model.equations.items() if w == v or v in e.parents]
        shortlist = _shortlist(design, space, order, v, family)
        if shortlist == [columns[v].scale]:
            continue
        scores = {}
        for scale in dict.fromkeys([columns[v].scale, IDENTITY, *shortlist]):
            column = columns[v] if scale == columns[v].scale else columns[v].on(scale)
            trial = design.with_columns({v: column})
            fits = (
                regress(trial, space.prices, w, sorted(model.equations[w].parents)) for w in family
            )
            score = sum(
                simplicity(space, w, fit.score, fit.equation)
                for w, fit in zip(family, fits, strict=True)
            ) - _charge(space, column)
            scores[score] = (column, trial)
        column, design = scores[max(scores)]
        if column is not columns[v]:
            changed[v] = columns[v] = column
    return changed


def simplicity(space: SearchSpace, effect: int, score: float, equation: Equation) -> float:
    """The score by which scales are compared. A scale is there to spare curves and products."""
    terms = sum(space.prices.of_plain_term(term, effect) for term in equation.terms)
    return score - tuning.SCALE_TERM_SURCHARGE * terms


def scale_charges(space: SearchSpace) -> float:
    return sum(_charge(space, space.design.column(v)) for v in _scalable(space))


def _scalable(space: SearchSpace) -> list[int]:
    return [v for v in np.flatnonzero(~space.given).tolist() if not space.design.levels(v)]


def _charge(space: SearchSpace, column: Column) -> float:
    """The price of a scale, and whatever it gains only by making the column's own shape easier."""
    if column.scale == IDENTITY:
        return 0.0
    plain = column.on(IDENTITY)
    easier = log_evidence(column.response) + column.log_jacobian
    easier -= log_evidence(plain.response) + plain.log_jacobian
    return space.prices.scale + min(max(easier, 0.0), space.prices.scale)


def _shortlist(
    design: Design, space: SearchSpace, order: Order, v: int, family: list[int]
) -> list[Scale]:
    column, rows = design.column(v), design.data.shape[1]
    options = [
        column.on(s) for s in dict.fromkeys([column.scale, *candidate_scales(column.values)])
    ]
    responses = np.array([option.response for option in options])
    gains = np.array([o.log_jacobian - space.prices.scale * (o.scale != IDENTITY) for o in options])
    own = order.families[v].equation
    terms = {*own.mean_terms, *(Term(((a, k),)) for a in own.parents for k in (1, 2))}
    gains += [log_evidence(left) for left in _residuals(design, sorted(terms), responses)]
    for child in set(family) - {v}:
        others = [
            term for term in order.families[child].equation.mean_terms if v not in term.causes
        ]
        left = _residuals(design, others, np.vstack([responses, design.response(child)]))
        left /= np.linalg.norm(left, axis=1, keepdims=True) + 1e-300
        straight = -rows / 2 * np.log(1 - (left[:-1] @ left[-1]) ** 2 + 1e-12)
        # A child can always bend its curve instead, at a price.
        gains += np.maximum(straight, straight.max() - space.prices.by_grade[1:].sum())
    ranked = np.argsort(-gains, kind="stable")[:SHORTLIST]
    if ranked[0] == 0 and column.scale == IDENTITY:
        return [IDENTITY]
    return [options[at].scale for at in ranked]


def _residuals(design: Design, terms: list[Term], responses: Floats) -> Floats:
    if not terms:
        return responses.copy()
    regressors = np.array([design.regressor(term) for term in terms])
    gram = regressors @ regressors.T + 1e-9 * np.eye(len(terms))
    return responses - np.linalg.solve(gram, regressors @ responses.T).T @ regressors
