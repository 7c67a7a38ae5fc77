"""The user's own graph: reading it, and fitting it with ``graph=``."""

import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge import cli
from fritl_bridge.export.readers.given import as_graph, read_study
from tests.outputs.samples import sketch

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")

CHAIN = {("z", "x"), ("x", "y")}
CONFOUNDED = "dag { z -> x -> y; u [latent]; u -> { x y } }"


@pytest.fixture(scope="module")
def data():
    """z --> x --> y with a slope of 0.5, and a latent over x and y."""
    u, z, first, second = np.random.default_rng(0).exponential(size=(4, 1000))
    x = z + u + first
    return pd.DataFrame({"y": 0.5 * x + u + second, "x": x, "z": z})


@pytest.fixture(scope="module")
def fitted(data):
    return fb.fritl(data, graph=CONFOUNDED)


@pytest.mark.parametrize(
    "graph",
    [
        "z -> x; x -> y",
        "z --> x\nx --> y\n",
        "dag { y <- x <- z }",
        "from,to\nz,x\nx,y",
        "note; To; From\nsure; x ; z\n; y; x\n",
        [("z", "x"), ("x", "y")],
        CHAIN,
        {"from": ["z", "x", "y"], "to": ["x", "y", None]},
        pd.DataFrame([*CHAIN], columns=["from", "to"]),
        nx.DiGraph([*CHAIN]),
    ],
)
def test_forms_that_people_write(graph):
    found = as_graph(graph)
    assert (found.directed_edges(), {*found.variables}) == (CHAIN, {"x", "y", "z"})


@pytest.mark.parametrize(
    "export",
    [
        "to_frame",
        "to_dict",
        "to_networkx",
        "to_dag",
        "to_tetrad_text",
        "to_amat",
        "to_causal_learn",
    ],
)
def test_every_export_is_taken_back(export):
    graph = sketch("A --> B, C --> D", L1="BD")
    found = as_graph(getattr(graph, export)())
    assert found.directed_edges() == graph.directed_edges()
    assert found.confounded_pairs() == graph.confounded_pairs()


def test_a_table_of_edges_in_a_workbook_or_under_a_title(tmp_path):
    pd.DataFrame([*CHAIN], columns=["From", "To"]).to_excel(tmp_path / "dag.xlsx", index=False)
    (tmp_path / "dag.csv").write_text("Our model\n\nfrom;to\nz;x\nx;y\n")
    for name in ("dag.xlsx", "dag.csv"):
        assert as_graph(tmp_path / name).directed_edges() == CHAIN
    sketch("A --> B").save(tmp_path / "dag.txt")
    with pytest.raises(fb.InputError, match="as printed"):
        as_graph(tmp_path / "dag.txt")


def test_latents_with_causes_or_one_child_are_projected_away():
    found = as_graph(
        "dag { m [latent]; k [unobserved]; e [latent]; a -> m -> k -> { b c }; m -> d; e -> a }"
    )
    assert found.directed_edges() == {("a", "b"), ("a", "c"), ("a", "d")}
    assert found.confounded_pairs() == {*map(frozenset, ["bc", "bd", "cd"])}
    assert as_graph("u [latent]; u -> a; u <-> b").confounded_pairs() == {frozenset("ab")}


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ("z -> x -> y -> z", {}, "cycle: x --> y --> z --> x"),
        ([("z", "x"), ("x", "z")], {}, "cycle: z --> x --> z"),
        ("u [latent]; z -> u -> z", {}, "cycle: z --> u --> z"),
        ("z -> X", {}, "names 'X', not found in the data. Did you mean 'x'?"),
        ([("z", "skill")], {}, "names 'skill', not found"),
        ("z -> x -> y", {"drop_columns": ["z"]}, "names 'z', which the table has but not as"),
        (pd.DataFrame({"a": ["z"], "b": ["x"]}), {}, "needs the columns 'from' and 'to'"),
        ([("z", "x", 1)], {}, "an edge of lag 1, so set lags"),
        ("z -> x", {"preset": "paper"}, "does not go with"),
        ("z -> x", {"knowledge": {"tiers": [["x"], ["z"]]}}, "does not agree with the knowledge"),
        (CONFOUNDED, {"knowledge": {"randomized": ["y"]}}, "'y' is randomized"),
    ],
)
def test_errors_name_the_cause(data, graph, options, message):
    with pytest.raises(fb.InputError, match=re.escape(message)):
        fb.fritl(data, graph=graph, **options)


def test_columns_that_the_graph_does_not_name(data):
    text = data.assign(remark=[f"no. {n % 900}" for n in data.index]).to_csv(index=False)
    dataset, _ = read_study(io.BytesIO(text.encode()), "dag { x -> y }", {})
    assert dataset.names == ("y", "x")
    assert "Left out 'z' and 'remark'" in dataset.warnings[-1]
    dataset, graph = read_study(data, [("x", "y")], {})
    assert dataset.names == graph.variables == ("y", "x", "z")
    assert "does not name 'z'" in dataset.warnings[-1]


def test_the_fit_allows_for_the_latent(data, fitted):
    (edge,) = (edge for edge in fitted.edges if edge.target == "y")
    assert (edge.form, edge.stage, fitted.partial) == ("linear", "given", False)
    assert edge.effect == pytest.approx(0.5, abs=0.06)
    assert [(one.name, one.children) for one in fitted.latents] == [("u", ("y", "x"))]
    assert fitted.confounding_probabilities().loc["x", "y"] == 1
    assert fitted.effect("x", "y").low < 0.5 < fitted.effect("x", "y").high < 0.7
    drawn, seen = (rows.corr("spearman").to_numpy() for rows in (fitted.sample(4000), data))
    assert drawn == pytest.approx(seen, abs=0.05)


def test_the_graph_is_kept_against_the_data(data):
    result = fb.fritl(data, graph="y -> x -> z")
    assert (result.directed_edges(), result.latents) == ({("y", "x"), ("x", "z")}, ())
    assert result.effect("z", "y").estimate == 0


def test_the_data_direct_an_open_edge(data):
    assert fb.fritl(data, graph="pdag { x -- z }").directed_edges() == {("z", "x")}


def test_lagged_edges_are_fixed_only_if_the_graph_has_some():
    series = np.random.default_rng(1).normal(size=(400, 2))
    series[1:, 1] += series[:-1, 0]
    frame = pd.DataFrame(series, columns=["a", "b"])
    assert fb.fritl(frame, lags=1, graph="dag { a b }").lagged_edges() == {("a", "b", 1)}
    assert fb.fritl(frame, lags=1, graph=[("b", "a", 1)]).lagged_edges() == {("b", "a", 1)}


def test_the_settings_repeat_the_fit(data, fitted, tmp_path):
    fitted.save(tmp_path / "fit.json")
    again = fb.fritl(data, **fb.load(tmp_path / "fit.json").settings)
    assert (again.edges, again.latents) == (fitted.edges, fitted.latents)


def test_the_other_ways_in(data, tmp_path, capsys):
    wrong = "y -> x -> z"
    assert (fb.FRITL(graph=wrong).fit(data).adjacency_matrix_ > 0).tolist() == [
        [False, False, False],
        [True, False, False],
        [False, True, False],
    ]
    assert fb.bootstrap(data, 2, graph=wrong).consensus().directed_edges() == {
        ("y", "x"),
        ("x", "z"),
    }
    data.to_csv(tmp_path / "data.csv", index=False)
    assert cli.main(["run", str(tmp_path / "data.csv"), "--graph", wrong]) == 0
    assert "y --> x" in capsys.readouterr().out
