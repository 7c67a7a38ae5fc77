"""What R asks of a fitted model. Each result comes from R as its saved JSON."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import share
from fritl_bridge.export.losses import warn
from fritl_bridge.export.result_json import plain
from fritl_bridge.inference.answer import TotalEffect
from fritl_bridge.result import Result


def effect(saved: str, coverage: float = 0.95, **question: Any) -> dict[str, Any]:
    """Without a cause, all the effects on the outcome."""
    result = _result(saved)
    if question.get("cause") is None:
        response, rows = result._forest(question["outcome"], question.get("level"))
        effects = [{**_effect(row.effect), "label": row.label} for row in rows]
        return {"response": response, "effects": effects}
    answer, notes = result._effect(coverage=share("level", coverage), **question)
    for note in notes:
        warn(note)
    return _effect(answer)


def _effect(answer: TotalEffect) -> dict[str, Any]:
    parts = {"direct": answer.direct, "indirect": answer.indirect}
    return {
        **asdict(answer),
        **{name: part and _effect(part) for name, part in parts.items()},
        "text": str(answer),
    }


def probabilities(saved: str, lag: int | None = None) -> list[float]:
    """Of the arrows at a lag; without one, of the shared latents."""
    result = _result(saved)
    table = result.confounding_probabilities() if lag is None else result.edge_probabilities(lag)
    return [*map(float, table.to_numpy().flat)]


def sample(saved: str, **options: Any) -> dict[str, Any]:
    frame = _result(saved).sample(**options)
    return {name: _column(frame[name]) for name in frame}


def intervals(saved: str, level: float) -> list[tuple[float, float]]:
    """One for each edge that has an effect size, in order."""
    result = _result(saved)
    found = result._edge_intervals(share("level", level))
    return [found.get(e, (np.nan, np.nan)) for e in result.edges if e.effect is not None]


def fitted(saved: str, residuals: bool, data: Any = None) -> dict[str, Any]:
    from fritl_bridge.inference import rows
    from fritl_bridge.inference.fit import Fit

    result = _result(saved)
    model = result._fitted("Predicting")
    if data is None:
        values = rows.from_named_files(model, result.data, result.settings, most=None)
        if values is None:
            raise InputError("A saved fit holds no rows. Give the table that it was fitted to.")
    elif isinstance(data, pd.DataFrame) and not (model.given or result.data.get("standardized")):
        values = rows.from_frame(model, data)
    else:
        values = rows.model_rows(model, rows.read_again(data, result.data, result.settings))
    means, columns = Fit(model, values).fitted(), {}
    for name in result.variables:
        v = model.variables.index(name)
        axis, mean = model.axes[v], means[:, v]
        if residuals:
            columns[name] = _column(values[:, v] - (np.nan if axis.kind == "categorical" else mean))
        elif axis.kind == "categorical" and axis.labels:
            codes = np.nan_to_num(mean.round().clip(0, len(axis.labels) - 1), nan=-1).astype(int)
            columns[name] = _column(pd.Series(pd.Categorical.from_codes(codes, axis.labels)))
        else:
            # R counts an ordered factor's levels from 1.
            columns[name] = _column(mean + bool(axis.labels and axis.kind == "ordinal"))
    return columns


def fit_panels(saved: str, data: Any = None) -> dict[str, Any]:
    from fritl_bridge.export.plotting import fit

    result = _result(saved)
    curves, shapes, note = fit.fit_parts(result, result._fitted("plot_fit"), result._rows(data))
    drawn = [
        {
            **{part: getattr(curve, part) for part in ("grid", "mean", "reach", "x", "y")},
            **dict(zip(("bin_x", "bin_y"), fit.binned(curve), strict=True)),
            "title": fit.title(curve.edge),
            "axes": fit.axis_titles(curve),
            "levels": fit.level_names(curve),
        }
        for curve in curves
    ]
    statement = f"{result.fit_statement} {note}".strip()
    noises = [shape._asdict() for shape in shapes]
    return dict(plain({"curves": drawn, "shapes": noises, "statement": statement}))


def _result(saved: str) -> Result:
    return Result.from_dict(json.loads(saved))


def _column(values: pd.Series | Floats) -> dict[str, Any]:
    if values.dtype == bool:
        return {"values": (values + 1).tolist(), "levels": ["FALSE", "TRUE"]}
    if not (isinstance(values, pd.Series) and values.dtype == "category"):
        return {"values": values.tolist()}
    codes, levels = (values.cat.codes + 1).tolist(), [*values.cat.categories]
    return {"values": codes, "levels": levels, "ordered": values.cat.ordered}
