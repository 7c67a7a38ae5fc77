"""Telling the user what a conversion lost or changed."""

import inspect
import warnings
from collections.abc import Iterable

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


def listing(items: Iterable[str | Edge]) -> str:
    """Names or edges for a message, cut short when there are many."""
    texts = [
        edge_text(i.source, i.type, i.target, i.lag) if isinstance(i, Edge) else i for i in items
    ]
    more = f" and {len(texts) - MOST_LISTED} more" if len(texts) > MOST_LISTED else ""
    return ", ".join(texts[:MOST_LISTED]) + more
