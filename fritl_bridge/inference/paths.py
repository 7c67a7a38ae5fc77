"""Effects in a linear model, as sums over paths; and the paths that a graph leaves open."""

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.named import Edge, NamedGraph


def possible_arcs(graph: NamedGraph) -> nx.MultiDiGraph:
    """Each edge in each direction in which it may be causal."""
    arcs = nx.MultiDiGraph()
    arcs.add_nodes_from(graph.variables)
    for edge in graph.edges:
        if edge.type != "<->":
            arcs.add_edge(edge.source, edge.target, edge=edge)
        if edge.type == "o-o":
            arcs.add_edge(edge.target, edge.source, edge=edge)
    return arcs


def leads_to(graph: NamedGraph, source: str, target: str) -> bool:
    """Whether arrows within one row make a path."""
    return bool(nx.has_path(_sure_arcs(graph), source, target))


def _sure_arcs(graph: NamedGraph) -> nx.DiGraph:
    arcs = nx.DiGraph([*graph.directed_edges()])
    arcs.add_nodes_from(graph.variables)
    return arcs


def possible_carriers(graph: NamedGraph, cause: str, outcome: str) -> list[Edge]:
    """The edges that may lie on a causal path from the cause to the outcome."""
    arcs = possible_arcs(graph)
    if not graph.lagged_edges():
        # Within one row, no path goes back to the cause, on from the outcome, or against an arrow.
        if leads_to(graph, outcome, cause):
            return []
        sure = _sure_arcs(graph)
        arcs.remove_nodes_from(nx.ancestors(sure, cause) | nx.descendants(sure, outcome))
        arcs.remove_edges_from([*arcs.in_edges(cause), *arcs.out_edges(outcome)])
    inside = {cause, *nx.descendants(arcs, cause)} & {outcome, *nx.ancestors(arcs, outcome)}
    kept = nx.Graph(arcs.subgraph(inside).to_undirected())
    if not graph.lagged_edges() and inside:
        # A dead end can be walked into and out of along circles, but lies on no path.
        kept.add_edge(cause, outcome)
        inside = next(part for part in nx.biconnected_components(kept) if {cause, outcome} <= part)
    return [*dict.fromkeys(edge for *_, edge in arcs.subgraph(inside).edges(data="edge"))]


def path_sum(slopes: Floats, cause: int, outcome: int, steps: int, held: bool) -> float:
    """``slopes`` is lags by effects by causes. The cause rises by 1, and stays there if held."""
    size = slopes.shape[1]
    free = np.arange(size) != cause
    history = np.zeros((len(slopes) - 1, size))
    for step in range(steps + 1):
        now, pushed = slopes[0], np.einsum("lba,la->b", slopes[1:], history)
        if held or not step:
            now, pushed = now * free[:, None], np.where(free, pushed, 1)
        row = np.linalg.solve(np.eye(size) - now, pushed)
        history = np.vstack([row, history])[:-1]
    return float(row[outcome])
