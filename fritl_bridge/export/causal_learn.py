"""causal-learn's ``GeneralGraph``, whose matrix holds at ``[i, j]`` the mark at **i**."""

from collections.abc import Sequence
from typing import Any

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.export import tetrad_text
from fritl_bridge.export.ancestral import as_ancestral
from fritl_bridge.export.marks import (
    ENDS,
    GIVEN,
    MARK_NAMES,
    assemble,
    matrix_edges,
    matrix_names,
    square_matrix,
)
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL

CONSUMER = "A causal-learn PAG"

# The last two codes stand for a tail or an arrowhead together with the arrowhead of a <-> edge.
TAIL_AND_ARROW, ARROW_AND_ARROW = 4, 5
MARKS = {-1: TAIL, 0: NONE, 1: ARROW, 2: CIRCLE, TAIL_AND_ARROW: TAIL, ARROW_AND_ARROW: ARROW}


def to_causal_learn(graph: NamedGraph) -> Any:
    try:
        from causallearn.graph.Edge import Edge as TheirEdge
        from causallearn.graph.Endpoint import Endpoint
        from causallearn.graph.GeneralGraph import GeneralGraph
        from causallearn.graph.GraphNode import GraphNode
    except ImportError:
        raise MissingRuntimeError(
            "causal-learn is not installed. Run: pip install causal-learn"
        ) from None
    pag = as_ancestral(graph, CONSUMER)
    nodes = {name: GraphNode(name) for name in pag.variables}
    theirs = GeneralGraph(list(nodes.values()))
    for edge in pag.edges:
        ends = (Endpoint[MARK_NAMES[mark].upper()] for mark in ENDS[edge.type])
        theirs.add_edge(TheirEdge(nodes[edge.source], nodes[edge.target], *ends))
    return theirs


def from_causal_learn(graph: Any, names: Sequence[str] | None = None) -> NamedGraph:
    """Read a ``GeneralGraph``, the pair that ``fci`` returns, or a matrix in their coding.

    ``names`` serves for a matrix, and for a graph that has only the default names X1, X2, ...,
    unless those are the very ``names``, in whatever order.
    """
    if isinstance(graph, tuple) and graph and hasattr(graph[0], "get_nodes"):
        graph = graph[0]
    graph = getattr(graph, "G", graph)
    nodes = graph.get_nodes() if hasattr(graph, "get_nodes") else []
    codes = square_matrix(graph.graph if nodes else graph, MARKS, "A causal-learn graph")
    own = [str(node.get_name()) for node in nodes]
    if own and (names is None or own != matrix_names(len(own), None) or set(own) == set(names)):
        names = own
    names = matrix_names(len(codes), names)
    edges = matrix_edges(
        [[MARKS[code] for code in column] for column in zip(*codes, strict=True)], names
    )
    edges += [
        Edge(names[a], names[b], "<->", GIVEN)
        for a, row in enumerate(codes)
        for b, code in enumerate(row)
        if code in (TAIL_AND_ARROW, ARROW_AND_ARROW)
    ]
    hidden = [
        n for n, node in zip(names, nodes, strict=False) if node.get_node_type().name == "LATENT"
    ]
    return assemble([name for name in names if name not in hidden], edges, hidden)


def render(graph: NamedGraph) -> str:
    """Text for ``txt2generalgraph``, which reads Tetrad's but knows no latents or properties."""
    pag = as_ancestral(graph, CONSUMER)
    return tetrad_text.render(pag, properties=False)
