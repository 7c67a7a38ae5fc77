"""All the effects on one outcome, each for a change that makes them comparable."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.inference import scales
from fritl_bridge.inference.answer import TotalEffect
from fritl_bridge.inference.effects.question import Query, Question
from fritl_bridge.inference.effects.weighted import WeightedEffects
from fritl_bridge.inference.forward import longest_lag
from fritl_bridge.model.axis import Axis

#: More rows than this cannot be taken in. The likeliest causes are kept.
MOST_ROWS = 30


class Row(NamedTuple):
    label: str
    effect: TotalEffect


class Forest(NamedTuple):
    #: What the effects change, in words.
    response: str
    #: The largest effect first.
    rows: list[Row]


def forest(effects: WeightedEffects, outcome: Any, level: Any = None) -> Forest:
    """Without the causes that the knowledge rules out. A series is read after its longest lag."""
    model, rows = effects.model, list[Row]()
    y = scales.position(outcome, model.variables)
    lag = longest_lag(model) or None
    chances = effects.graphs.weights @ effects.paths[:, :, y]
    for v in np.argsort(-chances[: len(model.mechanisms)], kind="stable").tolist():
        for label, change in _changes(model.axes[v]) if v != y and v not in effects.silent else ():
            question = Question({model.variables[v]: change}, model.variables[y], lag, level)
            if len(rows) < MOST_ROWS and not effects.is_ruled_out(Query.of(model, question)):
                effect, _ = effects.answer(question)
                rows.append(Row(label, effect))
    rows.sort(key=lambda row: -abs(row.effect.estimate))
    return Forest(rows[0].effect.response if rows else model.variables[y], rows)


def likely_outcomes(effects: WeightedEffects) -> list[str]:
    """The variables with a mean that follow others and lead to none, most causes first."""
    model, size = effects.model, len(effects.model.mechanisms)
    paths = np.tensordot(effects.graphs.weights, effects.paths[:, :size, :size], 1) - np.eye(size)
    assert model.ruled_out is not None
    treatments = [*model.ruled_out.randomized]
    # Whatever a treatment may affect is an outcome, also where no effect was found.
    causes = paths.sum(axis=0) + (~model.ruled_out.effects[treatments, :size]).sum(axis=0)
    return [
        model.variables[v]
        for v in np.argsort(-causes, kind="stable").tolist()
        if causes[v] >= 0.5 > paths[v].max() and model.axes[v].kind != "categorical"
    ]


def _changes(axis: Axis) -> Iterator[tuple[str, tuple[Any, Any]]]:
    """Each level against the first; for a number, one standard deviation around its mean."""
    if axis.labels or axis.kind == "binary":
        first, *others = axis.labels or [scales.shown(axis, value) for value in axis.values]
        for other in others if axis.kind == "categorical" else others[-1:]:
            ends = (first, other) if axis.labels else (axis.values[0], axis.values[-1])
            yield f"{axis.name}: {first} to {other}", ends
    else:
        digits = 2 - int(np.floor(np.log10(axis.sd)))
        ends = axis.mean + axis.sd * np.array([-0.5, 0.5])
        low, high = ends.round(digits).clip(*axis.values[[0, -1]]).tolist()
        yield f"{axis.name}: {low:g} to {high:g}", (low, high)
