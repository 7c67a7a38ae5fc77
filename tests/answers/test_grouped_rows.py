"""Effects where the rows come in clusters or along a cycle, or some are held or censored."""

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.model.balance import balance
from tests.answers.test_trials import CASES, holds
from tests.outputs.samples import quietly


def saved(data, **options):
    return fb.Result.from_dict(quietly(fb.fritl, data, **options).to_dict())


def test_an_arm_for_each_subject_has_the_interval_of_the_subjects():
    result = saved(
        CASES / "arm-per-subject.csv", cluster="subject", knowledge={"randomized": "arm"}
    )
    effect = result.effect("arm", "pain")
    means = pd.read_csv(CASES / "arm-per-subject.csv").groupby("subject").mean().groupby("arm").pain
    assert holds(effect, -1.5)
    assert effect.high - effect.low == pytest.approx(4 * (means.sem() ** 2).sum() ** 0.5, rel=0.05)


def test_each_clusters_level_is_taken_out_and_its_own_slope_counts_as_error():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(25), 20)
    levels, slopes = rng.normal(size=(2, 25))
    x, noise = rng.normal(size=(2, 500))
    y = (1 + slopes[subject] / 2) * x + 5 * levels[subject] + noise / 2
    data = pd.DataFrame({"subject": subject, "x": x + 2 * levels[subject], "y": y})
    effect = saved(data, cluster="subject", knowledge={"tiers": [["x"], ["y"]]}).effect("x", "y")
    assert holds(effect, 1)
    assert effect.high - effect.low == pytest.approx(4.1 * slopes.std() / 2 / 5, rel=0.3)


def test_a_short_panel():
    result = saved(CASES / "short-panel.csv", cluster="person", time="wave", lags=1)
    for outcome, truth in (("stress", 0.5), ("sleep", -0.4)):
        effect = result.effect("stress", outcome, lag=1)
        assert holds(effect, truth) and effect.high - effect.low < 0.5


def test_a_cycle_is_no_effect():
    result = saved(CASES / "daily-cycle.csv", lags=2, season=24)
    effect = result.effect("noise", "traffic", lag=1)
    assert holds(effect, 0) and effect.high < 0.15


def test_rows_where_the_outcome_was_held_do_not_count():
    result = saved(CASES / "clamped.csv", context="run", targets={"held": ["flow"]})
    free = pd.read_csv(CASES / "clamped.csv").query("run == 'free'")
    for outcome in ("flow", "level"):
        slope = np.polyfit(free.valve, free[outcome], 1)[0]
        assert result.effect("valve", outcome).estimate == pytest.approx(slope, abs=0.03)
    with pytest.warns(fb.FritlWarning, match="flow was held in that condition"):
        result.sample(1, condition="held")


def test_an_effect_on_a_censored_time_names_its_horizon():
    result = saved(CASES / "censored.csv", censored={"days": "died"})
    effect = result.effect("drug", "days")
    (edge,) = (one for one in result.edges if one.source == "drug")
    assert holds(effect, edge.effect) and effect.low > 0
    assert f"counted up to {result.data['censored']['days']['horizon']:g}" in str(effect)


def test_a_pair_that_was_never_seen_together_is_not_identified():
    files = [CASES / f"overlapping-{number}.csv" for number in (1, 2)]
    result = saved(files, knowledge={"tiers": [["a"], ["b"], ["c"], ["d"]]})
    with pytest.warns(fb.FritlWarning, match="never seen together"):
        assert not result.effect("a", "d").identified
    assert result.effect("b", "c").identified


@pytest.fixture(scope="module")
def plants():
    """Every plant gets every dose, and each is of one strain."""
    rng, plant = np.random.default_rng(0), np.repeat(np.arange(12), 5)
    dose = np.tile([1, 2, 4, 8, 16], 12)
    growth = np.log(dose) + plant % 2 + rng.normal(size=12)[plant] + rng.normal(size=60)
    names = np.array(
        ["ash", "bay", "box", "elm", "fig", "fir", "gum", "ivy", "may", "oak", "rue", "yew"]
    )
    return pd.DataFrame({"pot": names[plant], "strain": plant % 2, "dose": dose, "growth": growth})


def test_a_dose_that_every_cluster_gets_alike_is_a_design(plants):
    result = saved(plants, cluster="pot")
    assert result.edge_probabilities().loc["dose", "growth"] > 0.99
    assert holds(result.effect("dose", "growth", (1, 16)), np.log(16))
    crossed, shuffled = np.arange(60) // 5, np.random.default_rng(0).permutation(60) // 5
    signs = [balance([plants.dose.to_numpy()], own).roots[0] for own in (crossed, shuffled, None)]
    assert signs[0] - np.log(20) > signs[1] == signs[2]


def test_a_column_nested_in_another_has_no_effect_of_its_own(plants):
    result = saved(plants, knowledge={"required": [("pot", ["strain", "growth"])]})
    assert any("many rows share their 'pot'" in warning for warning in result.warnings)
    with pytest.warns(fb.FritlWarning) as caught:
        assert not result.effect("strain", "growth").identified
    assert "'strain' follows exactly from" in str(caught[0].message)
