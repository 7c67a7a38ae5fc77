"""Intervals for the edges' own effects, with the effect's other causes held fixed."""

from collections.abc import Iterator

import numpy as np

from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.inference.direct import edge_axes
from fritl_bridge.inference.effects.estimates import RESOLUTION
from fritl_bridge.inference.effects.mixture import COVERAGE, Estimate, Mixture
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.effects.weighted import WeightedEffects


def over_graphs(
    graph: NamedGraph, effects: WeightedEffects, coverage: float = COVERAGE
) -> dict[Edge, tuple[float, float]]:
    """For each edge that has an effect size. Its interval holds that size too."""
    found = {}
    for edge in graph.edges:
        if edge.effect is not None and edge.std_error is not None:
            weights, estimates = zip(*_estimates(edge, effects), strict=True)
            source, _ = edge_axes(effects.model, edge)
            low, high = effects.interval(Mixture(np.array(weights), estimates), {source}, coverage)
            found[edge] = min(low, edge.effect), max(high, edge.effect)
    return found


def _estimates(edge: Edge, effects: WeightedEffects) -> Iterator[tuple[float, Estimate]]:
    graphs, (a, b) = effects.graphs, edge_axes(effects.model, edge)
    regressions = effects.estimator(Query({a: None}, b)).regressions
    keys = np.column_stack(
        [graphs.ancestry[:, b, a], graphs.siblings[:, b].any(axis=1), graphs.edges[:, :, b]]
    )
    keys[:, 2 + a] = False
    keys, owners = np.unique(keys, axis=0, return_inverse=True)
    weights = np.bincount(owners.ravel(), graphs.weights)
    for weight, (is_reversed, has_latent, *parents) in zip(weights, keys, strict=True):
        if weight < min(RESOLUTION, weights.max()):
            continue
        regressed = regressions.effect(np.flatnonzero(parents).tolist())
        if is_reversed:
            yield weight, regressed._replace(value=0.0)
        elif has_latent:
            # Only the fitted model allows for the latent, and it may have a second solution.
            sizes = [one for one in (edge.effect, edge.alternative_effect) if one is not None]
            variance = regressed.variance + (edge.std_error or 0.0) ** 2
            yield from ((weight / len(sizes), Estimate(size, variance)) for size in sizes)
        else:
            yield weight, regressed
