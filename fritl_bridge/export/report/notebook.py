"""What a notebook shows for a graph: its picture beside its printed form."""

from fritl_bridge.export.marks import all_edges
from fritl_bridge.export.report.markup import picture, preformatted, tag
from fritl_bridge.graph.named import NamedGraph

#: Beyond this a picture is too slow and too tangled to show unasked.
MOST_EDGES = 80


def cell(graph: NamedGraph, text: str) -> str:
    drawn = [tag("div", picture(graph))] if 0 < len(all_edges(graph)) <= MOST_EDGES else []
    row = "display: flex; flex-wrap: wrap; gap: 1.5em; align-items: flex-start"
    return str(tag("div", *drawn, preformatted(text), style=row))
