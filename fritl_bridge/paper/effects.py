"""Effect sizes for directed edges."""

import math

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair
from fritl_bridge.graph.working import Effect, WorkingGraph


def estimate_effects(graph: WorkingGraph, covariance: Floats, rows: int) -> dict[Pair, Effect]:
    """Keep the effects that a likelihood fit gave; regress what is left on the known causes."""
    effects = dict(graph.effects)
    for child in range(graph.size):
        remainder = np.eye(graph.size)[child]
        causes = []
        for cause in graph.known_causes(child):
            if (cause, child) in effects:
                remainder[cause] = -(effects[cause, child].value or 0.0)
            else:
                causes.append(cause)
        if not causes:
            continue
        precision = np.linalg.pinv(covariance[np.ix_(causes, causes)], rcond=1e-14, hermitian=True)
        slopes = precision @ covariance[causes] @ remainder
        remainder[causes] = -slopes
        variance = max(remainder @ covariance @ remainder, 0) / max(rows - len(causes) - 1, 1)
        for cause, slope, inflation in zip(causes, slopes, precision.diagonal(), strict=True):
            if graph.directed(cause, child):
                effects[cause, child] = Effect(float(slope), math.sqrt(variance * inflation))
    return effects
