"""Effects as a trial's statistician asks for them, against known answers."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.cli import main
from fritl_bridge.export import registry
from tests.outputs.samples import quietly

CASES = Path(__file__).parent.parent / "cases"


def saved(data, **knowledge):
    """As it is after a load, so that nothing can lean on the rows."""
    result = quietly(fb.fritl, data, knowledge=knowledge or None)
    return fb.Result.from_dict(json.loads(json.dumps(result.to_dict())))


def holds(effect, truth):
    return effect.low < truth < effect.high


def regression(data, outcome, *causes):
    """The first cause's slope, with its classical and its sandwich standard error."""
    design = np.column_stack([data[[*causes]], np.ones(len(data))])
    weights = np.linalg.pinv(design)
    residuals = data[outcome].to_numpy() - design @ weights @ data[outcome]
    classical = residuals.std(ddof=design.shape[1]) * np.linalg.norm(weights[0])
    return weights[0] @ data[outcome], classical, np.linalg.norm(weights[0] * residuals)


@pytest.fixture(scope="module")
def modest():
    return saved(CASES / "modest-trial.csv", tiers=[["age", "start"], ["drug"], ["end"]])


@pytest.fixture(scope="module")
def pathways():
    known = {"randomized": ["coaching"], "before": ["rank"], "tiers": [["skill"], ["sales"]]}
    return saved(CASES / "pathways.csv", **known)


def test_a_missing_edge_leaves_the_regressions_answer(modest):
    assert ("drug", "end") not in modest.directed_edges()
    effect, data = modest.effect("drug", "end"), pd.read_csv(CASES / "modest-trial.csv")
    slope, error, _ = regression(data, "end", "drug", "age", "start")
    assert effect.identified and {*effect.adjusted_for} == {"age", "start"}
    assert effect.estimate == pytest.approx(slope, abs=0.02)
    assert effect.high - effect.low == pytest.approx(3.93 * error, rel=0.02)
    f = slope**2 / error**2 / (len(data) - 4)
    assert effect.robustness == pytest.approx(((f * f + 4 * f) ** 0.5 - f) / 2, rel=0.02)
    assert str(effect).endswith("assuming that end shares no unmeasured cause with drug.")


def test_only_knowledge_makes_an_effect_exactly_zero(modest):
    ruled_out = modest.effect("end", "start")
    assert (ruled_out.estimate, ruled_out.low, ruled_out.high) == (0, 0, 0)
    assert "the knowledge rules that out" in str(ruled_out)
    unlinked = modest.effect("age", "drug")
    assert unlinked.estimate and unlinked.low < 0 < unlinked.high


def test_a_rare_exposure():
    result = saved(CASES / "rare-exposure.csv", tiers=[["age"], ["exposed"], ["reading"]])
    effect = result.effect("exposed", "reading")
    assert holds(effect, 12) and effect.high - effect.low < 1


def test_an_amount_that_is_mostly_zero():
    effect = saved(CASES / "mostly-zero.csv", randomized=["banner"]).effect("banner", "spend")
    assert effect.identified and holds(effect, 1.36) and effect.high - effect.low < 2
    assert effect.adjusted_for == () and effect.assumes.endswith("banner was randomized")


def test_the_interval_allows_for_unequal_variances():
    rng = np.random.default_rng(0)
    arm = rng.random(1000) < 0.15
    data = pd.DataFrame({"arm": arm * 1, "y": arm + rng.normal(size=1000) * (1 + 2 * arm)})
    effect = saved(data, randomized=["arm"]).effect("arm", "y")
    _, classical, sandwich = regression(data, "y", "arm")
    assert sandwich > 1.5 * classical
    assert effect.high - effect.low == pytest.approx(3.96 * sandwich, rel=0.1)


def test_what_may_follow_the_treatment_is_never_adjusted_for():
    rng = np.random.default_rng(0)
    arm, (base, habit, noise) = rng.integers(2, size=400), rng.normal(size=(3, 400))
    data = pd.DataFrame({"arm": arm, "base": base, "habit": habit + 0.05 * arm})
    result = saved(data.assign(y=base + 2 * data.habit + noise), randomized="arm", before="base")
    assert result.edge_probabilities().loc["arm", "habit"] < 0.5
    assert result.effect("arm", "y").adjusted_for == ("base",)


def test_a_factor_that_crosses_the_cause_exactly_is_adjusted_for():
    result = saved(CASES / "factorial-in-order.csv")
    assert result.effect("heat", "crust").adjusted_for == ("flour",)


def test_a_confounder_is_adjusted_for_along_its_curve():
    rng = np.random.default_rng(0)
    age = rng.uniform(-2, 2, 2000)
    dose = age**2 + rng.normal(size=2000)
    data = pd.DataFrame({"age": age, "dose": dose, "y": age**2 + rng.normal(size=2000)})
    effect = saved(data, tiers=[["age"], ["dose"], ["y"]]).effect("dose", "y")
    assert effect.adjusted_for == ("age",) and holds(effect, 0) and effect.high < 0.2


