"""One statement of how well the model fits, and where it does not."""

from collections.abc import Mapping
from typing import Any

from fritl_bridge.base.wording import counted

#: Typical residuals that are this many times as dependent as chance make a poor fit.
POOR_FIT = 2.5
MOST_NAMED = 5


def fit_statement(diagnostics: Mapping[str, Any]) -> str:
    if "dependence" not in diagnostics:
        return "The fit was not checked: only the refine stage does that."
    dependent, curved = (
        [" and ".join(found["variables"]) for found in diagnostics.get(key, ())]
        for key in ("dependence", "nonlinearity")
    )
    misfit, serial = diagnostics.get("misfit"), diagnostics.get("serial")
    if isinstance(misfit, float) and misfit > POOR_FIT:
        parts = [
            f"The model fits poorly: what it leaves unexplained is typically {misfit:.0f} times as "
            "dependent as chance allows, so the graph is only a rough guide."
        ]
    elif dependent or curved or serial:
        parts = ["The model fits only in part."]
    else:
        parts = ["The model fits well: no dependence was found in what it leaves unexplained."]
    if dependent:
        parts.append(f"Dependence remains between {_some(dependent, '; ')}.")
    if curved:
        parts.append(f"A straight line does not fit {_some(curved, '; ')}.")
    if isinstance(serial, list) and serial:
        names = _some([*map(str, serial)], ", ")
        parts.append(f"It takes the rows as independent, and in {names} they are not.")
    if isinstance(trust := diagnostics.get("trust"), float):
        parts.append(
            f"The shapes of the noises, on the scales of measurement, were trusted to {trust:.0%}; "
            "the rest of the weight comes from ranks."
        )
    if isinstance(outliers := diagnostics.get("stray_cells"), Mapping) and outliers:
        cells = counted(sum(n for n in outliers.values() if isinstance(n, int)), "outlier")
        parts.append(f"The fit sets aside {cells}, in {_some([*outliers], ', ')}.")
    return " ".join(parts)


def _some(items: list[str], joint: str) -> str:
    more = [f"and {len(items) - MOST_NAMED} more"] if len(items) > MOST_NAMED else []
    return joint.join([*items[:MOST_NAMED], *more])
