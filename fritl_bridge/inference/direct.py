"""Intervals for the edges' own effects from the fitted model and its alternatives alone.

The bootstrap uses them, and so does a result without cross-products.
"""

from collections.abc import Mapping
from typing import Any

from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.inference.forward import typical_rows
from fritl_bridge.inference.intervals import (
    REACH,
    Candidate,
    fitted_rows,
    overlooked,
    spanning,
)
from fritl_bridge.model.fitted import FittedModel, Given
from fritl_bridge.model.slopes import Slopes

ROWS = 512


def edge_axes(model: FittedModel, edge: Edge) -> tuple[int, int]:
    source, target = map(model.variables.index, (edge.source, edge.target))
    if edge.lag:
        source = len(model.mechanisms) + model.given.index(Given(source, edge.lag))
    return source, target


def edge_intervals(
    graph: NamedGraph, model: FittedModel | None, facts: Mapping[str, Any], scale: float = 1.0
) -> dict[Edge, tuple[float, float]]:
    """For each edge that has an effect size. ``scale`` multiplies the standard errors."""
    found, alternatives = {}, []
    if model and model.alternatives:
        values = typical_rows(model, ROWS)[0]
        alternatives = [*zip(model.alternatives, model.alternative_models(), strict=True)]
    for edge in graph.edges:
        if edge.effect is None or edge.std_error is None:
            continue
        best, unseen = Candidate(edge.effect, edge.std_error), 0.0
        equivalent = edge.alternative_effect
        others = [] if equivalent is None else [best._replace(estimate=equivalent)]
        if model:
            a, b = edge_axes(model, edge)
            unseen = overlooked(model.axes[a], model.axes[b], fitted_rows(facts))
        for other in (
            other for alternative, (_, other) in alternatives if b in alternative.variables
        ):
            slope = (
                Slopes(other, values, b).average(a) if a in other.mechanisms[b].parents else None
            )
            others.append(Candidate(*slope or (0.0, 0.0)))
        found[edge] = spanning(best, others, unseen, REACH * scale)[1:3]
    return found
