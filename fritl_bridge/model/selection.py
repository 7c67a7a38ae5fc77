"""Choosing a fitted group's terms on a quadratic model of its likelihood, without refitting."""

from dataclasses import replace

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import term_places
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Curves, forecasts, promising
from fritl_bridge.model.terms import Term, mean_menu, presupposed, spread_menu
from fritl_bridge.stats.stepwise import stepwise

Slot = tuple[Term, int]


def promising_terms(design: Design, prices: Prices, fit: Fit) -> list[Slot]:
    """The curves, products and spreads on present edges that score tests speak for."""
    found = []
    for (v, equation), slopes in zip(fit.model.equations.items(), fit.noise_scores(), strict=True):
        if not (causes := sorted(equation.parents)) or v in prices.levels:
            continue
        bounded = [design.column(a).bounded for a in causes]
        scalers = np.concatenate([*bounded, design.index_basis(equation.index)])
        scalers -= scalers.mean(axis=1, keepdims=True)
        shares = scalers * fit.spread_scores(v)
        spreads = shares.sum(axis=1) ** 2 / (2 * np.einsum("ij,ij->i", shares, shares) + 1e-300)
        means = forecasts(Curves.of(design, causes), slopes.astype(float))
        local = {a: at for at, a in enumerate(causes)}
        own = {term.renamed(local) for term in equation.all_terms}
        for menu, gains in (
            (mean_menu(len(causes)), means),
            (spread_menu(len(causes)), spreads),
        ):
            present = np.zeros(len(gains), dtype=bool)
            present[[menu.places[term] for term in own if term in menu.places]] = True
            offered = promising(menu.needs, prices.of_menu(menu, v, causes), gains, present)
            found += [
                (menu.terms[at].renamed(causes), v) for at in np.flatnonzero(offered & ~present)
            ]
    return found


def select_terms(
    design: Design,
    prices: Prices,
    fit: Fit,
    candidates: list[Slot],
    required: Bools,
    paths: tuple[Bools, Bools] | None = None,
) -> tuple[Model, float] | None:
    """The group with better terms and the gain in score to expect, or None if it has the best.

    ``required`` marks the edges that must stay. ``paths`` holds which variables reach which, and
    which must never; it is needed if there are new edges among the candidates.
    """
    group = fit.model
    present = term_places(group)
    slots = [*present, *candidates]
    if not slots:
        return None
    size = len(fit.information)
    scores = _row_scores(design, fit, candidates)
    cross = scores @ fit.scores.T
    curvature = np.empty((size + len(scores),) * 2)
    curvature[:size, :size], curvature[size:, size:] = fit.information, scores @ scores.T
    curvature[size:, :size], curvature[:size, size:] = cross, cross.T
    curvature.flat[:: len(curvature) + 1] *= 1 + 1e-5
    curvature.flat[:: len(curvature) + 1] += 1e-6
    slope = np.concatenate([np.zeros(size), scores.sum(axis=1)])
    # Profile out everything but the terms.
    own = np.arange(len(curvature)) >= size
    own[[*present.values()]] = True
    rest = curvature[~own]
    follow = np.linalg.solve(rest[:, ~own], rest[:, own])
    profiled = curvature[own][:, own] - rest[:, own].T @ follow
    values = np.array([group.equations[v].all_terms.get(term, 0.0) for term, v in slots])
    ends = np.array([(term.causes[0] if term.is_straight else -1, v) for term, v in slots])
    inside, chosen, gain = stepwise(
        profiled,
        profiled @ values + slope[own],
        np.array([prices.of_term(group, *slot) for slot in slots]),
        np.arange(len(slots)) < len(present),
        required[ends[:, 0], ends[:, 1]] & (ends[:, 0] >= 0),
        presupposed(slots),
        paths and (ends, *paths),
    )
    if gain <= 0:
        return None
    terms: dict[int, dict[Term, float]] = {v: {} for v in group.equations}
    for at in np.flatnonzero(inside):
        terms[slots[at][1]][slots[at][0]] = float(chosen[at])
    shifts = iter((-follow @ (chosen - values)).tolist())
    factors = tuple(
        replace(factor, loadings={v: old + next(shifts) for v, old in factor.loadings.items()})
        for factor in group.factors
    )
    return Model({v: e.with_terms(terms[v]) for v, e in group.equations.items()}, factors), gain


def _row_scores(design: Design, fit: Fit, slots: list[Slot]) -> Floats:
    """Each absent term's gradient in each row."""
    scores = np.empty((len(slots), design.data.shape[1]), dtype=np.float32)
    for (v, equation), slopes in zip(fit.model.equations.items(), fit.noise_scores(), strict=True):
        places = [at for at, slot in enumerate(slots) if slot[1] == v]
        terms = [slots[at][0] for at in places]
        widening = fit.spread_scores(v) if any(term.spread for term in terms) else slopes
        for at, term, row in zip(places, terms, design.regressors(terms, equation), strict=True):
            scores[at] = row * (widening if term.spread else slopes)
    return scores
