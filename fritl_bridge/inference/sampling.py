"""Drawing a table from the fitted model, as it stands or under an intervention."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.inference import scales
from fritl_bridge.inference.forward import Series, longest_lag, memory, starting_rows
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.moments import Margin


def interventions(model: FittedModel, do: Any) -> dict[int, float]:
    if not isinstance(do, Mapping):
        raise InputError(f"do must give a value for each variable that it names, not {do!r}.")
    places = (scales.position(name, model.variables) for name in do)
    return {v: scales.code(model.axes[v], x) for v, x in zip(places, do.values(), strict=True)}


def sample(
    model: FittedModel,
    names: Sequence[str],
    rows: int,
    do: Mapping[int, float],
    condition: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    if longest_lag(model):
        values = _in_time(model, rows, do, condition, rng)
    else:
        start = starting_rows(model, rng.random(rows), condition)
        values = Series(model, start).step(model.uniforms(rng, rows), do)
    columns = {}
    for name in names:
        v = model.variables.index(name)
        columns[name] = _column(model.axes[v], values[:, v])
        if model.moments is not None:
            columns[name] = _like_the_data(
                model.axes[v], model.moments.margins[v], columns[name], v in do
            )
    return pd.DataFrame(columns)


def _in_time(
    model: FittedModel,
    rows: int,
    do: Mapping[int, float],
    condition: str | None,
    rng: np.random.Generator,
) -> Floats:
    """One series for each condition, one after the other, each begun once it has settled."""
    starts = starting_rows(model, (np.arange(rows) + 0.5) / rows, condition)
    starts, lengths = np.unique(starts, axis=0, return_counts=True)
    series, lead = Series(model, starts), memory(model, do) or 0
    draws = (model.uniforms(rng, len(starts)) for _ in range(lead + lengths.max()))
    steps = np.array([series.step(uniforms, do) for uniforms in draws])[lead:]
    return np.vstack([steps[:length, number] for number, length in enumerate(lengths)])


def _column(axis: Axis, values: Floats) -> Any:
    # The linear model gives even a binary variable a continuous equation.
    if axis.labels:
        codes = np.clip(values.round(), 0, len(axis.labels) - 1).astype(int)
        return pd.Categorical.from_codes(codes, axis.labels, ordered=axis.kind == "ordinal")
    if axis.kind == "binary":
        return axis.values[(values > axis.values.mean()).astype(int)]
    return values


def _like_the_data(axis: Axis, margin: Margin, column: Any, was_set: bool) -> Any:
    """Truth values, whole numbers and natural limits stay what they were."""
    if axis.labels:
        is_truth = [label.lower() for label in axis.labels] == ["false", "true"]
        return column.codes == 1 if is_truth else column
    if not was_set:
        column = column.clip(*_natural_limits(*axis.values[[0, -1]]))
        column = column.round() if margin.is_whole else column
    is_whole = margin.is_whole and not (column % 1).any() and np.abs(column).max() < 2**53
    return column.astype(np.int64) if is_whole else column


def _natural_limits(least: float, most: float) -> tuple[float, float]:
    """Of an amount, a proportion, or a percentage that comes near its top."""
    if least < 0:
        return -np.inf, 0 if most <= 0 else np.inf
    return 0, 1 if most <= 1 else 100 if 95 < most <= 100 else np.inf
