"""How much of the table's dependence a graph accounts for, beside graphs made at random."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import lawful
from fritl_bridge.graph.separation import MixedGraph
from fritl_bridge.inference.checking.independence import IndependenceTests

SHUFFLES = 500


class Comparison(NamedTuple):
    explained: float
    explained_at_random: float
    better_than: float


def against_chance(
    tests: IndependenceTests, graph: MixedGraph, lags: int, order: Sequence[int], seed: int
) -> Comparison:
    """The random graphs are this one with its names shuffled. Its open edges follow ``order``.

    The measure is the gain in Gaussian log-likelihood, as a share of a complete graph's. Columns
    past the graph's own ``lags`` act on every variable, and are no part of the comparison.
    """
    size, columns = graph.size, len(graph.arrows)
    always = range(size * (lags + 1), columns)
    owners, covariances = tests.covariances()

    @cache
    def joint(chosen: frozenset[int]) -> float:
        places = np.flatnonzero(np.isin(owners, [*chosen, *always]))
        return sum(_log_likelihood(own[np.ix_(places, places)], n) for own, n in covariances)

    def gain(parents: Sequence[Sequence[int]], names: Sequence[int]) -> float:
        moved = [size * lag + v for lag in range(lags + 1) for v in names]
        moved += range(len(moved), columns)
        causes = (frozenset(moved[a] for a in own) for own in parents)
        return sum(joint(own | {v}) - joint(own) for v, own in zip(names, causes, strict=True))

    order = lawful(order, graph.ancestry[:size, :size])
    for a, b in np.argwhere(graph.open).tolist():
        graph = graph.with_edge(a, b) if order.index(a) < order.index(b) else graph
    parents = [graph.blanket(v, {*order[: order.index(v)]}) for v in range(size)]
    rng, empty = np.random.default_rng(seed), gain([()] * size, range(size))
    own = gain(parents, range(size)) - empty
    others = np.array([gain(parents, rng.permutation(size).tolist()) for _ in range(SHUFFLES)])
    others -= empty
    whole = joint(frozenset(range(columns))) - joint(frozenset(range(size, columns))) - empty
    shares = np.clip([own, others.mean()], 0, None) / max(whole, own, others.mean(), 1.0)
    return Comparison(float(shares[0]), float(shares[1]), float(np.mean(others < own - 1e-6)))


def _log_likelihood(covariance: Floats, freedom: float) -> float:
    """Up to a term for each column, and less what independent columns would gain by chance."""
    # What does not vary says nothing.
    kept = np.flatnonzero(covariance.diagonal() > 1e-9)
    sizes = np.linalg.eigvalsh(covariance[np.ix_(kept, kept)]).clip(1 / freedom**2)
    by_chance = digamma(np.maximum(freedom - np.arange(len(kept)), 1) / 2) - np.log(freedom / 2)
    return float(-freedom / 2 * (np.log(sizes).sum() - by_chance.sum()))
