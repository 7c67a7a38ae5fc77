"""Links that only the order of the rows makes, in a table that was given no lags."""

from itertools import combinations

import numpy as np

from fritl_bridge.base.wording import option
from fritl_bridge.graph.pag import Pair
from fritl_bridge.search.state import State
from fritl_bridge.stages.context import Context
from fritl_bridge.stages.table import sample_rows
from fritl_bridge.stats.serial import beyond_sorting, dependent_columns

MAX_ROWS = 10_000


def serial_links(state: State, context: Context) -> set[Pair]:
    """Warns if rows depend on their neighbours. Returns the pairs with no link beyond that."""
    dataset, values = context.dataset, context.canonical.values
    if dataset.lags or dataset.previous is None:
        return set()
    rows = sample_rows(values, MAX_ROWS)
    rows = rows[dataset.previous[rows] >= 0]
    if dataset.conditions is not None:
        # Each condition has its own level, which is no drift.
        values = values.copy()
        for code in np.unique(dataset.conditions):
            inside = dataset.conditions == code
            values[inside] -= np.nan_to_num(values[inside]).mean(axis=0)
    head = slice(5 * MAX_ROWS)
    previous = np.where(dataset.previous[head] < 5 * MAX_ROWS, dataset.previous[head], -1)
    if not (dependent := dependent_columns(beyond_sorting(values[head]), previous)):
        return set()
    context.diagnostics["serial"] = context.naming.names(dependent)
    context.warn(
        f"In {context.listed(dependent)}, rows depend on their neighbours, as in a time series or "
        "a drifting instrument. Links that rest on that alone were left out. If the rows are in "
        f"time order, set {option('lags')}."
    )
    now, before = np.nan_to_num(values[rows]), np.nan_to_num(values[dataset.previous[rows]])
    model, size = state.model, values.shape[1]
    links = {ends for factor in model.factors for ends in combinations(factor.children, 2)}
    links |= {(a, b) for a, b in model.edges() if a < size}
    found, required = set(), state.space.constraints.required
    price = state.space.prices.edge / state.space.dispersion
    for a, b in (ends for ends in links if not (required[ends] or required[ends[::-1]])):
        others = [v for v in model.equations[b].parents if v != a and v < size]
        past = {a, b, *others, *(v for v in model.equations[a].parents if v < size)}
        orders = (1,) if state.space.is_plain(model, b) else (1, 2, 3)
        shapes, earlier = (
            [side[:, a] if k == 1 else np.tanh(side[:, a]) ** k for k in orders]
            for side in (now, before)
        )
        known = np.column_stack(
            [np.ones(len(rows)), now[:, others], before[:, sorted(past - {a})], *earlier]
        )
        fits = (known, np.column_stack([known, *shapes]))
        left = [
            np.sum((now[:, b] - x @ np.linalg.lstsq(x, now[:, b])[0]) ** 2) + 1e-12 for x in fits
        ]
        if len(rows) / 2 * np.log(left[0] / left[1]) < price + len(shapes):
            found.add((min(a, b), max(a, b)))
    return found
