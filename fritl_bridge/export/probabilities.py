"""A result's two tables of probabilities, as CSV."""

from typing import Any

from fritl_bridge.export.names import csv_text, for_excel, guarded, warn_of_guards

#: The first cell, which tells these tables from a matrix of marks.
CORNER = "probability of"


def render_edges(result: Any) -> str:
    """Causes in rows. Each lag adds a row for every variable's earlier value."""
    # Imported late, since it brings networkx.
    from fritl_bridge.export.lags import past_names

    lags = result.data.get("lags", 0)
    names = past_names(result, lags=lags)
    rows = {
        names[cause, lag]: row
        for lag in range(lags + 1)
        for cause, row in zip(result.variables, result.graphs.arrows(lag).tolist(), strict=True)
    }
    return _csv("row --> column", result.variables, rows)


def render_confounding(result: Any) -> str:
    rows = dict(zip(result.variables, result.graphs.confounded().tolist(), strict=True))
    return _csv("a shared latent", result.variables, rows)


def _csv(what: str, columns: tuple[str, ...], rows: dict[str, list[float]]) -> str:
    warn_of_guards(rows)
    header = [f"{CORNER} {what}", *map(guarded, columns)]
    return for_excel(csv_text([header, *([guarded(name), *row] for name, row in rows.items())]))
