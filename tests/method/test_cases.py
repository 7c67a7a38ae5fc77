"""Tables as people have them, from the file to the graph."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from tests.method.structures import ignore_warnings, outline, sample

pytestmark = ignore_warnings
CASES = Path(__file__).parents[1] / "cases"


def test_a_binary_treatment_raises_the_chance_of_recovery():
    tiers = {"tiers": [["age"], ["treated"], ["recovered"]]}
    result = fb.fritl(CASES / "binary-treatment.csv", knowledge=tiers)
    edges = {"age --> treated", "age --> recovered", "treated --> recovered"}
    assert outline(result) == (edges, set())
    assert result.edges[-1].effect == pytest.approx(0.26, abs=0.02)


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("floor-at-zero", {"income --> spent", "price --> spent"}),
        ("steep-chain", {f"{a} --> {b}" for a, b in zip("abcde", "bcdef", strict=True)}),
        ("independent", set()),
        ("three-arms", {"feed --> gain"}),
        ("log-normal", {"supply --> price", "demand --> price", "price --> revenue"}),
        ("coded-missing", {"dose --> level", "level --> score", "weight --> score"}),
    ],
)
def test_a_case_gives_its_graph(name, edges):
    assert outline(fb.fritl(CASES / f"{name}.csv")) == (edges, set())


@pytest.mark.parametrize("seed", [None, 0])
def test_a_factorial_gives_its_graph_in_any_order_of_the_rows(seed):
    data = pd.read_csv(CASES / "factorial-in-order.csv")
    result = fb.fritl(data if seed is None else data.sample(frac=1, random_state=seed))
    edges = {"heat --> crust", "flour --> crust", "crust --> rating", "salt --> rating"}
    assert outline(result) == (edges, set())
    assert "serial" not in result.diagnostics


@pytest.mark.parametrize(
    ("name", "links"),
    [
        ("many-sites", [{"site", "staffing"}, {"site", "waiting"}]),
        ("rare-exposure", [{"exposed", "reading"}, {"age", "reading"}]),
    ],
)
def test_a_case_gives_its_links(name, links):
    result = fb.fritl(CASES / f"{name}.csv")
    assert {frozenset((e.source, e.target)) for e in result.edges} == set(map(frozenset, links))
    assert not result.latents


@pytest.mark.parametrize("seed", range(2))
def test_a_slight_curve_in_a_long_table_is_no_latent(seed):
    x, noise = np.random.default_rng(seed).normal(size=(2, 50_000))
    result = fb.fritl(pd.DataFrame({"x": x, "y": 0.5 * x + 0.09 * x**2 + noise}))
    assert outline(result) == ({"x --> y"}, set())
    assert result.edges[0].form == "curved"


def test_lags_tell_the_past_from_the_present():
    result = fb.fritl(CASES / "lagged.csv", lags=2)
    own_past = {(name, name, 1) for name in result.variables}
    assert result.lagged_edges() == {("rain", "flow", 1), *own_past}
    assert result.directed_edges() == {("flow", "level")}
    assert not result.warnings


@pytest.mark.parametrize("name", ["lagged", "random-walks"])
def test_without_lags_the_order_of_the_rows_changes_only_the_warning(name):
    data = pd.read_csv(CASES / f"{name}.csv")
    in_order, shuffled = fb.fritl(data), fb.fritl(data.sample(frac=1, random_state=0))
    assert any("depend on their neighbours" in one and "lags" in one for one in in_order.warnings)
    assert not any("neighbours" in one for one in shuffled.warnings)
    assert outline(in_order) == outline(shuffled)


def test_no_lag_reaches_across_subjects():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-1, 1, (2, 900))
    # Only each subject's first row follows the row above it.
    y[3::3] += 3 * x[2:-1:3]
    data = pd.DataFrame({"x": x, "y": y, "subject": np.arange(900) // 3})
    assert ("x", "y", 1) in fb.fritl(data[["x", "y"]], lags=1).lagged_edges()
    assert not fb.fritl(data, lags=1, group_by="subject", standardize=False).lagged_edges()


def test_conditions_orient_gaussian_data_and_are_told_what_they_changed():
    rng, batch = np.random.default_rng(0), np.repeat(["plain", "shift", "wide"], 400)
    a = rng.normal(size=1200) + 1.5 * (batch == "shift")
    b = a + rng.normal(size=1200)
    c = b + rng.normal(size=1200) * np.where(batch == "wide", 2, 1)
    result = fb.fritl(pd.DataFrame({"a": a, "b": b, "c": c, "batch": batch}), context="batch")
    assert outline(result) == ({"a --> b", "b --> c"}, set())
    assert result.diagnostics["conditions"] == {"plain": [], "shift": ["a"], "wide": ["c"]}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_condition_that_only_widens_a_noise_is_found(seed):
    rng, batch = np.random.default_rng(seed), np.repeat(["plain", "other", "wide"], 400)
    a = rng.normal(size=1200)
    b = a + rng.normal(size=1200) * np.where(batch == "wide", 2, 1)
    result = fb.fritl(pd.DataFrame({"a": a, "b": b, "batch": batch}), context="batch")
    assert result.diagnostics["conditions"]["wide"] == ["b"]


def test_a_known_target_counts_as_changed():
    data = sample(2, {(1, 2): 0.8}, rows=600)[0].assign(arm=np.repeat(["a", "b", "c"], 200))
    result = fb.fritl(data, context="arm", targets={"b": ["X2"]})
    assert result.diagnostics["conditions"] == {"a": [], "b": ["X2"], "c": []}


def test_gaps_make_no_edges_and_widen_the_errors():
    data, truth = sample(5, {(1, 2): 0.9, (2, 3): 0.9, (3, 4): -0.8}, rows=1000)
    gappy = data.mask(np.random.default_rng(0).random(data.shape) < 0.25)
    whole, result = fb.fritl(data), fb.fritl(gappy)
    assert outline(result) == outline(truth)
    for full, edge, true in zip(whole.edges, result.edges, truth.edges, strict=True):
        assert edge.std_error > 1.15 * full.std_error
        assert edge.effect == pytest.approx(true.effect, abs=0.08)


def test_outlying_cells_neither_make_nor_hide_an_edge():
    data, truth = sample(4, {(1, 2): 0.4}, rows=500)
    data.loc[[3, 80], "X1"] = [41.5, -37.2]
    data.loc[9, ["X3", "X4"]] = [30.1, 28.7]
    result = fb.fritl(data)
    assert outline(result) == outline(truth)
    assert result.diagnostics["stray_cells"] == {"X1": 2, "X3": 1, "X4": 1}
    assert result.edges[0].effect == pytest.approx(0.4, abs=0.08)


def test_more_columns_than_rows_get_a_sparse_search():
    options = {"indegree": 0.6, "latent_ratio": 0, "noise": "exponential", "seed": 3}
    data, truth = fb.simulate(variables=70, rows=60, **options)
    found = fb.score(fb.fritl(data), truth).directed
    assert found.precision > 0.85
    assert found.recall > 0.5


def test_a_weak_edge_is_found_on_all_the_rows_of_a_long_table():
    data, truth = sample(3, {(1, 2): 0.8, (1, 3): 0.02}, rows=200_000, noise="student-t")
    result = fb.fritl(data)
    assert outline(result) == outline(truth)
    assert result.edges[0].std_error < 0.003


def test_standard_errors_on_few_rows_are_no_smaller_than_a_regressions():
    for seed in range(4):
        data = sample(2, {(1, 2): 1.5}, rows=40, noise="exponential", seed=seed)[0]
        (edge,) = fb.fritl(data, knowledge={"required": [["X1", "X2"]]}, model="linear").edges
        usual = np.polyfit(data["X1"], data["X2"], 1, cov=True)[1][0, 0] ** 0.5
        assert edge.std_error == pytest.approx(usual, rel=0.1)


def test_a_category_nested_in_another_still_runs():
    plant = np.arange(240) % 12
    noise = np.random.default_rng(0).uniform(size=240)
    data = pd.DataFrame(
        {"plant": [f"p{n}" for n in plant], "wet": plant < 6, "y": noise + (plant < 6)}
    )
    result = fb.fritl(data.assign(cold=plant % 2 == 0), stop_after="fci")
    assert {"plant", "wet"} in [{edge.source, edge.target} for edge in result.edges]


@pytest.mark.parametrize("is_ordered", [False, True])
def test_a_label_of_units_does_not_cause_the_groups_that_it_is_nested_in(is_ordered):
    plant, light = np.divmod(np.arange(96), 8)
    labels = pd.Categorical([f"p{n:02}" for n in plant], ordered=is_ordered)
    data = pd.DataFrame({"plant": labels, "wet": plant < 6, "cold": plant % 2 == 0, "light": light})
    noise = np.random.default_rng(0).normal(size=96)
    result = fb.fritl(data.assign(y=2 * data["wet"] - data["cold"] + light / 2 + noise))
    assert result.directed_edges() >= {("wet", "plant"), ("light", "y")}
    assert result.edge_probabilities()[["wet", "cold", "light"]].max(axis=None) < 0.3


@pytest.mark.parametrize("fault", ["curved", "products", "skewed", "spread", "discrete"])
def test_a_broken_assumption_brings_no_latents(fault):
    size = {"variables": 6, "indegree": 1, "latent_ratio": 0, "noise": "mixed"}
    data, truth = fb.simulate(**size, faults=fault, seed=7)
    result = fb.fritl(data)
    assert fb.score(result, truth).directed.f1 > 0.8
    assert not [latent for latent in result.latents if latent.confidence > 0.5]


def test_units_signs_and_column_order_change_nothing_under_curves_and_levels():
    data = fb.simulate(variables=6, indegree=1, faults=["bent", "discrete", "skewed"], seed=2).data
    moved = (data * [3, -0.01, 100, -1, 2, 5] + 7).iloc[:, ::-1]
    first, second = fb.fritl(data), fb.fritl(moved)
    assert first.directed_edges() == second.directed_edges() != set()
    assert first.confounded_pairs() == second.confounded_pairs()


def test_an_edge_names_who_found_it_and_who_decided_it():
    result = fb.fritl(sample(2, {(1, 2): 0.8}, seed=1)[0])
    first = next(name for name, graph in result.stages.items() if graph.directed_edges())
    assert first == "regression"
    assert (result.edges[0].found_by, result.edges[0].stage) == (first, "refine")
    assert result.edges[0].confidence > 0.9
