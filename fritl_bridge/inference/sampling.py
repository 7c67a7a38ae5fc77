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
        values = Series(model, start).step(rng.random((model.sources, rows)), do)
    places = {name: model.variables.index(name) for name in names}
    return pd.DataFrame({name: _column(model.axes[v], values[:, v]) for name, v in places.items()})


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
    draws = (rng.random((model.sources, len(starts))) for _ in range(lead + lengths.max()))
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
