"""Frequencies, intervals and the consensus, from findings written by hand."""

import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fritl_bridge import Graph, InputError, Result
from fritl_bridge.graph.named import EDGE_TYPES
from fritl_bridge.inference.resampling import Bootstrap, tally
from fritl_bridge.inference.resampling.finding import Finding, FoundEdge

NAMES = tuple("abcd")


def summary(*graphs, knowledge=None):
    """Each graph is written like "a-->b c<->d abc", where letters alone are a latent's children."""
    findings = [
        Finding(
            tuple(FoundEdge(w[0], w[4], w[1:4], True, None) for w in graph.split() if "-" in w),
            tuple(tuple(word) for word in graph.split() if "-" not in word),
        )
        for graph in graphs
    ]
    return Bootstrap(
        NAMES,
        len(findings),
        tuple(tally.edge_frequencies(findings, NAMES, 0.5)),
        tuple(tally.confounded_frequencies(findings, NAMES)),
        tuple(tally.latent_frequencies(findings, NAMES)),
        settings={"knowledge": knowledge},
    )


def written(graph):
    edges = [edge.source + edge.type + edge.target for edge in graph.edges]
    return " ".join([*edges, *("".join(latent.children) for latent in graph.latents)])


def test_frequencies():
    frame = summary("a-->b cd", "a-->b d<->c", "b-->a bcd", "").to_frame()
    assert frame[["from", "type", "to", "frequency"]].to_numpy().tolist() == [
        ["a", "-->", "b", 0.5],
        ["b", "-->", "a", 0.25],
        ["c", "<->", "d", 0.25],
        ["c", "confounded", "d", 0.75],
        ["b", "confounded", "c", 0.25],
        ["b", "confounded", "d", 0.25],
    ]


@pytest.mark.parametrize(
    ("graphs", "threshold", "expected"),
    [
        (["a-->b c-->d", "a-->b", ""], 0.5, "a-->b"),
        (["a-->b c-->d", "a-->b", ""], 0.3, "a-->b c-->d"),
        (["b-->a", "a-->b"], 0.5, "ao-ob"),
        (["b-->a", "bo->a", ""], 0.6, "bo->a"),
        (["a-->b", "ao-ob", "bo-oa"], 0.1, "ao-ob"),
        (["a<->b", "a<->b", "ab"], 0.5, "a<->b"),
        (["a-->b ab", "a-->b ab"], 1, "a-->b ab"),
        (["abc", "abcd", "ab"], 0.6, "abc"),
        (["ab bc ac", "ab bc ac", "abc"], 0.5, "ab ac bc"),
        (["a-->b b-->c", "b-->c c-->a", "c-->a a-->b"], 0.5, "ao-ob ao-oc bo-oc"),
        (["a-->b b-->c"] * 2 + ["b-->c c-->a", "c-->a a-->b"], 0.5, "a-->b ao-oc b-->c"),
    ],
)
def test_consensus(graphs, threshold, expected):
    assert written(summary(*graphs).consensus(threshold)) == expected


def test_the_consensus_makes_no_path_against_the_tiers():
    found = summary("b-->c", "b-->c", "c-->a", knowledge={"tiers": [["a"], ["b"]]})
    assert written(found.consensus(0.3)) == "ao-oc b-->c"


any_graph = st.tuples(
    *(
        st.sampled_from(["", *[f"{a}-->{b}", f"{b}-->{a}"] * 4, *(a + t + b for t in EDGE_TYPES)])
        for a, b in combinations(NAMES, 2)
    )
).map(" ".join)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(any_graph, min_size=1, max_size=5), st.floats(0.01, 1))
def test_the_consensus_is_a_valid_graph_without_a_cycle(graphs, threshold):
    graph = summary(*graphs).consensus(threshold)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(graph.directed_edges())))
    assert Graph.from_dict(graph.to_dict()) == graph


@pytest.mark.parametrize(("resamples", "fraction"), [(5, 0.5), (60, 0.5), (60, 0.2), (60, 0.9)])
def test_intervals_for_a_mean_cover_it_at_any_fraction(resamples, fraction):
    rng, covered = np.random.default_rng(0), []
    for _ in range(600):
        shuffles = rng.permuted(np.tile(rng.normal(size=200), (resamples, 1)), axis=1)
        means = shuffles[:, : int(200 * fraction)].mean(axis=1).tolist()
        _, low, high = tally.interval(means, fraction)
        covered.append(low < 0 < high)
    assert 0.92 < np.mean(covered) < 0.98


def test_one_estimate_gives_no_interval():
    assert tally.interval([0.3], 0.5) == (0.3, None, None)


def test_json_round_trip_and_damage():
    found = summary("a-->b bcd", "ao->b")
    content = json.loads(json.dumps(found.to_dict()))
    assert Bootstrap.from_dict(content) == found
    with pytest.raises(InputError, match="format 3"):
        Bootstrap.from_dict({**content, "format": 3})
    with pytest.raises(InputError, match="damaged"):
        Bootstrap.from_dict({**content, "variables": ["a"]})


@pytest.mark.parametrize("threshold", [0, 50, "half", float("nan")])
def test_bad_thresholds(threshold):
    with pytest.raises(InputError, match="threshold"):
        summary("").consensus(threshold)


def test_each_lag_is_counted_apart_and_closes_no_cycle():
    def finding(*edges):
        return Finding(tuple(FoundEdge(a, b, "-->", True, 0.5, *rest) for a, b, *rest in edges))

    usual = [("a", "a", 1), ("b", "a", 1), ("a", "b", 0, "curved")]
    findings = [finding(*usual, ("a", "b", 1)), finding(*usual), finding(*usual, ("a", "b", 2))]
    found = Bootstrap(NAMES, 3, tuple(tally.edge_frequencies(findings, NAMES, 0.5)))
    assert Bootstrap.from_dict(found.to_dict()) == found
    assert found.to_frame()["lag"].tolist() == [1, 0, 1, 1, 2]
    graph = found.consensus()
    assert graph.directed_edges() == {("a", "b")}
    assert graph.lagged_edges() == {("a", "a", 1), ("b", "a", 1)}
    assert [edge.form for edge in graph.edges] == ["linear", "curved", "linear"]
    assert "a --> b (lag 2)    33%" in str(found)
    assert Finding.from_json(json.loads(json.dumps(findings[0]._asdict()))) == findings[0]
    assert Finding.of(Result(NAMES, graph.edges)).edges[0].lag == 1
