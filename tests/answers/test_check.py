"""The check of a user's graph."""

import json
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from benchmarks.check import KINDS, simulate
from fritl_bridge import cli
from fritl_bridge.graph.separation import Independence, MixedGraph
from fritl_bridge.inference.checking.independence import IndependenceTests

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")

TRUE = "a -> b -> c -> d; a -> d; e"


def table(rows=1000, seed=0):
    a, b, c, d, e = np.random.default_rng(seed).uniform(-1, 1, size=(5, rows))
    b += a
    c += b
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d + 0.5 * c + 0.5 * a, "e": e})


def pairs(found):
    return [{*pair} for pair in found]


def random_graph(rng, size=6):
    order = rng.permutation(size)
    arrows = np.triu(rng.random((size, size)) < 0.35, 1)[np.ix_(order, order)]
    latents = [frozenset(rng.choice(size, 2, replace=False).tolist()) for _ in range(3)]
    return MixedGraph(arrows, tuple(latents[: rng.integers(4)]), np.zeros_like(arrows), size)


def as_dag(arrows, latents):
    dag = nx.from_numpy_array(arrows, create_using=nx.DiGraph)
    dag.add_edges_from((f"L{at}", v) for at, own in enumerate(latents) for v in own)
    return dag


def test_claims_are_the_separations_that_networkx_finds():
    rng, inseparable = np.random.default_rng(0), 0
    for graph in (random_graph(rng) for _ in range(60)):
        dag = as_dag(graph.arrows, graph.latents)
        for a, b in graph.unlinked():
            claims = graph.claims(a, b)
            assert all(nx.is_d_separator(dag, a, b, {*one.given}) for (one,) in claims)
            separator = nx.find_minimal_d_separator(dag, a, b, restricted={*range(6)})
            assert bool(claims) == (separator is not None)
            inseparable += not claims
    assert inseparable > 5


def test_a_claim_holds_however_the_open_edges_point():
    rng, count = np.random.default_rng(1), 0
    for whole in (random_graph(rng) for _ in range(150)):
        hidden = whole.arrows & (rng.random((6, 6)) < 0.5)
        graph = MixedGraph(whole.arrows & ~hidden, whole.latents, hidden | hidden.T, 6)
        dag = as_dag(whole.arrows, whole.latents)
        for claim in (claim for ends in graph.unlinked() for claim in graph.claims(*ends)):
            assert any(nx.is_d_separator(dag, a, b, {*given}) for a, b, given in claim)
            count += len(claim) > 2
    assert count > 100


def confounded_by_a_curve(rng):
    z = rng.normal(size=500)
    return [np.exp(z**2 + rng.normal(size=500)), 2 * np.abs(z) + rng.normal(size=500), z]


def confounded_by_a_product(rng):
    x, y, z, w = rng.normal(size=(4, 500))
    return [x + z * w, y + z * w, z, w]


def with_spreads_in_common(rng):
    x, y, z = rng.normal(size=(3, 500))
    return [x * np.exp(z), y * np.exp(z), z]


def two_rare_events(rng):
    return 1.0 * (rng.permuted(np.tile(np.arange(500), (2, 1)), axis=1) < 12)


@pytest.mark.parametrize(
    "draw",
    [confounded_by_a_curve, confounded_by_a_product, with_spreads_in_common, two_rare_events],
)
def test_the_independence_test_holds_its_level(draw):
    rng = np.random.default_rng(0)
    tables = [np.column_stack(draw(rng)) for _ in range(150)]
    claim = Independence(0, 1, tuple(range(2, tables[0].shape[1])))
    assert np.mean([IndependenceTests(one, ())(claim).p_value < 0.05 for one in tables]) < 0.1


