"""The whole search: an order without latents, then the latents."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Model
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.flexible import best_without_latents
from fritl_bridge.search.latents import find_latents
from fritl_bridge.search.linear_order import OrderSearch
from fritl_bridge.search.moves import Move
from fritl_bridge.search.rescaling import scale_charges
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.state import State, settle


def best_model(space: SearchSpace, order: Sequence[int], suggested: Sequence[Move]) -> Optimum:
    """``order`` and ``suggested`` are starting points, for the order and for the latents."""
    if not space.flexible:
        return find_latents(settle(space, _linear_order(space, order)), suggested)
    start = settle(*best_without_latents(space, order))
    optimum = find_latents(start, suggested)
    if _may_be_linear(optimum.state):
        # A latent can pose as curves and spreads so well that no single move leads back to it.
        plain = replace(space, flexible=False)
        linear = find_latents(settle(plain, _linear_order(plain, order)), suggested, effort=0.5)
        rival = settle(replace(space, slack=optimum.state.space.slack), linear.state.model)
        if _merit(rival) > _merit(optimum.state):
            leads = {} if start.model.edges() != rival.model.edges() else start.space.leads
            return find_latents(State(replace(rival.space, leads=leads), rival.fits))
    return optimum


def _linear_order(space: SearchSpace, order: Sequence[int]) -> Model:
    # Fewer random starts as each costs more.
    rng, restarts = np.random.default_rng(0), min(max(160 // len(order), 2), 12)
    starts = [order, *(rng.permutation(len(order)).tolist() for _ in range(restarts))]
    model = OrderSearch(space).best(starts)
    return model.with_cuts(space.design.cut_counts)


def _may_be_linear(state: State) -> bool:
    """Whether the departures from the linear model are few and slight, and there are any.

    Past thirty variables some chance departure is nearly certain, and a second search too dear.
    """
    space, extended = state.space, []
    for v in state.explained:
        terms = state.model.equations[v].terms
        if terms or space.design.column(v).scale != IDENTITY:
            extended.append(state.worth(terms, v) if terms else 0.0)
    few = 0 < len(extended) <= max(3, len(state.explained) / 3) <= 10
    return few and max(extended) < tuning.LATENT_MIMICRY_PER_ROW * space.data.shape[1]


def _merit(state: State) -> float:
    """The score on the columns' original scales, where two searches can be compared.

    Terms cost double, for a latent's few points fit a little worse than the curves that copy them.
    """
    space, model = state.space, state.model
    prices = replace(space, dispersion=1.0).prices
    terms = sum(prices.of_extensions(equation, v) for v, equation in model.equations.items())
    jacobians = sum(space.design.column(v).log_jacobian for v in state.explained)
    # A condition's own density means nothing, and differs wildly from one fit to the next.
    likelihood = sum(fit.objective for fit in state.fits_of(state.explained)) + jacobians
    return likelihood - prices.of(model) - terms - scale_charges(space)
