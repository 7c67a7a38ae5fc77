"""Rows as studies record them. docs/rows.md describes each kind."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb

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
    assert result.edges == once.edges and not arrows(result) and not result.latents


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
