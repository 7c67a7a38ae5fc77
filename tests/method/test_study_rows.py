"""Rows as studies record them. docs/rows.md describes each kind."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge import cli
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.inference.resampling.draws import draw_rows

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")
CASES = Path(__file__).parents[1] / "cases"
TIERS = {"tiers": [["smoker"], ["screened"], ["ill"]]}


def run(name, **options):
    return fb.fritl(CASES / f"{name}.csv", **options)


def edge(result, source, target):
    (found,) = (e for e in result.edges if (e.source, e.target) == (source, target))
    return found


def links(result):
    return {"".join(sorted((e.source, e.target))) for e in result.edges}


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def arrows(result):
    return {(e.source, e.target, e.lag) for e in result.edges if e.type == "-->"}


def test_knowledge_about_lags_is_kept():
    a, b, c = np.random.default_rng(0).uniform(size=(3, 300))
    table = pd.DataFrame({"a": a, "b": b + np.roll(a, 1), "c": c + np.roll(a, 2)})
    known = {"forbidden": [("a", "b", 1)], "required": [("c", "b", 2)]}
    assert arrows(fb.fritl(table, lags=2)) == {("a", "b", 1), ("a", "c", 2)}
    found = arrows(fb.fritl(table, lags=2, knowledge=known))
    assert ("c", "b", 2) in found and ("a", "b", 1) not in found
    assert all(
        b != "c" for _, b, _ in arrows(fb.fritl(table, lags=2, knowledge={"randomized": ["c"]}))
    )
    with pytest.raises(fb.InputError, match=r"at lag 2, but lags.* is 1"):
        fb.fritl(table, lags=1, knowledge=known)


def test_a_short_panel_has_no_nickell_bias():
    result = run("short-panel", cluster="person", time="wave", lags=1)
    assert arrows(result) - {("sleep", "sleep", 1)} == {
        ("stress", "stress", 1),
        ("stress", "sleep", 1),
    }
    assert edge(result, "stress", "stress").effect == pytest.approx(0.5, abs=0.08)
    assert edge(result, "stress", "sleep").effect == pytest.approx(-0.4, abs=0.08)


def test_a_column_fixed_within_clusters_counts_once_for_each():
    result = run("arm-per-subject", cluster="subject", knowledge={"randomized": ["arm"]})
    assert [(e.source, e.type, e.target) for e in result.edges] == [("arm", "-->", "pain")]
    means = pd.read_csv(CASES / "arm-per-subject.csv").groupby("subject").mean().groupby("arm").pain
    assert result.edges[0].effect == pytest.approx(means.mean().diff().iloc[1])
    assert result.edges[0].std_error == pytest.approx((means.sem() ** 2).sum() ** 0.5, rel=0.08)


def test_repeated_rows_count_once():
    result = run("repeated-rows")
    once = fb.fritl(pd.read_csv(CASES / "repeated-rows.csv").drop_duplicates())
    assert result.data["rows"] == 60 and warned(result, "420 repeated rows")
    assert result.graphs == once.graphs and not result.edges and not result.latents


def test_counted_rows_are_the_table_written_out():
    table = pd.read_csv(CASES / "counted-rows.csv")
    long = table.loc[table.index.repeat(table.pop("people"))].sample(frac=1, random_state=0)
    result, written = (
        run("counted-rows", weights="people", knowledge=TIERS),
        fb.fritl(long, knowledge=TIERS),
    )
    assert result.graphs == written.graphs and result.warnings == ()
    assert [e.effect for e in result.edges] == pytest.approx([e.effect for e in written.edges])
    effect = result.effect("screened", "ill")
    assert effect.low < -0.10 < effect.high < 0


def test_a_held_variable_has_no_equation_there_but_keeps_its_children():
    result = run("clamped", context="run", targets={"held": ["flow"]})
    assert arrows(result) == {("valve", "flow", 0), ("flow", "level", 0)} and len(result.edges) == 2
    assert result.diagnostics["conditions"] == {"free": [], "held": ["flow"]}
    free = pd.read_csv(CASES / "clamped.csv").query("run == 'free'")
    slope = np.polyfit(free.valve, free.flow, 1)[0]
    assert edge(result, "valve", "flow").effect == pytest.approx(slope, abs=0.03)


def test_a_cycle_is_a_common_cause():
    result = run("daily-cycle", lags=2, season=24)
    assert arrows(result) == {("traffic", "noise", 1)} and len(result.edges) == 1
    assert not result.latents and result.warnings == ()


def test_a_censored_time_is_one_variable_in_its_own_unit():
    result = run("censored", censored={"days": "died"})
    assert arrows(result) == {("drug", "days", 0), ("age", "days", 0)} and len(result.edges) == 2
    assert "died" not in result.variables
    horizon = result.data["censored"]["days"]["horizon"]

    def restricted_mean(arm):
        arm = arm.sort_values(["days", "died"], ascending=[True, False])
        alive = np.r_[1, np.cumprod(1 - arm.died / np.arange(len(arm), 0, -1))]
        return alive @ np.diff(np.r_[0, arm.days.clip(upper=horizon), horizon])

    control, treated = (
        restricted_mean(arm) for _, arm in pd.read_csv(CASES / "censored.csv").groupby("drug")
    )
    assert edge(result, "drug", "days").effect == pytest.approx(treated - control, abs=25)


def test_tables_that_share_some_columns_give_one_graph():
    result = fb.fritl([CASES / f"overlapping-{number}.csv" for number in (1, 2)])
    assert links(result) == {"ab", "bc", "cd"} and not result.latents
    assert result.data["unseen_pairs"] == [["a", "d"]] and warned(result, "never seen together")
    assert (
        result.edge_probabilities().loc["a", "d"] == result.edge_probabilities().loc["d", "a"] == 0
    )


def subjects(count=60, size=8, seed=0):
    """arm --> x --> y, and z alone. The subjects' levels confound x, y and z."""
    rng, ids = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    level, arm = rng.normal(size=count)[ids], ids % 2
    x, y, z = rng.exponential(size=(3, len(ids))) + level
    return pd.DataFrame(
        {"s": ids, "arm": arm, "x": x + 2 * arm, "y": y + 0.7 * (x + 2 * arm), "z": z}
    )


