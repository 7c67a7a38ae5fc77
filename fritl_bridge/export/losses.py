"""Telling the user what a conversion lost or changed."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import replace

from fritl_bridge.base.errors import FritlWarning
from fritl_bridge.graph.named import Edge, NamedGraph, edge_text

MOST_LISTED = 8


def warn(message: str) -> None:
    """Raise a FritlWarning at the user's line, however deep the conversion is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("fritl_bridge."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FritlWarning, stacklevel=level)


def warn_if_partial(graph: NamedGraph) -> None:
    if getattr(graph, "partial", False):
        warn("This result is partial: the time limit ended its run. The export does not say so.")


def marks_only(graph: NamedGraph, consumer: str) -> NamedGraph:
    """The graph without forms and confidences, with a warning if it had any."""
    lost = []
    if curved := [edge for edge in graph.edges if edge.form == "curved"]:
        lost.append(f"that these edges are curved: {listing(curved)}")
    rated = [(e.confidence, listing([e])) for e in graph.edges if e.confidence is not None]
    rated += [(x.confidence, x.name) for x in graph.latents if x.confidence is not None]
    if rated:
        lost.append("the confidences, of which the lowest is {:.3g}, for {}".format(*min(rated)))
    if lost:
        warn(f"{consumer} cannot show {'; nor '.join(lost)}.")
    edges = (replace(edge, form="linear", confidence=None) for edge in graph.edges)
    latents = (replace(latent, confidence=None) for latent in graph.latents)
    return NamedGraph(graph.variables, tuple(edges), tuple(latents))


def listing(items: Iterable[str | Edge]) -> str:
    """Names or edges for a message, cut short when there are many."""
    texts = [
        edge_text(i.source, i.type, i.target, i.lag) if isinstance(i, Edge) else i for i in items
    ]
    more = f" and {len(texts) - MOST_LISTED} more" if len(texts) > MOST_LISTED else ""
    return ", ".join(texts[:MOST_LISTED]) + more
