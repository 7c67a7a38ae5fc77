"""Lags, forms and confidences in every export."""

import io
import json
import warnings
from dataclasses import replace

import networkx as nx
import pytest

import fritl_bridge as fb
from fritl_bridge.engines import as_pag
from fritl_bridge.estimator import adjacency_matrix
from fritl_bridge.export import registry, tetrad_text
from fritl_bridge.export.lags import past_names
from tests.outputs.samples import over_time, quietly, result_of

LAGGED = {(f"{a}_lag{lag}", b) for a, b, lag in over_time().lagged_edges()}
SAME_TIME = {("flow", "level"), ("gate", "level")}


def series(*edges):
    """From (cause, effect, lag)."""
    names = tuple(dict.fromkeys(name for edge in edges for name in edge[:2]))
    return fb.Graph(
        names, tuple(fb.Edge(a, b, "-->", "refine", direct=True, lag=lag) for a, b, lag in edges)
    )


def exported(graph, format):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fb.FritlWarning)
        content = registry.render(graph, format)
    return content, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "format",
    [f for f in registry.FORMATS if f not in ("rds", "png", "pdf", *registry.PROBABILITIES)],
)
@pytest.mark.parametrize("change", [{"lag": 1}, {"form": "curved"}, {"confidence": 0.7}])
def test_each_format_carries_lags_and_drops_a_mere_label_in_silence(format, change):
    plain = series(("a", "b", 0))
    content, said = exported(replace(plain, edges=(replace(plain.edges[0], **change),)), format)
    only_marks = format in ("tetrad", "tetrad-json", "amat", "causal-learn", "dagitty")
    assert (content != exported(plain, format)[0]) == ("lag" in change or not only_marks)
    assert "lag" in change or not said


def test_networkx_and_graphml_have_one_arc_for_each_edge_and_no_cycle():
    content, said = exported(over_time(), "graphml")
    theirs = nx.read_graphml(io.BytesIO(content))
    assert "rain_lag1, rain_lag2" in said
    assert nx.is_directed_acyclic_graph(theirs)
    assert set(theirs.edges) == LAGGED | SAME_TIME | {("L1", "rain"), ("L1", "flow")}
    assert theirs.edges["rain_lag2", "flow"].items() >= {"lag": 2, "confidence": 0.61}.items()
    assert theirs.edges["flow", "level"].items() >= {"form": "curved", "found_by": "fci"}.items()
    assert theirs.edges["L1", "rain"]["confidence"] == 0.75


def test_graphviz_reads_the_lags(tmp_path, run):
    quietly(over_time().save, tmp_path / "g.dot")
    picture = json.loads(run("dot", "-Tjson", "g.dot"))
    names = [node["name"] for node in picture["objects"]]
    assert {(names[e["tail"]], names[e["head"]]) for e in picture["edges"] if "lag" in e} == LAGGED


def test_tetrad_gets_its_own_names_for_earlier_values():
    assert "rain:2 --> flow" in quietly(over_time().to_tetrad_text)
    assert "rain:2" in json.dumps(json.loads(exported(over_time(), "tetrad-json")[0])["nodes"])
    assert tetrad_text.parse(quietly(series(("a", "a", 1)).to_tetrad_text)).edges


def test_a_matrix_keeps_lagged_edges_out_of_the_present():
    graph = series(("a", "a", 1), ("a", "b", 1), ("b", "a", 2))
    matrix = quietly(graph.to_amat)
    assert not matrix.loc[["a", "b"], ["a", "b"]].to_numpy().any()
    assert (matrix.loc["b_lag2", "a"], matrix.loc["a", "b_lag2"]) == (2, 3)
    pytest.importorskip("causallearn")
    assert quietly(graph.to_causal_learn).get_node_names() == list(matrix)


def test_a_graph_given_as_a_pag_brings_only_its_same_time_edges():
    pag = as_pag(series(("a", "a", 1), ("b", "a", 1), ("b", "c", 0)), ("a", "b", "c"))
    assert pag.marks.tolist() == [[0, 0, 0], [0, 0, 2], [0, 3, 0]]


def test_the_dag_separates_only_what_the_endless_series_does():
    edges = [("a", "a", 1), ("a", "b", 1), ("b", "c", 0), ("c", "d", 2), ("e", "e", 1)]
    dag = quietly(series(*edges).to_dag)
    assert nx.is_directed_acyclic_graph(dag)

    def name(variable, lag):
        return f"{variable}_lag{lag}" if lag else variable

    long = nx.DiGraph((name(a, t + lag), name(b, t)) for a, b, lag in edges for t in range(12))
    measured = [node for node, latent in dag.nodes(data="latent") if not latent]
    separated = [
        (x, y, given)
        for x in measured
        for y in measured
        for given in (set(), {"a_lag1"} - {x, y}, {"a_lag2"} - {x, y})
        if x < y and nx.is_d_separator(dag, x, y, given)
    ]
    assert all(nx.is_d_separator(long, *claim) for claim in separated)
    assert ("a", "b", {"a_lag1"}) in separated
    assert ("a", "e", set()) in separated


def test_a_column_that_is_already_called_a_lag_keeps_its_name():
    names = past_names(series(("a", "a_lag1", 1)))
    assert (names["a", 1], names["a_lag1", 0]) == ("a__lag1", "a_lag1")


def test_the_table_has_a_row_for_each_lag():
    table = over_time().to_frame().set_index(["from", "to", "lag"])
    assert table.loc["flow", "level", 0][["form", "found_by"]].tolist() == ["curved", "fci"]
    assert table.loc["rain", "flow", 2][["confidence", "confounded"]].tolist() == [0.61, False]
    assert table.loc["gate", "level", 0]["sign"] == -1
    assert table.loc["L1", "rain", 0]["confidence"] == 0.75


def test_the_estimators_matrix_has_only_same_time_effects():
    matrix = quietly(adjacency_matrix, result_of(over_time()))
    assert matrix[:3, :3].tolist() == [[0, 0, 0], [0, 0, 0], [0, 1.5, 0]]


def test_the_report_gives_each_lag_its_own_frequency():
    graph = series(("a", "b", 0), ("a", "b", 1))
    edge = {"from": "a", "to": "b", "type": "-->", "frequency": 0.37, "lag": 1}
    found = {
        "variables": ["a", "b"],
        "resamples": 9,
        "failed": 0,
        "confounded": [],
        "edges": [edge],
    }
    rows = registry.render(graph, "html", found).decode().split("<tr>")[2:4]
    assert [("(lag 1)" in row, "37%" in row) for row in rows] == [(False, False), (True, True)]
