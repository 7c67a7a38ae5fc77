"""Answers from the true model, with no sampling noise."""

from itertools import combinations

import networkx as nx
import numpy as np

from fritl_bridge.graph.pag import ARROW, CIRCLE, Pag
from fritl_bridge.graph.rules import apply_rules
from fritl_bridge.graph.working import Decision, WorkingGraph
from fritl_bridge.stats.residuals import Tests


class PopulationOracle(Tests):
    """By Darmois and Skitovitch, two mixes are independent when they share no source."""

    def __init__(self, model):
        self.mixing = model.mixing
        super().__init__(self.mixing @ self.mixing.T)

    def independent(self, a, b):
        first, second = (np.abs(self.weights(term) @ self.mixing) > 1e-9 for term in (a, b))
        return float(not (first & second).any())

    def uncorrelated(self, a, b):
        return float(abs(self.correlation(a, b)) < 1e-9)


def dag_of(model):
    size = len(model.effects)
    dag = nx.DiGraph(np.argwhere(model.effects.T).tolist())
    dag.add_nodes_from(range(size))
    dag.add_edges_from((size + k, child) for child, k in np.argwhere(model.loadings).tolist())
    return dag


def true_pag(dag, measured):
    """The working graph of the PAG, from d-separation and the orientation rules."""
    pag = Pag(np.zeros((measured, measured), dtype=np.int8))
    for a, b in combinations(range(measured), 2):
        ancestors = nx.ancestors(dag, a) | nx.ancestors(dag, b)
        given = frozenset(v for v in ancestors - {a, b} if v < measured)
        if nx.is_d_separator(dag, a, b, given):
            pag.sepsets[a, b] = given
        else:
            pag.marks[a, b] = pag.marks[b, a] = CIRCLE
    for (a, c), given in pag.sepsets.items():
        for b in set(np.flatnonzero(pag.marks[a] * pag.marks[c])) - given:
            pag.marks[a, b] = pag.marks[c, b] = ARROW
    graph = WorkingGraph(pag)
    graph.decisions = dict.fromkeys(graph.edges(), Decision("fci", "From the true graph."))
    apply_rules(graph, "fci")
    return graph
