"""One row for each edge and for each child of a latent, as a DataFrame or as CSV."""

from typing import Any

import pandas as pd

from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import all_edges, node_names, sign
from fritl_bridge.export.names import csv_text, for_excel, guarded, warn_of_guards
from fritl_bridge.graph.named import NamedGraph

COLUMNS = {
    "from": str,
    "to": str,
    "type": str,
    "effect": float,
    "std_error": float,
    "alternative_effect": float,
    "direct": bool,
    "confounded": bool,
    "latent": bool,
    "stage": str,
    "reason": str,
    "lag": int,
    "form": str,
    "confidence": float,
    "found_by": str,
    "sign": float,
}


def to_frame(graph: NamedGraph) -> pd.DataFrame:
    return pd.DataFrame(_rows(graph), columns=list(COLUMNS)).astype(COLUMNS)


def render(graph: NamedGraph) -> str:
    rows = _rows(graph)
    listed = {row[end] for row in rows for end in ("from", "to")}
    if alone := [name for name in graph.variables if name not in listed]:
        warn(f"An edge table has no row for a variable without edges: {listing(alone)}.")
    warn_of_guards(name for name in node_names(graph) if name in listed)
    for row in rows:
        texts = ("from", "to", "stage", "reason", "found_by")
        row.update({key: guarded(row[key]) for key in texts})
    return for_excel(csv_text([list(COLUMNS), *([row[key] for key in COLUMNS] for row in rows)]))


def _rows(graph: NamedGraph) -> list[dict[str, Any]]:
    confounded = graph.confounded_pairs()
    return [
        {
            "from": edge.source,
            "to": edge.target,
            "type": edge.type,
            "effect": edge.effect,
            "std_error": edge.std_error,
            "alternative_effect": edge.alternative_effect,
            "direct": edge.direct,
            "confounded": not edge.lag and frozenset((edge.source, edge.target)) in confounded,
            "latent": edge.source not in graph.variables,
            "stage": edge.stage,
            "reason": edge.evidence.get("reason", ""),
            "lag": edge.lag,
            "form": edge.form,
            "confidence": edge.confidence,
            "found_by": edge.found_by or edge.stage,
            "sign": sign(edge),
        }
        for edge in all_edges(graph)
    ]
