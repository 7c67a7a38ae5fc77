import json
from pathlib import Path

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, Pag
from fritl_bridge.graph.rules import apply_rules, review_rules
from fritl_bridge.graph.working import Decision, WorkingGraph
from tests.paper.population import true_pag


def test_the_rules_give_pcalgs_pag_on_every_oracle_graph():
    lines = (Path(__file__).parents[1] / "engines" / "oracle_pags.jsonl").read_text().splitlines()
    assert len(lines) == 200
    for case in map(json.loads, lines):
        dag = nx.DiGraph(case["edges"])
        dag.add_nodes_from(range(case["nodes"]))
        assert true_pag(dag, case["measured"]).marks.tolist() == case["pag"]


def test_an_ambiguous_triple_orients_nothing():
    marks = np.array([[0, ARROW, 0], [CIRCLE, 0, CIRCLE], [0, CIRCLE, 0]])
    sure, unsure = WorkingGraph(Pag(marks)), WorkingGraph(Pag(marks, ambiguous={(0, 1, 2)}))
    for graph in (sure, unsure):
        apply_rules(graph, "regression")
    assert sure.directed(1, 2)
    assert (unsure.marks == marks).all()


ENDS = [(0, 0), (CIRCLE, CIRCLE), (CIRCLE, ARROW), (ARROW, CIRCLE), (ARROW, ARROW), (TAIL, ARROW)]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(ENDS), min_size=21, max_size=21))
def test_any_marks_end_with_only_circles_changed_and_no_cycle(ends):
    marks = np.zeros((7, 7), dtype=np.int8)
    upper = np.triu_indices(7, 1)
    marks.T[upper], marks[upper] = np.array(ends).T
    graph = WorkingGraph(Pag(marks))
    apply_rules(graph, "regression")
    assert (graph.marks == marks)[marks != CIRCLE].all()
    assert not graph.ancestry().diagonal().any()


def test_evidence_says_when_a_rules_premise_is_gone():
    graph = WorkingGraph(Pag(np.array([[0, ARROW, 0], [CIRCLE, 0, CIRCLE], [0, CIRCLE, 0]])))
    graph.decisions[0, 1] = Decision("fci", "From Stage I.")
    apply_rules(graph, "regression")
    review_rules(graph)
    assert "follows from" in graph.decisions[1, 2].reason
    graph.remove(0, 1, Decision("ica", "Not needed."))
    review_rules(graph)
    assert "R1 gave this, from marks that have changed since" in graph.decisions[1, 2].reason
    assert graph.directed(1, 2)