@pytest.mark.parametrize("kind", KINDS)
def test_the_true_graph_passes_and_one_less_an_edge_names_it(kind):
    case = simulate(kind, 1000, 1)
    verdict = fb.check(case.data, case.text())
    assert (verdict.fits, verdict.missing, verdict.unsupported) == (True, [], [])
    cut = fb.check(case.data, case._replace(edges=case.edges[1:]).text())
    assert (cut.fits, pairs(cut.missing)) == (False, pairs(case.edges[:1]))


def test_the_level_allows_for_many_tests():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 15))).add_prefix("x")
    verdict = fb.check(noise, [])
    assert (verdict.fits, verdict.tests) == (True, 15 * 14)
    assert verdict.to_frame()["correlation"].abs().max() > 2.3 / 300**0.5


def test_a_curve_without_a_correlation_is_found():
    a, noise = np.random.default_rng(0).normal(size=(2, 500))
    assert fb.check(pd.DataFrame({"a": a, "b": 0.4 * a**2 + noise}), "dag { a b }").missing == [
        ("a", "b")
    ]


def test_missing_links_are_ranked_and_their_echoes_left_out():
    verdict = fb.check(table(), "a -> b; c -> d; e")
    assert pairs(verdict.missing) == [{"b", "c"}, {"a", "d"}]
    kinds = {frozenset(one.pair): one.kind for one in verdict.findings}
    assert (kinds[frozenset("ac")], kinds[frozenset("ae")]) == ("dependent", "independent")


def test_edges_that_are_not_needed_or_point_the_wrong_way():
    verdict = fb.check(table(), "a <- b -> c -> d; a -> d; e -> d")
    assert (verdict.fits, verdict.unsupported, verdict.reversed) == (
        True,
        [("e", "d")],
        [("b", "a")],
    )
    assert "would reverse 1 arrow" in str(verdict)


def test_what_the_data_cannot_judge():
    z, u, x, y = np.random.default_rng(0).normal(size=(4, 1000))
    data = pd.DataFrame({"z": z, "x": z + u + x, "y": z + 2 * u + x + y})
    assert fb.check(data[["z", "x"]], "z -> x").undecided == [("z", "x")]
    assert not fb.check(data, "z -> x -> y").fits
    with pytest.warns(fb.FritlWarning, match="could not have failed"):
        verdict = fb.check(data, "z -> x -> y; x <-> y")
    assert (verdict.fits, verdict.tests) == (True, 0)
    assert {("z", "y"), ("x", "y")} <= {*verdict.untestable}


def test_a_latent_that_is_not_needed():
    assert fb.check(table(), f"{TRUE}; u [latent]; u -> {{ a e }}").unsupported == [
        ("u", "a"),
        ("u", "e"),
    ]


def test_open_edges_may_point_either_way():
    assert fb.check(table(), "pdag { a -- b -- c -- d -- a; e }").fits
    assert pairs(fb.check(table(), "pdag { a -- b -- c -- d; e }").missing) == [{"a", "d"}]


def test_against_random_graphs():
    true, wrong = fb.check(table(), TRUE), fb.check(table(), "a -> e -> c; b -> e -> d")
    assert true.explained > 0.99 > 0.7 > true.explained_at_random
    assert true.better_than > 0.9 > 0.2 > wrong.better_than
    complete = fb.check(table()[[*"abc"]], [*combinations("abc", 2)])
    assert complete.better_than == 0


@pytest.mark.parametrize("option", ["context", "group_by"])
def test_what_divides_the_rows_is_held_fixed(option):
    data, site = table(seed=1), np.arange(1000) % 4
    data["a"] = 1.0 * (data["a"] + site > 1.5)
    data["e"] = 1.0 * (data["e"] + site > 1.5)
    data = data[["a", "e"]]
    assert not fb.check(data, "dag { a e }").fits
    assert fb.check(data.assign(site=site), "dag { a e }", **{option: "site"}).fits


