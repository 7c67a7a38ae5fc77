"""Effects, samples and pictures of the fit, against models whose answers are known."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.cli import main
from fritl_bridge.inference.fit import Fit
from fritl_bridge.inference.resampling import tally
from fritl_bridge.inference.resampling.finding import Finding
from tests.outputs.samples import quietly

CASES = Path(__file__).parent.parent / "cases"


def noises(count, rows=1000):
    return np.random.default_rng(1).uniform(-1, 1, (count, rows))


def holds(effect, truth):
    return effect.low < truth < effect.high


@pytest.fixture(scope="module")
def doses():
    dose, level, score, arm = noises(4)
    arm = np.digitize(arm, [-0.3, 0.3])
    level = level / 2 + dose + 2 * dose**2
    score = score + 0.5 * level + np.array([0, 2, 1])[arm]
    labels = np.array(["none", "high", "low"])[arm]
    return pd.DataFrame({"score": score, "arm": labels, "dose": dose, "level": level})


@pytest.fixture(scope="module")
def curved(doses):
    return quietly(fb.fritl, doses)


@pytest.fixture(scope="module")
def lagged():
    return quietly(fb.fritl, CASES / "lagged.csv", lags=1)


@pytest.fixture(scope="module")
def equivalents():
    hidden, a, b = noises(3, 2000)
    table = pd.DataFrame({"a": a + hidden, "b": 0.8 * (a + hidden) + b - hidden})
    # One of the two solutions is so near 0 that the edge is only the best guess.
    return quietly(fb.fritl, table, min_confidence=0.5)


def test_a_treatment_raises_the_chance_of_recovery(tmp_path, capsys):
    tiers = {"tiers": [["age"], ["treated"], ["recovered"]]}
    fb.fritl(CASES / "binary-treatment.csv", knowledge=tiers).save(path := tmp_path / "r.json")
    effect = fb.load(path).effect("treated", "recovered")
    assert effect.estimate == pytest.approx(0.26, abs=0.02)
    assert effect.identified and holds(effect, 0.26) and effect.low > 0.1
    assert main(["effect", str(path), "treated", "recovered", "--change", "1", "0"]) == 0
    assert (
        "from 1 to 0 changes the probability that recovered is 1 by -0.2" in capsys.readouterr()[0]
    )
    assert main(["effect", str(path), "treated", "recovered", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["low"] == effect.low


def test_an_effect_follows_curves_and_labels(curved):
    assert curved.effect("dose", "score").estimate == pytest.approx(0.5, abs=0.1)
    assert holds(curved.effect("dose", "score", (0, 0.9)), 0.5 * (0.9 + 2 * 0.81))
    assert curved.effect("dose", "score", (-0.9, -0.3)).high < 0
    assert holds(curved.effect("arm", "score", ("high", "low")), -1)
    backwards = curved.effect("score", "dose")
    assert 0 < abs(backwards.estimate) < 0.01 and holds(backwards, 0) and backwards.high < 0.1
    assert holds(curved.effect("dose", "arm", level="low"), 0)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (("dos", "score"), "Did you mean 'dose'"),
        (("dose", "dose"), "both the cause and the outcome"),
        (("arm", "score"), "two of its levels"),
        (("arm", "score", ("low", "lowest")), "no level of 'arm'"),
        (("dose", "arm"), "has no mean"),
        (("dose", "score", 3), "two values"),
        (("dose", "score", (0, np.nan)), "finite number"),
    ],
)
def test_a_question_without_meaning_is_refused(curved, question, message):
    with pytest.raises(fb.InputError, match=message):
        curved.effect(*question)


def test_a_sample_obeys_the_intervention(curved, doses):
    drawn = curved.sample(4000, do={"level": 2, "arm": "high"}, seed=1)
    assert [*drawn] == [*doses] and set(drawn.arm) == {"high"}
    assert drawn[["score", "dose"]].mean().tolist() == pytest.approx([3, 0], abs=0.1)
    assert not drawn.equals(curved.sample(4000, do={"level": 2, "arm": "high"}, seed=2))
    with pytest.warns(fb.FritlWarning, match="dose = 3 lies outside"):
        curved.sample(1, do={"dose": 3})


def test_conditions_come_by_their_shares_or_as_chosen():
    a, b = noises(2)
    shifted = np.arange(1000) < 250
    data = pd.DataFrame({"a": a + 2 * shifted, "run": np.where(shifted, "drug", "none")})
    result = quietly(fb.fritl, data.assign(b=data.a + b), context="run")
    means = [result.sample(4000, condition=name).b.mean() for name in (None, "drug", "none")]
    assert means == pytest.approx([0.5, 2, 0], abs=0.15)


def test_with_lags_the_cause_is_held_or_moved_once(lagged):
    size = {(edge.source, edge.target): edge.effect for edge in lagged.edges}
    at_once = lagged.effect("rain", "flow", lag=0)
    assert at_once.estimate and holds(at_once, 0) and at_once.high < 0.1
    once = size["rain", "flow"] * (size["rain", "rain"] + size["flow", "flow"])
    assert lagged.effect("rain", "flow", lag=2).estimate == pytest.approx(once, rel=0.03)
    held = size["rain", "flow"] / (1 - size["flow", "flow"])
    assert lagged.effect("rain", "flow").estimate == pytest.approx(held, rel=0.03)
    assert lagged.sample(1000).rain.autocorr() == pytest.approx(0.6, abs=0.08)


def test_the_interval_spans_both_solutions_of_a_confounded_pair(equivalents):
    effect = equivalents.effect("a", "b")
    assert not effect.identified and holds(effect, 0.8) and holds(effect, -0.2)
    [edge] = tally.edge_frequencies([Finding.of(equivalents, 0.5)] * 3, equivalents.variables, 0.5)
    assert (edge.effect_low, edge.effect_high) == pytest.approx((-0.2, 0.8), abs=0.1)


def test_a_confounded_edges_points_follow_its_curve(equivalents):
    fit = Fit(equivalents.model, equivalents._rows())
    curve = fit.curve(*fit.links(equivalents)[0])
    assert np.polyfit(curve.x, curve.y, 1)[0] == pytest.approx(equivalents.edges[0].effect, abs=0.1)


def test_circles_leave_an_effect_open():
    a, b, c = np.random.default_rng(0).normal(size=(3, 1000))
    chain = pd.DataFrame({"a": a, "b": a + b, "c": a + b + c})
    result = quietly(fb.fritl, chain, min_confidence=0.95)
    assert [edge.type for edge in result.edges] == ["o-o", "o-o"]
    for cause, outcome, slope in (("a", "c", 1), ("c", "a", 1 / 3)):
        effect = result.effect(cause, outcome)
        assert not effect.identified and holds(effect, 0) and effect.high > 0.95 * slope
        answers = sorted(one.estimate for one in effect.alternatives if one.weight > 0.05)
        assert (answers[0], answers[-1]) == pytest.approx((0, slope), abs=0.08)
        assert f"{effect.alternatives[1].weight:.0%} of the weight" in str(effect)


def test_without_a_model_the_edges_answer_or_say_why_not():
    a, b, c = noises(3)
    data = pd.DataFrame({"a": a, "b": a + b, "c": 0.5 * (a + b) + c})
    result = quietly(fb.fritl, data, stop_after="regression")
    assert result.effect("a", "c").estimate == pytest.approx(0.5, abs=0.06)
    with pytest.raises(fb.InputError, match="a o-o b"):
        quietly(fb.fritl, data, stop_after="fci").effect("a", "c")
    with pytest.raises(fb.InputError, match="needs the fitted model"):
        result.sample(1)


def points(result, *data):
    figure = result.plot_fit(*data)
    plt.close(figure)
    return max(len(line.get_xdata()) for ax in figure.axes for line in ax.lines)


def test_rows_are_drawn_but_never_stored(curved, doses, lagged):
    stored = pickle.loads(pickle.dumps(curved))
    assert stored == curved
    assert (points(curved), points(stored, doses)) == (1000, 1000)
    assert points(stored) < 200
    assert points(replace(lagged)) == 1499
    assert points(replace(lagged, data={**lagged.data, "rows": 7})) < 200


def test_the_statement_says_where_the_fit_fails(curved, doses):
    assert curved.fit_statement.startswith("The model fits well")
    bent = doses[["dose", "level"]].assign(level=doses["level"] - 1.7 * doses["dose"] ** 2)
    straight = quietly(fb.fritl, bent, model="linear").fit_statement
    assert "fits well" not in straight and "A straight line does not fit" in straight