def test_conditions_that_confound_are_adjusted_for():
    run, (a, b) = np.arange(900) % 3, np.random.default_rng(0).uniform(-1, 1, (2, 900))
    data = pd.DataFrame({"run": run, "a": a + run**2, "b": b + a / 2 + 3 * run})
    result = quietly(fb.fritl, data, context="run", knowledge={"tiers": [["a"], ["b"]]})
    effect = result.effect("a", "b")
    assert holds(effect, 0.5) and 0.08 < effect.high - effect.low < 0.2


def test_a_named_instrument():
    known = {"randomized": ["offered"], "forbidden": [("offered", "earnings")]}
    result = saved(CASES / "instrument.csv", **known)
    effect = result.effect("attended", "earnings")
    assert effect.instrument == "offered" and "offered as an instrument" in str(effect)
    assert effect.identified and holds(effect, 1) and effect.high < 1.5
    assert ("earnings", "attended") not in result.directed_edges()


def test_a_latent_does_not_swallow_a_strong_edge_into_a_binary_child():
    known = {"randomized": "offered", "forbidden": [("offered", "earnings")]}
    result = saved(CASES / "instrument.csv", **known, tiers=[["attended"], ["earnings"]])
    assert result.edge_probabilities().loc["offered", "attended"] > 0.95
    assert result.confounded_pairs() == {frozenset(("attended", "earnings"))}


def confounded(strength, rows=2000):
    z, hidden, a, b = np.random.default_rng(0).uniform(-1, 1, (4, rows))
    x = strength * z + hidden + a
    return pd.DataFrame({"z": z, "x": x, "y": 0.7 * x + 1.5 * hidden + b})


def test_an_instrument_that_the_graph_shows():
    effect = saved(confounded(1)).effect("x", "y")
    assert effect.instrument == "z" and holds(effect, 0.7) and effect.high < 1.05


def test_where_latents_were_found_only_randomizing_rules_out_another():
    data = confounded(1)
    _, error, _ = regression(data, "x", "z")
    plain, randomized = (
        saved(data, **known).effect("z", "x") for known in ({}, {"randomized": "z"})
    )
    assert randomized.high - randomized.low == pytest.approx(3.92 * error, rel=0.1)
    assert plain.high - plain.low > 1.5 * 3.92 * error


def test_a_weak_instrument_gets_a_warning():
    result = saved(confounded(0.07, 500), randomized=["z"], forbidden=[("z", "y")])
    with pytest.warns(fb.FritlWarning, match="'z' is a weak instrument"):
        assert result.effect("x", "y").instrument == "z"


def test_a_subgroup_and_the_two_parts(pathways):
    assert not pathways.latents and all(edge.target != "rank" for edge in pathways.edges)
    seniors = pathways.effect("coaching", "sales", among={"rank": "senior"})
    assert holds(seniors, 1.4) and not holds(seniors, 1.15)
    assert "sales where rank is senior" in str(seniors)
    whole = pathways.effect("coaching", "sales", through="skill")
    assert holds(whole.direct, 0.4) and holds(whole.indirect, 0.75)
    assert whole.direct.estimate + whole.indirect.estimate == pytest.approx(whole.estimate)
    assert whole.indirect.high - whole.indirect.low < 0.2


def test_causes_that_interact():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 1500))
    age = rng.uniform(20, 80, 1500)
    y = a + b + 2 * a * b + a * (age - 50) / 30 + rng.normal(size=1500)
    result = saved(pd.DataFrame({"a": a, "b": b, "age": age, "y": y}), randomized=["a", "b"])
    assert holds(result.effect({"a": (0, 1), "b": (0, 1)}, "y"), 4)
    assert holds(result.effect({"a": (0, 1), "b": (0, 0)}, "y"), 1)
    assert holds(result.effect("a", "y"), 2)
    assert holds(result.effect("a", "y", among={"b": 1, "age": 65}), 3.5)
    older = result.effect("a", "y", among={"age": (50, None)})
    assert holds(older, 2.5) and older.low > 2.2 and "age is at least 50" in str(older)


def test_a_first_cause_may_move_what_confounds_the_second():
    first, between, second, y = np.random.default_rng(0).uniform(-1, 1, (4, 3000))
    between = between + first
    second = second + between
    data = pd.DataFrame({"first": first, "between": between, "second": second})
    result = saved(data.assign(y=y + between + second), tiers=[*([v] for v in data), ["y"]])
    both = result.effect({"first": (0, 0.5), "second": (0.5, -0.5)}, "y")
    assert both.estimate == pytest.approx(-0.5, abs=0.06)
    parts = result.effect("first", "y", through="second")
    assert [parts.direct.estimate, parts.indirect.estimate] == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize("is_coarse", [False, True])