def test_the_clusters_levels_confound_nothing_and_keep_the_units():
    table = subjects()
    # Some subjects have one row, and the arm is written only on each one's first.
    table = table[(table.s >= 10) | ~table.s.duplicated()]
    result = fb.fritl(table.assign(arm=table.arm.mask(table.s.duplicated())), cluster="s")
    assert arrows(result) == {("arm", "x", 0), ("x", "y", 0)} and len(result.edges) == 2
    assert edge(result, "x", "y").effect == pytest.approx(0.7, abs=0.1)
    assert edge(result, "arm", "x").effect == pytest.approx(2, abs=0.5)
    assert result.sample(4000, {"arm": 1}).x.mean() - result.sample(
        4000, {"arm": 0}
    ).x.mean() == pytest.approx(2, abs=0.5)
    assert warned(result, "later tier") and "60 clusters" in str(result)


def test_the_knowledge_can_make_a_fixed_column_an_outcome():
    table = subjects().drop(columns="arm")
    table["grade"] = (
        table.groupby("s").x.transform("mean")
        + np.random.default_rng(1).normal(0, 0.5, 60)[table.s]
    )
    result = fb.fritl(table, cluster="s", knowledge={"tiers": [["x", "y", "z"], ["grade"]]})
    assert arrows(result) == {("x", "y", 0), ("x", "grade", 0)}


def test_yes_or_no_columns_have_levels_of_their_own_in_each_cluster():
    table = subjects(100)
    coarse = table[["s", "z"]].assign(x=table.x > 2, y=table.y > 2.4, z=table.z > 1)
    assert links(fb.fritl(coarse, cluster="s")) == {"xy"}
    assert links(fb.fritl(coarse.drop(columns="s"))) > {"xy"}


def test_slopes_that_differ_between_clusters_widen_the_error():
    rng, ids = np.random.default_rng(0), np.repeat(np.arange(30), 20)
    x, slopes = rng.exponential(size=600), rng.normal(1, 0.7, 30)
    table = pd.DataFrame({"s": ids, "x": x, "y": slopes[ids] * x + rng.normal(0, 0.3, 600)})
    result = fb.fritl(table, cluster="s", knowledge={"randomized": ["x"]})
    assert edge(result, "x", "y").std_error > 0.8 * slopes.std() / 30**0.5


