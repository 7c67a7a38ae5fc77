"""networkx: the graph as it stands, the same as GraphML, and a DAG that is safe to identify on."""

import io

import networkx as nx

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.ancestral import possibly_confounded
from fritl_bridge.export.lags import unrolled, with_past_nodes
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import all_edges, details, node_names
from fritl_bridge.export.names import printable
from fritl_bridge.graph.named import Edge, NamedGraph


def to_networkx(graph: NamedGraph) -> nx.DiGraph:
    """An arc for each edge; ``o-o`` and ``<->``, which have no direction, get one each way."""
    graph = with_past_nodes(graph, "A networkx graph")
    theirs = _nodes(graph)
    for edge in all_edges(graph):
        theirs.add_edge(edge.source, edge.target, **_attributes(edge))
        if edge.type in ("o-o", "<->"):
            theirs.add_edge(edge.target, edge.source, **_attributes(edge))
    if others := [edge for edge in graph.edges if edge.type != "-->"]:
        warn(
            f"Only the arcs' 'type' attribute shows that these are not known causes: "
            f"{listing(others)}. Graph algorithms ignore it; for DoWhy use to_dag()."
        )
    return theirs


def to_dag(graph: NamedGraph) -> nx.DiGraph:
    """A DAG with every edge and confounder that the graph leaves possible.

    An estimand that is valid in a DAG stays valid when edges are taken away, so whatever can be
    identified here holds however the undetermined marks fall.
    """
    if obstacle := dag_obstacle(graph):
        raise InputError(
            f"No single DAG stands for this graph, because {obstacle}. Settle the directions with "
            "background knowledge, or give to_amat() to pcalg, which understands circle marks."
        )
    graph = unrolled(graph, "A DAG")
    dag = _nodes(graph)
    for edge in all_edges(graph):
        if edge.type != "<->":
            dag.add_edge(edge.source, edge.target, **_attributes(edge))
    pairs = confounded_edges(graph)
    numbers = range(1, len(dag) + len(pairs) + 1)
    unused = [f"U{number}" for number in numbers if f"U{number}" not in dag]
    for name, edge in zip(unused, pairs, strict=False):
        dag.add_node(name, latent=True, observed="no")
        for child in (edge.source, edge.target):
            dag.add_edge(name, child, type="-->" if edge.type == "<->" else "o->", stage=edge.stage)
    return dag


def dag_obstacle(graph: NamedGraph) -> str | None:
    """Why no DAG covers all that the graph leaves possible, if none does."""
    if undirected := [edge for edge in graph.edges if edge.type == "o-o"]:
        return f"these edges have no direction: {listing(undirected)}"
    arcs = {(e.source, e.target): e for e in graph.edges if e.type != "<->" and not e.lag}
    try:
        cycle = nx.find_cycle(nx.DiGraph(list(arcs)))
    except nx.NetworkXNoCycle:
        return None
    return f"these edges form a cycle: {listing(arcs[ends] for ends in cycle)}"


def confounded_edges(graph: NamedGraph) -> list[Edge]:
    """The edges that need a confounder in a DAG, with a warning of those that only may have one."""
    doubtful = possibly_confounded(graph)
    if doubtful:
        warn(
            "A DAG cannot leave an edge undetermined, so each of these becomes both an edge and a "
            f"confounder, though it may be only one: {listing(doubtful)}."
        )
    return [edge for edge in graph.edges if edge.type == "<->"] + doubtful


def render_graphml(graph: NamedGraph) -> str:
    theirs = to_networkx(graph)
    if changed := {name: printable(name) for name in theirs if printable(name) != name}:
        warn(f"GraphML spells out the control characters in {listing(changed.values())}.")
        theirs = nx.relabel_nodes(theirs, changed)
    for name, attributes in theirs.nodes(data=True):
        # igraph and Cytoscape label a node by this attribute, not by its id.
        attributes["name"] = name
    for *_, attributes in theirs.edges(data=True):
        attributes["reason"] = printable(attributes["reason"])
    buffer = io.BytesIO()
    nx.write_graphml_xml(theirs, buffer, named_key_ids=True)
    return buffer.getvalue().decode()


def _nodes(graph: NamedGraph) -> nx.DiGraph:
    theirs = nx.DiGraph()
    for name in node_names(graph):
        latent = name not in graph.variables
        theirs.add_node(name, latent=latent, observed="no" if latent else "yes")
    return theirs


def _attributes(edge: Edge) -> dict[str, str | bool | float]:
    return {
        "type": edge.type,
        "stage": edge.stage,
        "direct": bool(edge.direct),
        "reason": edge.evidence.get("reason", ""),
        **details(edge),
    }
