"""What a picture writes on its nodes and edges, and a layout with room for it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from fritl_bridge.export.marks import all_edges, node_names, sign
from fritl_bridge.export.plotting.layout import LEAST_ROW_GAP, Layout, lay_out
from fritl_bridge.export.summary import confidence_text, number_text
from fritl_bridge.graph.named import Edge, NamedGraph

#: The width and height of a label, in points.
Measure = Callable[[str], tuple[float, float]]

#: The least distance between two edges that carry more than an effect size.
NOTED_SPACING = 32.0
LABEL_GAP = 4.0
#: The length of line that a label leaves visible, so that its waves can be seen.
WAVE_ROOM = 16.0


def node_labels(graph: NamedGraph) -> list[str]:
    latents = (f"{x.name} {confidence_text(x.confidence)}".rstrip() for x in graph.latents)
    return [*graph.variables, *latents]


def edge_labels(graph: NamedGraph, effects: bool) -> list[str]:
    """For each edge between variables. A loop's is one line, since several may be stacked."""
    return [
        (", " if edge.source == edge.target else "\n").join(filter(None, _parts(edge, effects)))
        for edge in graph.edges
    ]


def lay_out_graph(
    graph: NamedGraph,
    sizes: Sequence[tuple[float, float]],
    spacing: float,
    effects: bool,
    measure: Measure,
) -> Layout:
    """A box for each of `node_names`, and a route for each of `all_edges`."""
    edges, labels = all_edges(graph), edge_labels(graph, effects)
    index = {name: position for position, name in enumerate(node_names(graph))}
    loop_labels, gap = [0.0] * len(index), LEAST_ROW_GAP
    for edge, label, note in zip(graph.edges, labels, edge_labels(graph, False), strict=True):
        if edge.source == edge.target:
            node = index[edge.source]
            loop_labels[node] = max(loop_labels[node], LABEL_GAP + measure(label)[0])
        elif note:
            waves = WAVE_ROOM if edge.form == "curved" else 0
            gap = max(gap, LEAST_ROW_GAP + measure(label)[1] + waves)
            spacing = max(spacing, NOTED_SPACING)
    # Earlier edges get to point down, and lagged ones may run against the rest.
    order = sorted(range(len(edges)), key=lambda number: edges[number].lag)
    layout = lay_out(
        sizes,
        [(index[edges[number].source], index[edges[number].target]) for number in order],
        [edges[number].type in ("-->", "o->") for number in order],
        spacing,
        gap,
        loop_labels,
    )
    routes = dict(zip(order, layout.routes, strict=True))
    return replace(layout, routes=[routes[number] for number in range(len(edges))])


def _parts(edge: Edge, effects: bool) -> list[str]:
    sizes = (edge.effect, edge.alternative_effect) if effects and edge.effect is not None else ()
    return [
        f"lag {edge.lag}" if edge.lag else "",
        " or ".join(number_text(size, 2) for size in sizes if size is not None),
        {1: "(+)", -1: "(\N{MINUS SIGN})", None: ""}[sign(edge)],
        confidence_text(edge.confidence),
    ]
