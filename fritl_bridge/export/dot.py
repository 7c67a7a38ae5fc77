"""Graphviz's DOT, with circle marks and with latents drawn apart."""

from fritl_bridge.export.lags import with_past_nodes
from fritl_bridge.export.marks import ENDS, all_edges, details, maybe_indirect, node_names
from fritl_bridge.export.names import printable
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL

SHAPES = {TAIL: "none", ARROW: "normal", CIRCLE: "odot"}


def render(graph: NamedGraph) -> str:
    graph = with_past_nodes(graph, "DOT")
    lines = ["digraph fritl {", "  node [shape=box];", "  edge [dir=both];"]
    for name in node_names(graph):
        look = "" if name in graph.variables else ", shape=ellipse, style=dashed"
        # A label reads "&lt;" and the like as one character, so the ampersand needs its own.
        label = _quoted(printable(name).replace("&", "&amp;"))
        lines.append(f"  {_quoted(name)} [label={label}{look}];")
    for edge in all_edges(graph):
        tail, head = (SHAPES[mark] for mark in ENDS[edge.type])
        attributes = [f"arrowtail={tail}", f"arrowhead={head}", f"stage={_quoted(edge.stage)}"]
        if maybe_indirect(edge):
            attributes.append("style=dashed")
        attributes += [f"{key}={_quoted(str(value))}" for key, value in details(edge).items()]
        ends = f"{_quoted(edge.source)} -> {_quoted(edge.target)}"
        lines.append(f"  {ends} [{', '.join(attributes)}];")
    return "\n".join([*lines, "}", ""])


def _quoted(text: str) -> str:
    return '"{}"'.format(printable(text.replace("\\", "\\\\")).replace('"', '\\"'))
