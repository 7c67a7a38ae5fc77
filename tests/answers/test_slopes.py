"""Average slopes and contrasts of a fitted model, against plain sums over rows."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.inference.effects.contrast import Contrast
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.forward import typical_rows
from fritl_bridge.model.predictor import Causes
from fritl_bridge.model.slopes import Slopes
from tests.outputs.samples import quietly


def fitted(table, *arrows):
    graph = pd.DataFrame(arrows, columns=["from", "to"])
    return quietly(fb.fritl, table, graph=graph).model


def test_equal_rows_count_as_often_as_they_occur():
    rng = np.random.default_rng(0)
    treated, frail = rng.random((2, 600)) < [[0.5], [0.2]]
    cured = rng.logistic(size=600) < 1.5 * treated - 3 * frail
    table = pd.DataFrame({"treated": treated, "frail": frail, "cured": cured}) * 1.0
    model = fitted(table, ("treated", "cured"), ("frail", "cured"))
    a, b = map(model.variables.index, ("treated", "cured"))
    low, high = (
        model.mechanisms[b].expected(model.axes[b], Causes(model.axes, rows), np.zeros(600))
        for rows in (table.assign(treated=x)[model.variables].to_numpy() for x in (0.0, 1.0))
    )
    slope, _ = Slopes(model, table[model.variables].to_numpy(), b).average(a)
    assert slope == pytest.approx((high - low).mean())


def test_a_floor_takes_from_a_straight_effect_only_in_the_rows_that_lie_on_it():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 500))
    model = fitted(pd.DataFrame({"x": x, "y": x + noise}), ("x", "y"))
    a, b = map(model.variables.index, "xy")
    axes, floor = [*model.axes], np.array([0.0, model.axes[b].values[-1]])
    axes[b] = replace(axes[b], kind="floored", values=floor, scores=axes[b].score(floor))
    model = replace(model, axes=tuple(axes))
    contrast = Contrast.of(model, Query({a: (-0.6, -0.4)}, b), {}, partial(typical_rows, model))
    assert contrast.measure(model)[0] == pytest.approx(0.2 / 4, abs=0.015)


def test_an_edge_between_binary_columns_has_the_error_of_a_difference_in_proportions():
    rng = np.random.default_rng(0)
    treated = rng.random(1000) < 0.5
    table = pd.DataFrame({"treated": treated, "cured": rng.logistic(size=1000) < treated}) * 1.0
    graph = pd.DataFrame({"from": ["treated"], "to": ["cured"]})
    (edge,) = quietly(fb.fritl, table, graph=graph).edges
    errors = table.groupby("treated")["cured"].sem()
    assert edge.std_error == pytest.approx(np.linalg.norm(errors), rel=0.05)