def test_a_panel_may_miss_waves_and_have_a_mean_for_each():
    table, rng = pd.read_csv(CASES / "short-panel.csv"), np.random.default_rng(0)
    table[["stress", "sleep"]] += np.array([[0, 2], [3, 0], [1, 1], [4, 5]])[table.wave - 1]
    table = table.assign(day=7 * table.wave).sample(frac=0.92, random_state=rng)
    result = fb.fritl(table, cluster="person", time="wave", lags=1)
    assert edge(result, "stress", "stress").effect == pytest.approx(0.5, abs=0.15)
    assert all(e.lag and "day" not in e.source + e.target for e in result.edges)
    assert warned(result, "accounts for all of day")


def test_a_slow_trend_is_a_common_cause():
    rows = np.random.default_rng(0).uniform(size=(600, 3)) + np.linspace(0, 2, 600)[:, None] ** 2
    assert fb.fritl(rows, lags=1).edges == ()


def test_a_cycle_is_found_by_the_clock_across_gaps():
    table = pd.read_csv(CASES / "daily-cycle.csv")
    table["when"] = pd.date_range("2024-01-01", periods=len(table), freq="h")
    table = table.drop(range(700, 711)).sample(frac=1, random_state=0)
    assert arrows(fb.fritl(table, time="when", lags=1, season=24)) == {("traffic", "noise", 1)}


def test_a_cycle_without_its_option_is_named():
    result = run("daily-cycle", lags=1)
    assert result.diagnostics["cycle"]["rows"] == 24 and warned(result, "season")


def test_computed_columns_follow_from_their_inputs_and_may_have_effects():
    rng = np.random.default_rng(0)
    height, weight, a, b = rng.uniform([150, 50, 0, 0], [200, 110, 9, 9], (600, 4)).T
    bmi = weight / (height / 100) ** 2
    table = {"bmi": bmi, "height": height, "weight": weight, "a": a, "both": a + b, "b": b}
    result = fb.fritl(pd.DataFrame({**table, "bp": bmi + rng.exponential(3, 600)}).round(1))
    formulas = {("height", "bmi", 0), ("weight", "bmi", 0), ("a", "both", 0), ("b", "both", 0)}
    assert arrows(result) == formulas | {("bmi", "bp", 0)}
    assert len(result.edges) == 5 and not result.latents
    assert edge(result, "a", "both").evidence["rests_on"] == "computed"


def test_two_noisy_readings_have_a_latent_and_no_arrow():
    rng = np.random.default_rng(0)
    result = fb.fritl(rng.exponential(size=(1000, 1)) + 0.3 * rng.normal(size=(1000, 2)))
    assert result.edges == () and [latent.children for latent in result.latents] == [("X1", "X2")]


def test_the_bootstrap_draws_whole_clusters():
    found = fb.bootstrap(subjects(), 2, cluster="s").to_frame()
    assert {*zip(found["from"], found["to"], strict=True)} >= {("arm", "x"), ("x", "y")}
    dataset = load_dataset(subjects(), cluster="s")
    rows = draw_rows(dataset, 240, 1, np.random.default_rng(0))
    assert np.unique(dataset.clusters[rows], return_counts=True)[1].tolist() == [8] * 30


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("arm-per-subject", "--cluster subject", {"cluster": "subject"}),
        ("counted-rows", "--weights people", {"weights": "people"}),
        ("daily-cycle", "--season 24", {"season": 24}),
        ("censored", "--censored days=died", {"censored": {"days": "died"}}),
    ],
)
def test_the_shell_gives_the_same_result_and_a_saved_one_repeats(name, flags, options, tmp_path):
    path = tmp_path / "result.json"
    assert cli.main(["run", str(CASES / f"{name}.csv"), *flags.split(), "-o", str(path)]) == 0
    saved = fb.load(path)
    assert options.items() <= (saved.settings | saved.data["table_options"]).items()
    assert run(name, **saved.settings, **saved.data["table_options"]) == saved
