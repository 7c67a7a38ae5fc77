"""Lagged edges for programs that have only nodes and edges: an earlier value becomes a node.

Written between the plain names, a lagged edge would pass for a same-time one and could close a
cycle. Left out, it would hide that the past confounds the present.
"""

from dataclasses import replace

from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import all_edges, node_names
from fritl_bridge.graph.named import Latent, NamedGraph

#: What stands between a name and its lag. Tetrad has a convention of its own.
SEPARATOR, TETRAD_SEPARATOR = "_lag", ":"


def past_names(
    graph: NamedGraph, separator: str = SEPARATOR, lags: int = 0
) -> dict[tuple[str, int], str]:
    """By (node, lag), a distinct name for each value up to ``lags`` or the longest edge's lag."""
    nodes, longest = node_names(graph), max([lags, *(edge.lag for edge in graph.edges)])
    while True:
        names = {
            (node, lag): f"{node}{separator}{lag}" if lag else node
            for lag in range(longest + 1)
            for node in nodes
        }
        if len(set(names.values())) == len(names):
            return names
        separator = separator[0] + separator


def with_past_nodes(graph: NamedGraph, consumer: str, separator: str = SEPARATOR) -> NamedGraph:
    """The same edges, each lagged one from a node for its cause's earlier value, with a warning."""
    causes = dict.fromkeys((edge.source, edge.lag) for edge in graph.edges if edge.lag)
    if not causes:
        return graph
    names = past_names(graph, separator)
    added = [names[cause] for cause in causes]
    warn(
        f"{consumer} holds each lagged edge as an arrow from a node for the earlier value: "
        f"{listing(added)}. It does not show what caused those, so take adjustment sets from the "
        "DAG export."
    )
    edges = (replace(edge, source=names[edge.source, edge.lag]) for edge in graph.edges)
    return NamedGraph((*graph.variables, *added), tuple(edges), graph.latents)


def for_tetrad(graph: NamedGraph) -> NamedGraph:
    """What a Tetrad graph can hold, with a warning of the rest."""
    return with_past_nodes(graph, "A Tetrad graph", TETRAD_SEPARATOR)


def unrolled(graph: NamedGraph, consumer: str) -> NamedGraph:
    """A copy of the graph for each row back to the longest lag, with a warning.

    Rows before those can confound whatever they cause, so a latent stands for them. What can be
    identified in the result can therefore be identified in the endless series.
    """
    longest = max((edge.lag for edge in graph.edges), default=0)
    if not longest:
        return graph
    names, rows = past_names(graph), range(longest + 1)
    variables = tuple(names[name, row] for row in rows for name in graph.variables)
    edges = [
        replace(
            edge, source=names[edge.source, row + edge.lag], target=names[edge.target, row], lag=0
        )
        for row in rows
        for edge in graph.edges
        if row + edge.lag <= longest
    ]
    latents = [
        replace(
            latent,
            name=names[latent.name, row],
            children=tuple(names[child, row] for child in latent.children),
        )
        for row in rows
        for latent in graph.latents
    ]
    groups = [tuple(names[node] for node in group) for group in _sharing_a_past(graph, longest)]
    taken = set(names.values())
    free = (f"past{n}" for n in range(1, len(taken) + len(groups) + 1) if f"past{n}" not in taken)
    earlier = [Latent(name, group, "projection") for group, name in zip(groups, free, strict=False)]
    message = (
        f"{consumer} holds lags by repeating the graph for each earlier row, with the nodes "
        f"{listing(variables[len(graph.variables) :])}."
    )
    if earlier:
        message += f" The rows before those are latent: {listing(x.name for x in earlier)}."
    warn(message)
    return NamedGraph(variables, tuple(edges), (*latents, *earlier))


def _sharing_a_past(graph: NamedGraph, longest: int) -> list[list[tuple[str, int]]]:
    """For each connected part, the (variable, lag) with a cause from before the longest lag."""
    import networkx as nx

    exposed = dict.fromkeys(
        (edge.target, row)
        for edge in graph.edges
        for row in range(longest - edge.lag + 1, longest + 1)
    )
    parts = nx.connected_components(nx.Graph((e.source, e.target) for e in all_edges(graph)))
    groups = ([node for node in exposed if node[0] in part] for part in parts)
    return [group for group in groups if len(group) > 1]
