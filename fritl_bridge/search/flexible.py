"""The best flexible model without latents: the order, the terms and the scales in turn."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Model
from fritl_bridge.search.families import Families
from fritl_bridge.search.orders import Neighbourhood, Order, improve, substitutes
from fritl_bridge.search.rescaling import better_scales, gaussianized, scale_charges, simplicity
from fritl_bridge.search.space import SearchSpace

#: Random orders to start from, shared out over the variables, since each start costs more.
RESTART_ALLOWANCE, MOST_RESTARTS = 40, 4
#: The exploration's sweeps, and its temperature in log score: hot enough to cross an edge's price.
SWEEPS, HEAT = 8, 3.0

#: The arguments of `Order.of`.
_Start = tuple[Families, Sequence[int], Order | None]


def best_without_latents(space: SearchSpace, suggested: Sequence[int]) -> tuple[SearchSpace, Model]:
    """The space, with the chosen scales and each edge's lead over its rivals; and the model."""
    # These draws only break ties and symmetry, so they need not follow the run's seed.
    rng, size = np.random.default_rng(0), len(suggested)
    # Columns that go closely together cannot change scale one at a time, so there are two starts.
    beginnings = [Families(replace(space, slack=tuning.FLEXIBLE_EDGE_PRICE_PER_ROW))]
    if skewed := gaussianized(space):
        beginnings.append(beginnings[0].with_columns(skewed))
    judged: set[Hashable] = set()
    firsts = _improved(space, [(one, suggested, None) for one in beginnings], rng)
    scores, order = max(zip(beginnings, firsts, strict=True), key=lambda found: _merit(*found))
    scores, order = _rescaled(scores, order, judged, rng)
    scores = scores.with_slack(order.model.flexible_share**2 * tuning.FLEXIBLE_EDGE_PRICE_PER_ROW)
    restarts = min(RESTART_ALLOWANCE // int((~space.given).sum()), MOST_RESTARTS)
    fresh = [order.variables[::-1], *(rng.permutation(size).tolist() for _ in range(restarts - 1))]
    starts: list[_Start] = [(scores, start, None) for start in fresh[:restarts]]
    *others, order = _improved(space, [*starts, (scores, order.variables, order)], rng)
    order = max([order, *others], key=lambda found: found.score)
    scores, order = _rescaled(scores, order, judged, rng)
    near = Neighbourhood(order)
    for _ in range(3):
        before = near.best.score
        near.explore(scores, SWEEPS, HEAT, rng)
        near.best = improve(scores, near.best, rng)
        if near.best.score < before + 1e-3:
            break
    for other in others:
        again = Order.of(scores, other.variables, other)
        near.record(again.families, again.score)
    model = near.best.model
    leads = {
        ends: max(near.best.score - near.reversing.get(ends, -1e300), 0.0) for ends in model.edges()
    }
    needs = {
        ends: near.best.families[ends[1]].score - other.score
        for ends, other in substitutes(scores, near.best)
        # Where the cause is merely dropped, the final fit gives a better test.
        if other.parents & ~near.best.families[ends[1]].parents
    }
    return replace(scores.space, leads=leads, needs=needs), model


def _improved(space: SearchSpace, starts: list[_Start], rng: np.random.Generator) -> list[Order]:
    def search(task: tuple[_Start, np.random.Generator]) -> Order:
        start, own = task
        return improve(start[0], Order.of(*start), own)

    return [*space.spread(search, [*zip(starts, rng.spawn(len(starts)), strict=True)])]


def _merit(scores: Families, order: Order) -> float:
    space = scores.space
    merits = (simplicity(space, v, one.score, one.equation()) for v, one in order.families.items())
    return sum(merits) - scale_charges(space)


def _rescaled(
    scores: Families, order: Order, judged: set[Hashable], rng: np.random.Generator
) -> tuple[Families, Order]:
    if changed := better_scales(scores.space, order.model, judged):
        scores = scores.with_columns(changed)
        order = improve(scores, Order.of(scores, order.variables, order), rng)
    return scores, order
