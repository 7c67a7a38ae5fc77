import sys

import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.export import amat, tetrad_text
from fritl_bridge.export.causal_learn import from_causal_learn
from tests.outputs.samples import arcs, every_kind, examples, graphs, quietly, sketch

pytest.importorskip("causallearn", reason="causal-learn is not installed")


def test_causal_learn_sees_the_same_edges():
    theirs = sketch("B --> A, B o-> C, C o-o D, A <-> D").to_causal_learn()
    edges = {str(edge) for edge in theirs.get_graph_edges()}
    assert edges == {"B --> A", "B o-> C", "C o-o D", "A <-> D"}


@examples(40)
@given(graphs())
def test_it_agrees_with_the_amat_and_comes_back(graph):
    theirs = quietly(graph.to_causal_learn)
    expected = amat.from_amat(quietly(graph.to_amat))
    assert from_causal_learn(theirs) == expected
    assert from_causal_learn(theirs.graph, graph.variables) == expected


def test_causal_learn_loads_the_file(tmp_path):
    from causallearn.utils.TXT2GeneralGraph import txt2generalgraph

    graph, path = every_kind(), tmp_path / "g.causal-learn.txt"
    with pytest.warns(fb.FritlWarning, match=r"no latent nodes, so it loses L1 \(B, C\)"):
        graph.save(path)
    assert (txt2generalgraph(path).graph == quietly(graph.to_causal_learn).graph).all()


def test_what_its_fci_returns_is_read():
    from causallearn.search.ConstraintBased.FCI import fci

    data, _ = fb.simulate(variables=5, indegree=1)
    found = fci(data.to_numpy(), show_progress=False)
    printed = tetrad_text.parse(str(found[0]))
    assert len(printed.edges) > 2
    assert arcs(from_causal_learn(found)) == arcs(printed)
    assert from_causal_learn(found, list("abcde")).variables == tuple("abcde")
    # These are the graph's own names, so they say nothing about its order.
    assert from_causal_learn(found, printed.variables[::-1]).variables == printed.variables


def test_its_double_edges_and_latent_nodes_become_latents():
    from causallearn.graph.Edge import Edge
    from causallearn.graph.Endpoint import Endpoint
    from causallearn.graph.NodeType import NodeType

    theirs = sketch("A <-> B, H --> B, H --> C").to_causal_learn()
    a, b, _, hidden = theirs.get_nodes()
    theirs.add_edge(Edge(a, b, Endpoint.TAIL, Endpoint.ARROW))
    hidden.set_node_type(NodeType.LATENT)
    assert arcs(from_causal_learn(theirs)) == arcs(sketch("A --> B", H="BC", L1="AB"))


def test_another_coding_is_refused():
    with pytest.raises(fb.InputError, match="row 2, column 1 is 3"):
        from_causal_learn([[0, 2], [3, 0]])


def test_without_causal_learn_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "causallearn.graph.Edge", None)
    with pytest.raises(fb.MissingRuntimeError, match="pip install causal-learn"):
        sketch("A --> B").to_causal_learn()
