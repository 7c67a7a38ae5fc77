"""Results with all that R needs to print, draw and export them after Python is gone."""

import json
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.export.ancestral import as_ancestral, warn_if_incomplete
from fritl_bridge.export.lags import with_past_nodes
from fritl_bridge.export.marks import ENDS, all_edges, node_names
from fritl_bridge.export.networkx_graph import to_dag
from fritl_bridge.export.plotting.labels import lay_out_graph, node_labels
from fritl_bridge.export.r_objects import edge_table
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.result import Graph, Result

#: A larger graph, and each stage's, is laid out only when someone plots it.
LAID_OUT_EDGES = 100

# In points, for R's default font at size 11. R shrinks a name that does not fit.
LETTER_WIDTH, NODE_PADDING, LEAST_NODE_WIDTH, NODE_HEIGHT = 6.8, 16, 36, 22
#: Wide enough for an effect size between two edges, since one layout serves with and without.
EDGE_SPACING = 20
#: The same for the labels of edges, at size 8.
SMALL_LETTER_WIDTH, SMALL_LINE_HEIGHT = 4.6, 9


def printable(outcome: Any) -> dict[str, Any]:
    return {"json": json.dumps(outcome.to_dict()), "text": str(outcome)}


def graph_view(graph: Graph, laid_out: bool = True) -> dict[str, Any]:
    view = {
        **printable(graph),
        "edges": edge_table(graph),
        "pag": _export(_pag_entries, graph),
        "dag": _export(_dag_entries, graph),
        "igraph": _export(_igraph_entries, graph) if graph.lagged_edges() else None,
        "layout": layout(graph) if laid_out and len(graph.edges) <= LAID_OUT_EDGES else None,
    }
    if isinstance(graph, Result):
        view["stages"] = {name: graph_view(stage, False) for name, stage in graph.stages.items()}
    return view


def layout(graph: NamedGraph) -> dict[str, Any]:
    """The same arrangement as Python's pictures: a box for each node, a route for each edge."""
    sizes = [(_node_width(label), NODE_HEIGHT) for label in node_labels(graph)]
    placed = lay_out_graph(graph, sizes, EDGE_SPACING, True, _label_size)
    return {
        "boxes": [asdict(box) for box in placed.boxes],
        "routes": [route.round(2).ravel().tolist() for route in placed.routes],
        "width": placed.width,
        "height": placed.height,
    }


def _node_width(name: str) -> float:
    letters = len(name) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in name)
    return max(LETTER_WIDTH * letters + NODE_PADDING, LEAST_NODE_WIDTH)


def _label_size(label: str) -> tuple[float, float]:
    lines = label.split("\n")
    return SMALL_LETTER_WIDTH * max(map(len, lines)), SMALL_LINE_HEIGHT * len(lines)


def _export(entries: Callable[[NamedGraph], dict[str, Any]], graph: NamedGraph) -> dict[str, Any]:
    """An export with its warnings or its refusal, which R raises if the export is asked for."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", FritlWarning)
        try:
            return {**entries(graph), "warnings": [str(warning.message) for warning in raised]}
        except InputError as error:
            return {"error": str(error)}


def _pag_entries(graph: NamedGraph) -> dict[str, Any]:
    pag = as_ancestral(graph, "An amat.pag")
    warn_if_incomplete(pag, "pcalg")
    edges = pag.edges
    return {
        "nodes": pag.variables,
        "rows": [name for edge in edges for name in (edge.target, edge.source)],
        "columns": [name for edge in edges for name in (edge.source, edge.target)],
        "values": [mark for edge in edges for mark in ENDS[edge.type]],
    }


def _igraph_entries(graph: NamedGraph) -> dict[str, Any]:
    graph = with_past_nodes(graph, "An igraph")
    return {"nodes": node_names(graph), "from": [edge.source for edge in all_edges(graph)]}


def _dag_entries(graph: NamedGraph) -> dict[str, Any]:
    dag = to_dag(graph)
    return {
        "nodes": list(dag),
        "rows": [effect for _, effect in dag.edges],
        "columns": [cause for cause, _ in dag.edges],
        "values": [1] * len(dag.edges),
    }
