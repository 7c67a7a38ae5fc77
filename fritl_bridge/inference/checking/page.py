"""The report of a check: one HTML file, with no script and nothing to fetch."""

from typing import Any

from fritl_bridge.export.plotting.drawing import Picture
from fritl_bridge.export.report.markup import document, picture, table, tag
from fritl_bridge.export.summary import sizes
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.inference.checking import wording

_KEY = (
    "Partial r is the correlation of the two variables' normal scores, after regression on the "
    "given ones. The p-value of a missing link allows for the number of tests, and that of an edge "
    "does not. As drawn is the probability of the arrow's direction. A graph that fits is not "
    "thereby true: other graphs imply the same independences."
)


def render(verdict: Any, marked: NamedGraph) -> str:
    title = "Check of a causal graph"
    header = tag(
        "header",
        tag("h1", title),
        tag("p", sizes(verdict.graph), class_="quiet"),
        tag("p", wording.headline(verdict), class_="lead"),
        tag("p", wording.comparison(verdict)),
        *(tag("p", tag("b", "Warning. "), text, class_="notice") for text in verdict.warnings),
    )
    width = f"max-width: {1.3 * Picture(marked).width:.0f}pt"
    columns = [name.capitalize() if name != "p" else name for name in wording.COLUMNS]
    sections = (
        tag("section", tag("h2", heading), tag("p", meaning), table(columns, rows, columns[1:4]))
        for heading, meaning, rows in wording.sections(verdict)
    )
    figure = tag("figure", tag("div", picture(marked), class_="main", style=width))
    return document(title, header, figure, *sections, tag("p", _KEY, class_="quiet"))
