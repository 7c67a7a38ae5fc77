"""What a finished search supports: only the claims that every close rival shares."""

import math
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair, pair
from fritl_bridge.graph.working import Effect
from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.likelihood.shapes import latent_sd
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.screen import direction_evidence, is_ranked
from fritl_bridge.search.state import State


@dataclass
class Claims:
    #: Supported (cause, effect) pairs, each with its lead over the best rival that lacks it.
    arrows: dict[Pair, float] = field(default_factory=dict)
    #: Supported latents: each child's loading per standard deviation, and the lead.
    latents: list[tuple[dict[int, float], float]] = field(default_factory=list)
    #: Related pairs whose relation is unclear, each with the directions that remain possible.
    unclear: dict[Pair, set[Pair]] = field(default_factory=dict)
    #: The unclear pairs whose two noises both look Gaussian.
    gaussian: set[Pair] = field(default_factory=set)

    #: The pairs that the best model links, but too weakly to show.
    omitted: set[Pair] = field(default_factory=set)
    #: Each edge's lead over having it the other way round.
    leads: dict[Pair, float] = field(default_factory=dict)

    def withdraw(self, pairs: set[Pair]) -> None:
        self.arrows = {e: margin for e, margin in self.arrows.items() if pair(*e) not in pairs}
        self.unclear = {e: ways for e, ways in self.unclear.items() if e not in pairs}
        self.latents = [
            latent
            for latent in self.latents
            if not pairs.issuperset(combinations(sorted(latent[0]), 2))
        ]

    def add(self, edges: dict[Pair, tuple[float, float]]) -> None:
        """Further edges, each with its leads over its absence and over its reversal."""
        for (a, b), (worth, lead) in edges.items():
            self.leads[a, b] = lead
            if min(worth, lead) >= tuning.ARROW_MARGIN:
                self.arrows[a, b] = min(worth, lead)
            else:
                both = lead < tuning.ARROW_MARGIN
                self.unclear[pair(a, b)] = {(a, b), (b, a)} if both else {(a, b)}

    def confounded(self, a: int, b: int) -> bool:
        return any(a in loadings and b in loadings for loadings, _ in self.latents)


def supported_claims(optimum: Optimum, gaussian: set[int], is_sample: bool = False) -> Claims:
    """``gaussian`` holds the variables whose noise cannot be told from a Gaussian.

    On a sample, edges that are barely worth their price are omitted, for all the rows to decide.
    """
    state, claims = optimum.state, Claims()
    scale = state.space.dispersion
    rivals = [(outcome.deficit / scale, outcome.model) for outcome in optimum.rivals]
    gaussian = {v for v in gaussian if state.space.is_plain(state.model, v)}
    leads = _direction_leads(state, rivals, gaussian)
    claims.leads = {ends: float(leads[ends]) for ends in state.model.edges()}

    head_start = tuning.EDGE_HEAD_START * state.space.flexible

    least = _sparsity_bar(state)
    least_edge = tuning.ARROW_MARGIN if is_sample else least or -math.inf

    def leave_unclear(a: int, b: int, directions: set[Pair]) -> None:
        close = (model for loss, model in rivals if loss < tuning.ARROW_MARGIN)
        directions |= {e for model in close for e in ((a, b), (b, a)) if _has_edge(model, *e)}
        if {a, b} <= gaussian:
            directions = {(a, b), (b, a)}
            claims.gaussian.add(pair(a, b))
        if directions:
            claims.unclear[pair(a, b)] = directions

    for a, b in state.model.edges():
        bonus = 0.0 if {a, b} <= gaussian else head_start
        losses = [
            loss + bonus * bool(m.shared_factor(a, b) and not state.model.shared_factor(a, b))
            for loss, m in rivals
            if b in m.equations and not _has_edge(m, a, b)
        ]
        imputed, worth = state.space.prices.imputed(a, b), _worth(state, a, b) / scale
        margin = min(worth, float(leads[a, b]), *losses) / imputed
        # The search over orders scores shapes steadily enough to be believed on Gaussian noise.
        is_blind = {a, b} <= gaussian and not is_ranked(state, a, b)
        is_known = state.space.constraints.required[a, b] or state.space.given[a]
        if is_known or (margin >= tuning.ARROW_MARGIN and not is_blind):
            claims.arrows[a, b] = margin
        elif worth < least_edge:
            claims.omitted.add(pair(a, b))
        else:
            leave_unclear(
                a, b, {(a, b), (b, a)} if leads[a, b] < tuning.ARROW_MARGIN * imputed else {(a, b)}
            )
    for factor in state.model.factors:
        margins = {
            (a, b): 0.0
            if {a, b} <= gaussian
            else _latent_margin(optimum, a, b) / scale - head_start * state.model.flexible_share
            for a, b in combinations(factor.children, 2)
        }
        if least and _worth_of_latent(state, factor) < least:
            claims.omitted.update(combinations(factor.children, 2))
            continue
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