def test_groups_that_hardly_overlap(is_coarse):
    rng = np.random.default_rng(0)
    age, noise, chance = rng.normal(size=(3, 800))
    age = (age > 0) * 1 if is_coarse else age
    treated = (age == 1) | (chance > 0) if is_coarse else age + 0.3 * chance > 0
    data = pd.DataFrame({"age": age, "treated": treated, "y": age + treated + noise})
    result = saved(data, tiers=[["age"], ["treated"], ["y"]])
    with pytest.warns(fb.FritlWarning, match="hardly overlap in age"):
        result.effect("treated", "y")


def test_a_subgroup_that_the_cause_moves_is_no_effect(pathways):
    with pytest.warns(fb.FritlWarning, match="probably affects 'skill'"):
        assert not pathways.effect("coaching", "sales", among={"skill": (0, 9)}).identified


@pytest.mark.parametrize(
    ("cause", "options", "message"),
    [
        ("coach", {}, "no variable 'coach'"),
        ("coaching", {"among": {"rank": "chief"}}, "no level of 'rank' called 'chief'"),
        ("coaching", {"among": {"skill": (50, 60)}}, "Hardly any row has skill"),
        ("coaching", {"among": {"coaching": 1}}, "both the cause and in among"),
        ("coaching", {"among": "rank"}, "among must give a value"),
        ("coaching", {"through": "rank"}, "'rank', which lies on no path"),
        ("coaching", {"through": "sales"}, "both the outcome and in through"),
        ({"coaching": (0, 2)}, {}, "two values 0 and 1"),
        ({"coaching": (0, 1), "skill": None}, {}, "'skill' needs two values"),
        (["coaching", "skill"], {}, "with their changes"),
    ],
)
def test_a_question_without_an_answer_names_the_cause(pathways, cause, options, message):
    with pytest.raises(fb.InputError, match=message):
        pathways.effect(cause, "sales", **options)


def test_the_shell_asks_the_same(pathways, tmp_path, capsys):
    pathways.save(path := tmp_path / "result.json")

    def asked(*flags):
        assert main(["effect", str(path), "coaching", "sales", *flags, "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    seniors = pathways.effect("coaching", "sales", among={"rank": "senior"})
    assert asked("--among", "rank", "senior")["low"] == seniors.low
    parts = pathways.effect("coaching", "sales", through="skill")
    assert asked("--through", "skill")["indirect"]["estimate"] == parts.indirect.estimate
    both = pathways.effect({"coaching": (0, 1), "skill": (0, 2)}, "sales")
    assert asked("--and", "skill", "0", "2")["high"] == both.high


def test_the_forest_plot_has_every_effect_that_is_not_ruled_out(pathways):
    ax = pathways.plot_effects("skill")
    plt.close(ax.figure)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert sorted(labels) == ["coaching: 0 to 1", "rank: junior to senior"]
    effect = pathways.effect("coaching", "skill")
    drawn = ax.collections[labels.index("coaching: 0 to 1")].get_segments()[0][:, 0]
    assert drawn.tolist() == [effect.low, effect.high]
    page = registry.render(pathways, "html").decode()
    assert "Forest plot of the effects on sales" in page and "effects on skill" not in page
    with pytest.raises(fb.InputError, match="rules out every effect on coaching"):
        pathways.plot_effects("coaching")


def test_samples_have_the_kinds_and_limits_of_the_data():
    rng = np.random.default_rng(0)
    wait = rng.exponential(size=600)
    data = pd.DataFrame(
        {
            "wait": wait,
            "share": rng.beta(1, 1 + wait),
            "visits": rng.poisson(60 + 10 * wait),
            "late": wait + rng.normal(size=600) > 1,
            "grade": pd.cut(rng.random(600), 3, labels=["poor", "fair", "good"]),
        }
    )
    result = saved(data)
    drawn = result.sample(20_000)
    assert drawn.dtypes.tolist() == data.dtypes.tolist()
    assert drawn.share.between(0, 1).all() and drawn.wait.between(0, 1.5 * wait.max()).all()
    assert result.sample(3, do={"visits": 70.5}).visits.tolist() == [70.5] * 3


def test_beyond_the_data_the_interval_allows_for_the_curve_going_on():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 1000))
    result = saved(pd.DataFrame({"x": x, "y": 2 * x**2 + noise / 2}), tiers=[["x"], ["y"]])
    with pytest.warns(fb.FritlWarning, match="outside the range"):
        assert holds(result.effect("x", "y", (0, 2)), 8)


@pytest.mark.parametrize("part", ["root", "names", "margins"])
def test_damaged_cross_products_are_refused(modest, part):
    content = json.loads(json.dumps(modest.to_dict()))
    content["model"]["moments"][part] = content["model"]["moments"][part][4:]
    with pytest.raises(fb.InputError, match="model is damaged"):
        fb.Result.from_dict(content)


def test_an_older_result_says_what_it_cannot_answer():
    old = fb.load(CASES.parent / "outputs" / "stored-0.2.0" / "result.json")
    with pytest.raises(fb.InputError, match="Run again"):
        old.effect("rain", "grade", through="crop")
    with pytest.warns(fb.FritlWarning, match="0 only because the graph has no path"):
        old.effect("crop", "weeds")
