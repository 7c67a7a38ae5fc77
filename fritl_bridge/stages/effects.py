"""Effect sizes for directed edges."""

import numpy as np

from fritl_bridge.arrays import Floats
from fritl_bridge.graph.pag import Pair
from fritl_bridge.graph.working import Effect, WorkingGraph


def estimate_effects(graph: WorkingGraph, covariance: Floats) -> dict[Pair, Effect]:
    effects = {}
    for child in range(graph.size):
        parents = [a for a in graph.neighbours(child) if graph.directed(a, child)]
        slopes = np.linalg.solve(covariance[np.ix_(parents, parents)], covariance[parents, child])
        effects.update({(a, child): Effect(b) for a, b in zip(parents, slopes, strict=True)})
    return effects