def _sparsity_bar(state: State) -> float:
    """What a link must be worth to be shown: where few pairs are linked, chance made some."""
    if not state.space.flexible:
        return 0.0
    pairs = math.comb(len(state.explained), 2)
    links = len(state.model.edges()) + len(state.model.factors)
    return min(max(math.log(max(pairs, 1) / max(links, 1) / 8), 0.0), tuning.ARROW_MARGIN)


def _worth_of_latent(state: State, factor: Factor) -> float:
    """What an edge would be worth between its most closely correlated children."""
    residuals = np.corrcoef([state.residual(v) for v in factor.children])
    closest = np.max(np.triu(residuals, 1) ** 2)
    if any(_has_edge(state.model, a, b) for a in factor.children for b in factor.children):
        return math.inf
    return float(-state.space.data.shape[1] / 2 * np.log1p(-closest) - state.space.prices.edge)


def _worth(state: State, cause: int, effect: int) -> float:
    """What the edge's terms add to the score, by a Wald test."""
    if state.space.held[effect]:
        return math.inf
    terms = [term for term in state.model.equations[effect].all_terms if cause in term.causes]
    prices = (state.space.prices.of_plain_term(term, effect) for term in terms)
    return min(
        state.worth(terms, effect) - sum(prices), state.space.needs.get((cause, effect), math.inf)
    )


def _direction_leads(state: State, rivals: list[tuple[float, Model]], gaussian: set[int]) -> Floats:
    """``[a, b]``: the lead of the edge a -> b over having it the other way round."""
    space = state.space
    leads, untried = np.zeros((len(space.data), len(space.data))), []
    for a, b in state.model.edges():
        reversals = [loss for loss, model in rivals if _has_edge(model, b, a)]
        if space.constraints.forbidden[b, a] or space.constraints.required[a, b]:
            leads[a, b] = math.inf
        elif is_ranked(state, a, b) and {a, b} <= gaussian:
            # Between Gaussian noises the best order leads by about a point through chance alone.
            leads[a, b] = min([max(space.leads[a, b] - 1, 0), *reversals])
        elif reversals:
            leads[a, b] = min(reversals)
        else:
            leads[a, b] = max(direction_evidence(state, a, b) / space.dispersion, 0)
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
            effects[a, b] = Effect(value, error, _equivalent_effect(fit.model, a, b))
    return effects


def _equivalent_effect(model: Model, a: int, b: int) -> float | None:
    """The effect once a's noise and the pair's latent trade places, if that needs no new edge."""
    factor = model.shared_factor(a, b)
    if factor is None or len(model.factors_of(a)) > 1 or not factor.loadings[a]:
        return None
    needed = {a, *model.equations[a].parents}
    if any(v != a and not needed <= model.equations[v].parents.keys() for v in factor.children):
        return None
    return model.equations[b].parents[a] + factor.loadings[b] / factor.loadings[a]


def _has_edge(model: Model, a: int, b: int) -> bool:
    return b in model.equations and a in model.equations[b].parents


def _latent_margin(optimum: Optimum, a: int, b: int) -> float:
    touching = (rival for rival in optimum.rivals if a in rival.model.equations)
    return min(
        (-rival.gain for rival in touching if not rival.model.shared_factor(a, b)), default=0
    )


def _supported_children(factor: Factor, margins: dict[Pair, float]) -> list[int]:
    """Drop the most doubtful child until every remaining pair is supported."""
    children = list(factor.children)
    while doubtful := [
        v
        for ends in combinations(children, 2)
        if margins[ends] < tuning.LATENT_MARGIN
        for v in ends
    ]:
        children.remove(max(children, key=doubtful.count))
    return children if len(children) > 1 else []
