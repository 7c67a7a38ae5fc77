import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from tests.method.structures import ignore_warnings, outline, sample

pytestmark = ignore_warnings


@pytest.mark.parametrize("noise", ["uniform", "laplace"])
def test_it_restores_what_fci_lost_in_a_dense_graph(noise):
    scores = []
    for seed in range(11, 15):
        data, truth = fb.simulate(
            variables=8, indegree=3, latent_ratio=0.25, noise=noise, seed=seed
        )
        result = fb.fritl(data)
        assert fb.score(result.stages["ica"], truth).directed.f1 < 0.6
        assert any(c.stage == "refine" and c.before == "no edge" for c in result.changes)
        scores.append(fb.score(result, truth).directed.f1)
    assert sum(scores) / len(scores) > 0.9


def test_it_overrules_a_wrong_mark():
    data, truth = sample(2, {(1, 2): 0.7}, rows=1000)
    result = fb.fritl(data, pag="Graph Nodes:\nX1;X2\n\nGraph Edges:\n1. X2 --> X1\n")
    assert outline(result) == outline(truth)
    (change,) = result.changes
    assert (change.stage, change.before, change.after) == ("refine", "X2 --> X1", "X1 --> X2")


def test_effects_are_in_the_datas_units_and_not_biased_by_the_latent():
    data, _ = sample(3, {(1, 2): 0.8, (2, 3): 0.5}, [{2: 0.9, 3: 0.9}], rows=25_000)
    result = fb.fritl(data * [1, -10, 1000] + 7)
    assert [edge.effect for edge in result.edges] == pytest.approx([-8, -50], rel=0.06)
    assert np.polyfit(data["X2"], data["X3"], 1)[0] > 0.8  # what ignoring the latent gives for 0.5


def test_gaussian_noise_gives_arrows_only_at_a_collider_and_after_it():
    edges = {(1, 3): 0.8, (2, 3): 0.8, (3, 4): 0.8, (5, 6): 0.8}
    result = fb.fritl(sample(6, edges, rows=1000, noise="gaussian")[0])
    assert outline(result) == ({"X1 --> X3", "X2 --> X3", "X3 --> X4", "X5 o-o X6"}, set())
    assert {edge.evidence.get("rests_on") for edge in result.edges} == {"independences", None}
    assert not any(found["non_gaussian"] for found in result.diagnostics["noise"].values())


def test_only_the_gaussian_pair_keeps_its_circles():
    gaussian = sample(2, {(1, 2): 0.8}, noise="gaussian", seed=1)[0].set_axis(["a", "b"], axis=1)
    skewed = sample(2, {(1, 2): 0.8}, noise="exponential")[0].set_axis(["c", "d"], axis=1)
    result = fb.fritl(pd.concat([gaussian, -skewed], axis=1))
    assert result.edges[1].evidence["rests_on"] == "shape"
    assert outline(result) == ({"a o-o b", "c --> d"}, set())
    assert result.diagnostics["noise"]["c"]["skewness"] == pytest.approx(-2, abs=0.4)


@pytest.mark.parametrize("bend", [0.2, 0.8])
def test_under_the_linear_model_a_curve_gets_a_warning_and_no_false_claim(bend):
    cause, noise = np.random.default_rng(0).uniform(-1.7, 1.7, (2, 2000))
    with pytest.warns(fb.FritlWarning, match="look curved|leaves dependence"):
        result = fb.fritl(
            np.column_stack([cause, cause + bend * cause**2 + noise / 2]), model="linear"
        )
    assert ("X2", "X1") not in result.directed_edges()
    assert not result.latents


def test_data_that_fit_raise_no_warning():
    result = fb.fritl(fb.simulate(variables=6, indegree=1, latent_ratio=0.2, seed=3).data)
    assert result.warnings == ()
    assert result.diagnostics["misfit"] == pytest.approx(1, abs=0.4)
