"""Every stage honours the knowledge, with either engine."""

import networkx as nx
import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge import pipeline
from tests.method.structures import ignore_warnings, outline, sample

pytestmark = ignore_warnings


@pytest.fixture(params=["tetrad", "pcalg"])
def run(request):
    def with_engine(data, **options):
        try:
            return fb.fritl(data, engine=request.param, **options)
        except fb.MissingRuntimeError as error:
            if request.param == "tetrad":
                raise
            pytest.skip(str(error))

    return with_engine


def test_a_required_edge_survives_possible_dsep(run):
    # X1 and X5 are separated only by X2, X3 and X4 together, and X3 is adjacent to neither.
    edges = {(2, 5): 0.9, (4, 1): 0.9, (3, 2): 0.9, (3, 4): 0.9}
    data, _ = sample(5, edges, [{1: 1, 2: 1}, {4: 1, 5: 1}], rows=50_000)
    pairs = [
        {frozenset((edge.source, edge.target)) for edge in found.edges}
        for found in (run(data, stop_after="fci", possible_dsep=on) for on in (False, True))
    ]
    assert pairs[0] - pairs[1] == {frozenset(("X1", "X5"))}
    result = run(data, knowledge={"required": [("X1", "X5")]}, stop_after="triad")
    assert all(("X1", "X5") in graph.directed_edges() for graph in result.stages.values())


def test_forbidding_one_direction_keeps_the_adjacency(run):
    result = run(sample(2, {(1, 2): 0.7})[0], knowledge={"forbidden": [("X2", "X1")]})
    assert outline(result.stages["fci"])[0] == {"X1 o-> X2"}
    assert outline(result)[0] == {"X1 --> X2"}


def test_forbidding_an_edge_does_not_forbid_a_confounder(run):
    known = {"forbidden": [("X1", "X2"), ("X2", "X1")]}
    result = run(sample(2, {}, [{1: 0.9, 2: -0.8}])[0], knowledge=known)
    for graph in result.stages.values():
        assert graph.confounded_pairs() == {frozenset(("X1", "X2"))}
    assert outline(result) == (set(), {frozenset(("X1", "X2"))})


def test_a_tier_alone_makes_no_tail(run):
    known = {"tiers": [["X1"], ["X2"]]}
    result = run(sample(2, {(1, 2): 0.7}, noise="gaussian")[0], knowledge=known)
    assert outline(result.stages["ica"])[0] == {"X1 o-> X2"}
    # Where nothing speaks for a latent, the refine stage prefers an edge.
    assert result.edges[0].evidence["rests_on"] == "knowledge"
    assert not run(sample(2, {}, [{1: 0.9, 2: 0.8}])[0], knowledge=known).directed_edges()


@pytest.mark.parametrize("seed", range(8))
def test_even_false_knowledge_holds_after_every_stage(seed):
    data, _ = fb.simulate(variables=6, rows=500, noise="mixed", seed=seed)
    a, b, c, d, e, f = np.random.default_rng(seed).permutation(data.columns).tolist()
    known = fb.Knowledge(tiers=[[a], [b, c]], forbidden=[(d, e)], required=[(b, d), (e, f)])
    for graph in fb.fritl(data, knowledge=known).stages.values():
        arrows = nx.DiGraph(list(graph.directed_edges()))
        arrows.add_nodes_from(data.columns)
        assert {(b, d), (e, f)} <= graph.directed_edges()
        assert not nx.ancestors(arrows, a) & {b, c}
        assert not outline(graph)[0] & {f"{d} --> {e}", f"{d} o-> {e}", f"{d} o-o {e}"}
        assert nx.is_directed_acyclic_graph(arrows)


def test_a_stage_that_broke_the_knowledge_would_be_caught(monkeypatch):
    def careless(graph, *_):
        graph.marks[:] = 0

    monkeypatch.setattr(pipeline, "orient_by_regression", careless)
    with pytest.raises(RuntimeError, match="contradicts the knowledge about X1, X2"):
        fb.fritl(sample(2, rows=100)[0], knowledge={"required": [("X1", "X2")]})


def test_knowledge_may_name_a_column_that_was_left_out():
    known = {"tiers": [["X3"], ["X1", "X2"]]}
    result = fb.fritl(sample(3)[0], knowledge=known, columns=["X1", "X2"], stop_after="fci")
    assert result.variables == ("X1", "X2")


@pytest.mark.parametrize("preset", ["paper", "refined"])
def test_no_stage_confounds_what_was_randomized(run, preset):
    data, _ = sample(3, {}, [{1: 0.9, 2: -0.8, 3: 0.8}])
    assert any("X1" in pair for pair in run(data, preset=preset).confounded_pairs())
    for graph in run(data, preset=preset, knowledge={"randomized": "X1"}).stages.values():
        assert {("X1", "X2"), ("X1", "X3")} & graph.directed_edges()
        assert all("X1" not in pair for pair in graph.confounded_pairs())