def test_clusters_count_once_for_what_is_fixed_in_them():
    rng, subject = np.random.default_rng(0), np.repeat(range(60), 10)
    arm, height, income, level = rng.normal(size=(4, 60))[:, subject]
    pain = 1.5 * arm + level + rng.normal(size=600)
    data = pd.DataFrame({"arm": arm, "height": height, "income": income, "pain": pain})
    assert not fb.check(data, "arm -> pain; height; income").fits
    data["subject"] = subject
    verdict = fb.check(data, "arm -> pain; height; income", cluster="subject")
    assert (verdict.fits, verdict.unsupported) == (True, [])
    assert verdict.explained > 0.8
    cut = fb.check(data, "dag { arm pain height income }", cluster="subject")
    assert pairs(cut.missing) == [{"arm", "pain"}]
    with pytest.raises(fb.InputError, match=r"cannot take cluster .* with lags"):
        fb.check(data, "arm -> pain", cluster="subject", lags=1)


def test_a_season_is_held_fixed_and_a_censored_time_refused():
    data = table(seed=1)[["a", "e"]].add(np.arange(1000) % 12 == 3, axis=0)
    assert not fb.check(data, "dag { a e }").fits
    assert fb.check(data, "dag { a e }", season=12).fits
    with pytest.raises(fb.InputError, match="cannot take censored"):
        fb.check(data.abs().assign(died=data["a"] > 0), "a -> e", censored={"e": "died"})


def test_tables_that_share_only_some_columns():
    verdict = fb.check([table()[[*"ab"]], table(seed=1)[[*"bc"]]], "a -> b -> c", standardize=False)
    assert (verdict.untestable, verdict.explained) == ([("a", "c")], pytest.approx(1, abs=0.01))


def test_lags():
    series = np.random.default_rng(0).normal(size=(600, 2))
    for row in range(1, 600):
        series[row] += 0.6 * series[row - 1, 0]
    data = pd.DataFrame(series, columns=["a", "b"])
    with pytest.warns(fb.FritlWarning, match="depend on their neighbours"):
        assert not fb.check(data, "dag { a b }").fits
    assert fb.check(data, "dag { a b }", lags=1).fits
    verdict = fb.check(data, [("a", "a", 1), ("a", "b", 1)], lags=1)
    assert verdict.fits
    assert verdict.explained > 0.95 > 0.8 > verdict.explained_at_random
    assert fb.check(data, [("a", "a", 1)], lags=1).missing == [("a_lag1", "b")]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"alpha": 2}, "alpha must lie between"), ({"knowledge": {}}, "no option 'knowledge'")],
)
def test_bad_options(options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.check(table(), TRUE, **options)


def test_the_command_writes_each_format_and_its_status_is_the_verdict(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    table().rename(columns={"d": "<d>"}).to_csv("data.csv", index=False)
    (tmp_path / "graph.csv").write_text("from,to\na,b\nb,c\nc,<d>\n")
    outputs = [
        word for pair in product(["-o"], ["v.json", "v.html", "v.svg", "v.csv"]) for word in pair
    ]
    assert cli.main(["check", "data.csv", "graph.csv", *outputs, "-o", "-"]) == 3
    printed = capsys.readouterr().out
    assert "contradict" in printed
    assert "a and <d>" in printed
    saved = json.loads((tmp_path / "v.json").read_text())
    assert (saved["fits"], saved["missing"]) == (False, [["a", "<d>"]])
    assert f"{fb.Verdict.from_dict(saved)}\n" == printed
    assert "a and &lt;d&gt;" in (tmp_path / "v.html").read_text()
    assert "missing link" in (tmp_path / "v.svg").read_text()
    assert pd.read_csv("v.csv").iloc[0, :3].tolist() == ["a", "<d>", "missing"]
    assert cli.main(["check", "data.csv", "--graph", "a -> b -> c"]) == 0
    assert cli.main(["check", "data.csv", "a -> b -> a"]) == 2
    assert cli.main(["check", "data.csv", "a -> b", "-o", "v.dot"]) == 2
