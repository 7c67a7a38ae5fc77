"""The effects that a graph's circles leave possible.

Each candidate gives the circles a direction, and fits a straight line for every variable on its
parents, in rows drawn from the fitted model. This is the idea of IDA (Maathuis, Kalisch and
Bühlmann 2009). An edge with a circle may also be no cause at all, so candidates leave some out.
"""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.inference.effects.contrast import Contrast
from fritl_bridge.inference.forward import condition_axes, longest_lag
from fritl_bridge.inference.paths import path_sum, possible_arcs

ORDERS, OMISSIONS = 8, 8


def candidates(
    graph: NamedGraph, contrast: Contrast, open_edges: Sequence[Edge], rows: int
) -> Iterator[tuple[float, float]]:
    """Each one's effect, and its standard error in a table of so many rows."""
    model, rng = contrast.model, np.random.default_rng(0)
    size, place = len(model.mechanisms), {name: v for v, name in enumerate(model.variables)}
    table, unit = _columns(contrast)
    covariance = np.cov(table, rowvar=False)
    ends = np.array([[place[edge.source], place[edge.target]] for edge in open_edges])
    omissions = [np.zeros(len(ends), bool), np.ones(len(ends), bool)]
    omissions += [*(rng.random((OMISSIONS if len(ends) > 1 else 0, len(ends))) < 0.5)]
    for order in _orders(graph, model.variables[contrast.cause], rng):
        parents = _parents(graph, contrast, order)
        slopes = np.zeros((longest_lag(model) + 1, size, size))
        for v, causes in enumerate(parents):
            for a, slope in zip(causes, _regress(covariance, v, causes)[0], strict=True):
                if a < size:
                    slopes[0, v, a] = slope
                elif a < len(model.axes) and (given := model.given[a - size]).lag:
                    slopes[given.lag, v, given.variable] = slope
        # That of the regression on the cause and its parents, which estimates the same effect.
        adjusted = [v for v in parents[contrast.cause] if v != contrast.outcome]
        left = [_regress(covariance, v, adjusted)[1] for v in (contrast.outcome, contrast.cause)]
        error = abs(unit) * (left[0] / left[1] / rows) ** 0.5
        for omitted in omissions:
            kept, (a, b) = slopes.copy(), ends[omitted].T
            kept[0, a, b] = kept[0, b, a] = 0
            total = path_sum(kept, contrast.cause, contrast.outcome, contrast.steps, contrast.held)
            yield unit * total, error if abs(total) > 1e-12 else 0.0


def _columns(contrast: Contrast) -> tuple[Floats, float]:
    """Standardized rows by axes and latents, and what turns their slope into the effect."""
    (values, hidden), axes = contrast.typical, contrast.model.axes
    table = np.hstack([values, hidden.T])
    for v, axis in enumerate(axes):
        if axis.kind == "categorical":
            table[:, v] = axis.score(values[:, v])
    cause, outcome = axes[contrast.cause], axes[contrast.outcome]
    if contrast.level is not None:
        table[:, contrast.outcome] = values[:, contrast.outcome] == contrast.level
    change = np.array(contrast.change or (0.0, 1.0))
    unit = np.diff(cause.score(change) if cause.kind == "categorical" else change)[0]
    unit /= np.ptp(outcome.values) if outcome.kind == "binary" else 1
    spreads = np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1)
    return table / spreads, float(unit * spreads[contrast.outcome] / spreads[contrast.cause])


def _orders(graph: NamedGraph, cause: str, rng: np.random.Generator) -> Iterator[list[str]]:
    """Causal orders that keep every arrowhead: half lead away from the cause, and half anywhere."""
    heads = nx.DiGraph()
    heads.add_nodes_from(graph.variables)
    for edge in sorted(graph.edges, key=lambda edge: edge.type):
        if edge.type in ("-->", "o->") and not nx.has_path(heads, edge.target, edge.source):
            heads.add_edges_from([] if edge.lag else [(edge.source, edge.target)])
    steps = nx.shortest_path_length(possible_arcs(graph), cause)
    for number in range(ORDERS):
        keys = {name: rng.random() + number % 2 * steps.get(name, -1) for name in graph.variables}
        yield list(nx.lexicographical_topological_sort(heads, keys.get))


def _parents(graph: NamedGraph, contrast: Contrast, order: list[str]) -> list[list[int]]:
    """Among the columns of `_columns`."""
    model = contrast.model
    size, place = len(model.mechanisms), {name: v for v, name in enumerate(model.variables)}
    parents = [
        {*condition_axes(model).values(), *(a for a in mechanism.parents if a >= size)}
        for mechanism in model.mechanisms
    ]
    claimed = graph.confounded_pairs()
    for at, latent in enumerate(model.latents, len(model.axes)):
        if frozenset(model.variables[v] for v in latent.children[:2]) in claimed:
            for v in latent.children:
                parents[v].add(at)
    for edge in graph.edges:
        if not edge.lag and edge.type != "<->":
            first, second = sorted((edge.source, edge.target), key=order.index)
            parents[place[second]].add(place[first])
    return [sorted(own) for own in parents]


def _regress(covariance: Floats, effect: int, causes: list[int]) -> tuple[Floats, float]:
    """The slopes, and the variance that they leave."""
    pulls = covariance[causes, effect]
    slopes = np.linalg.solve(covariance[np.ix_(causes, causes)] + 1e-9 * np.eye(len(causes)), pulls)
    return slopes, max(float(covariance[effect, effect] - slopes @ pulls), 1e-12)
