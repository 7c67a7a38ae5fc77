import json
import os
import pickle
import sys
from importlib.util import find_spec

import networkx as nx
import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.export import registry
from fritl_bridge.export.names import printable
from fritl_bridge.graph.named import Edge
from tests.outputs.samples import AWKWARD, arcs, every_kind, examples, graphs, quietly, sketch

DOWHY = """
import json, pickle, sys
from dowhy import CausalModel
answers = []
for data, dag, treatment, outcome in pickle.load(open("questions.pickle", "rb")):
    import pandas
    model = CausalModel(pandas.DataFrame(data), treatment, outcome, graph=dag)
    estimand = model.identify_effect()
    backdoor = estimand.estimands.get("backdoor")
    answers.append(backdoor and sorted(estimand.get_backdoor_variables()))
print(json.dumps(answers))
"""


def both_ways(graph):
    return arcs(graph) | {(b, kind, a) for a, kind, b in arcs(graph) if kind in ("o-o", "<->")}


def typed(theirs):
    return {(a, kind, b) for a, b, kind in theirs.edges(data="type")}


def test_networkx_has_every_edge_with_its_numbers():
    with pytest.warns(fb.FritlWarning, match="not known causes: D o-> E, E <-> F, G o-o H"):
        theirs = every_kind().to_networkx()
    assert typed(theirs) == both_ways(every_kind())
    assert list(theirs) == [*"ABCDEFGHIJKL", "L1", "L2"]
    assert [name for name, latent in theirs.nodes(data="latent") if latent] == ["L1", "L2"]
    assert theirs.edges["L1", "C"]["effect"] == -0.75
    assert theirs.edges["B", "C"] == {
        "type": "-->",
        "stage": "ica",
        "direct": True,
        "reason": "F and E were tested.",
        "effect": -1.25,
        "std_error": 0.1,
        "alternative_effect": 2.0,
    }


@examples(40)
@given(graphs())
def test_networkx_reads_the_graphml(graph):
    theirs = nx.parse_graphml(quietly(registry.render, graph, "graphml"))
    assert typed(theirs) == {(printable(a), kind, printable(b)) for a, kind, b in both_ways(graph)}


def test_igraph_reads_the_graphml(tmp_path, awkward):
    igraph = pytest.importorskip("igraph", reason="igraph is not installed")
    quietly(awkward.save, tmp_path / "g.graphml")
    theirs = igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml"))
    edges = {(e.source_vertex["name"], e["type"], e.target_vertex["name"]) for e in theirs.es}
    assert edges == both_ways(awkward)
    assert theirs.vs.select(latent=True)["name"] == ["L2", "L3"]
    assert theirs.es[0]["effect"] == 0.5


@pytest.mark.filterwarnings("error")
def test_a_determined_graph_is_its_own_dag():
    truth = fb.simulate().truth
    assert typed(truth.to_dag()) == typed(truth.to_networkx()) == arcs(truth)
    assert set(sketch("A <-> B").to_dag().edges) == {("U1", "A"), ("U1", "B")}


def test_the_dag_keeps_every_possibility_open():
    # Nothing points into U1, so its edge may be confounded; that into B shows that B's is not.
    edges = (
        Edge("U1", "A", "-->", "fci"),
        Edge("A", "B", "o->", "fci"),
        Edge("B", "C", "-->", "fci"),
    )
    with pytest.warns(fb.FritlWarning, match=r"may be only one: U1 --> A, A o-> B\.$"):
        dag = fb.Graph(("U1", "A", "B", "C"), edges).to_dag()
    hidden = {name: set(dag[name]) for name, seen in dag.nodes(data="observed") if seen == "no"}
    assert hidden == {"U2": {"U1", "A"}, "U3": {"A", "B"}}


def test_a_required_edge_may_be_confounded_until_it_has_been_fitted():
    def required(**evidence):
        return fb.Graph(("A", "B"), (Edge("A", "B", "-->", "knowledge", evidence, True),))

    with pytest.warns(fb.FritlWarning, match="may be only one: A --> B"):
        assert list(required().to_dag()) == ["A", "B", "U1"]
    assert "may be confounded" in str(required())
    assert list(required(margin=40.0).to_dag()) == ["A", "B"]


@pytest.mark.parametrize(
    ("edges", "message"),
    [("A o-o B", "no direction: A o-o B"), ("A --> B, B o-> C, C --> A", "form a cycle: A --> B")],
)
def test_no_dag_is_guessed(edges, message):
    with pytest.raises(fb.InputError, match=message):
        sketch(edges).to_dag()


def test_dowhy_adjusts_only_where_that_is_safe(tmp_path, run):
    # DoWhy caps SciPy, so it may live in an environment of its own.
    python = os.environ.get("FRITL_DOWHY_PYTHON") or (find_spec("dowhy") and sys.executable)
    if not python:
        pytest.skip("DoWhy is not installed; set FRITL_DOWHY_PYTHON to a Python that has it")
    awkward = every_kind(AWKWARD)
    cases = [
        (sketch("C --> X, C --> Y, X --> Y"), "X", "Y"),
        (sketch("C --> Y, X --> Y", L1="CX"), "X", "Y"),
        (sketch("C --> X, X --> Y", L1="XY"), "X", "Y"),
        (sketch("X o-> Y"), "X", "Y"),
        (fb.Graph(awkward.variables, awkward.edges[:-1], awkward.latents), *AWKWARD[:2]),
    ]
    questions = [
        ({name: [0.0, 1.0] for name in graph.variables}, quietly(graph.to_dag), x, y)
        for graph, x, y in cases
    ]
    (tmp_path / "questions.pickle").write_bytes(pickle.dumps(questions))
    assert json.loads(run(python, "-c", DOWHY)) == [["C"], ["C"], None, None, []]
