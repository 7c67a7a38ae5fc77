"""What a finished search supports: only the claims that every close alternative shares."""

import math
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair, pair
from fritl_bridge.graph.working import Effect
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.latents.state import State
from fritl_bridge.model.likelihood.layout import term_places
from fritl_bridge.model.likelihood.shapes import latent_sd
from fritl_bridge.model.terms import Term
from fritl_bridge.paper.cliques.climb import Optimum
from fritl_bridge.paper.cliques.screen import direction_evidence
from fritl_bridge.stats.normality import LEVEL, normality

#: The lead in log score over every alternative that a claim needs. Arrows are held to more.
ARROW_MARGIN, LATENT_MARGIN = 2.0, 0.5


@dataclass
class Claims:
    #: Supported (cause, effect) pairs, each with its lead over the best alternative that lacks it.
    arrows: dict[Pair, float] = field(default_factory=dict)
    #: Supported latents: each child's loading per standard deviation, and the lead.
    latents: list[tuple[dict[int, float], float]] = field(default_factory=list)
    #: Related pairs whose relation is unclear, each with the directions that remain possible.
    unclear: dict[Pair, set[Pair]] = field(default_factory=dict)

    def confounded(self, a: int, b: int) -> bool:
        return any(a in loadings and b in loadings for loadings, _ in self.latents)


def all_gaussian(state: State) -> bool:
    """Whether every noise looks Gaussian, allowing for the number tested."""
    p_values = sorted(normality(state.residual(v)).p_value for v in state.model.equations)
    return all(p > LEVEL * rank / len(p_values) / 2 for rank, p in enumerate(p_values, 1))


def supported_claims(optimum: Optimum) -> Claims:
    state, claims = optimum.state, Claims()
    alternatives = [(outcome.deficit, outcome.model) for outcome in optimum.alternatives]
    gaussian = {v for v in state.model.equations if normality(state.residual(v)).p_value > LEVEL}
    leads = _direction_leads(state, alternatives)

    def leave_unclear(a: int, b: int, directions: set[Pair]) -> None:
        close = (model for loss, model in alternatives if loss < ARROW_MARGIN)
        directions |= {e for model in close for e in ((a, b), (b, a)) if _has_edge(model, *e)}
        if {a, b} <= gaussian:
            directions = {(a, b), (b, a)}
        if directions:
            claims.unclear[pair(a, b)] = directions

    for a, b in state.model.edges():
        losses = [loss for loss, m in alternatives if b in m.equations and not _has_edge(m, a, b)]
        margin = min(_worth(state, a, b), float(leads[a, b]), *losses)
        is_clear = margin >= ARROW_MARGIN and not {a, b} <= gaussian
        if is_clear or state.space.constraints.required[a, b]:
            claims.arrows[a, b] = margin
        else:
            leave_unclear(a, b, {(a, b), (b, a)} if leads[a, b] < ARROW_MARGIN else {(a, b)})
    for factor in state.model.factors:
        margins = {
            (a, b): 0.0 if {a, b} <= gaussian else _latent_margin(optimum, a, b)
            for a, b in combinations(factor.children, 2)
        }
        children = _supported_children(factor, margins)
        if children:
            loadings = {v: factor.loadings[v] * latent_sd(factor.shape) for v in children}
            claims.latents.append(
                (loadings, min(margins[ends] for ends in combinations(children, 2)))
            )
        for a, b in margins:
            if not (
                {a, b} <= set(children)
                or _has_edge(state.model, a, b)
                or _has_edge(state.model, b, a)
            ):
                leave_unclear(a, b, set())
    return claims


def _worth(state: State, cause: int, effect: int) -> float:
    """What the edge adds to the score, by a Wald test."""
    fit, rows = state.fit_of(effect), state.space.data.shape[1]
    at = term_places(fit.model)[Term.straight(cause), effect]
    wald = abs(fit.model.equations[effect].parents[cause] ** 2 / fit.covariance.item(at, at))
    # As a likelihood ratio, which a large Wald statistic overstates.
    return rows / 2 * math.log1p(wald / rows) - state.space.penalties.edge


def _direction_leads(state: State, alternatives: list[tuple[float, Model]]) -> Floats:
    """``[a, b]``: the lead of the edge a -> b over having it the other way round."""
    space = state.space
    leads, untried = np.zeros((len(space.data), len(space.data))), []
    for a, b in state.model.edges():
        reversals = [loss for loss, model in alternatives if _has_edge(model, b, a)]
        if space.constraints.forbidden[b, a] or space.constraints.required[a, b]:
            leads[a, b] = math.inf
        elif reversals:
            leads[a, b] = min(reversals)
        else:
            leads[a, b] = max(direction_evidence(state, a, b), 0)
            untried.append((a, b))
    # An edge that runs beside a longer path is at least as sure as that path's weakest link.
    by_path = leads.copy()
    for middle in range(len(leads)):
        into, onward = np.flatnonzero(by_path[:, middle]), np.flatnonzero(by_path[middle])
        through = np.minimum.outer(by_path[into, middle], by_path[middle, onward])
        by_path[np.ix_(into, onward)] = np.maximum(by_path[np.ix_(into, onward)], through)
    for ends in untried:
        leads[ends] = by_path[ends]
    return leads


def effects_of(state: State) -> dict[Pair, Effect]:
    effects = {}
    for fit in state.fits:
        for index, (a, b) in enumerate(fit.model.edges()):
            value = fit.model.equations[b].parents[a]
            error = math.sqrt(abs(fit.covariance[index, index]))
            effects[a, b] = Effect(value, error, fit.model.equivalent_slope(a, b))
    return effects


def _has_edge(model: Model, a: int, b: int) -> bool:
    return b in model.equations and a in model.equations[b].parents


def _latent_margin(optimum: Optimum, a: int, b: int) -> float:
    touching = (
        alternative for alternative in optimum.alternatives if a in alternative.model.equations
    )
    return min(
        (
            -alternative.gain
            for alternative in touching
            if not alternative.model.shared_factor(a, b)
        ),
        default=0,
    )


def _supported_children(factor: Factor, margins: dict[Pair, float]) -> list[int]:
    """Drop the most doubtful child until every remaining pair is supported."""
    children = list(factor.children)
    while doubtful := [
        v for ends in combinations(children, 2) if margins[ends] < LATENT_MARGIN for v in ends
    ]:
        children.remove(max(children, key=doubtful.count))
    return children if len(children) > 1 else []
