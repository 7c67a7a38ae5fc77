"""Taking over Stage I's PAG: recording its evidence and imposing the background knowledge.

The knowledge is applied here and not in the engines, so that it means the same for all of them.
"""

import numpy as np

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL, Pag, edge_symbol
from fritl_bridge.graph.rules import apply_rules
from fritl_bridge.graph.working import Decision, WorkingGraph
from fritl_bridge.paper.context import Context

_SELECTION = "which needs selection bias, so its marks are dropped."


def adopt_pag(pag: Pag, constraints: Constraints, context: Context) -> WorkingGraph:
    graph = WorkingGraph(pag, constraints)
    context.versions.update(pag.versions)
    for a, b in list(graph.edges()):
        reason = "Stage I found no set that separates the pair, and gave it these marks."
        graph.decisions[a, b] = Decision("fci", reason)
        if TAIL in (graph.marks[a, b], graph.marks[b, a]) and graph.undetermined(a, b):
            symbol = edge_symbol(graph.marks[b, a], graph.marks[a, b])
            reason = f"Stage I gave {symbol}, {_SELECTION}"
            graph.set_edge(a, b, CIRCLE, CIRCLE, Decision("fci", reason))
    if constraints.forbidden.any() or constraints.required.any():
        impose_knowledge(graph)
    return graph


def selection_warnings(final: NamedGraph) -> list[str]:
    """Only for the pairs that no later stage has settled."""
    reasons = ((edge, edge.evidence["reason"]) for edge in final.edges)
    return [f"For {e.source}, {e.target}: {why}" for e, why in reasons if why.endswith(_SELECTION)]


def impose_knowledge(graph: WorkingGraph) -> None:
    constraints = graph.constraints
    for a, b in np.argwhere(constraints.forbidden & (graph.marks != 0)).tolist():
        if graph.marks[b, a] != ARROW:
            reason = "The knowledge forbids an edge from {cause}."
            decision = Decision("knowledge", reason, variables={"cause": [a]})
            if graph.directed(a, b):
                graph.reopen(a, b, decision)
            else:
                graph.set_edge(a, b, ARROW, graph.marks[a, b], decision)
    for a in sorted(constraints.unconfounded):
        reason = "Nothing causes or confounds {cause}, which was randomized."
        decision = Decision("knowledge", reason, variables={"cause": [a]})
        for b in graph.neighbours(a):
            if constraints.forbidden[a, b]:
                graph.remove(a, b, decision)
            else:
                graph.orient(a, b, decision)
    for a, b in np.argwhere(constraints.required).tolist():
        graph.orient(a, b, Decision("knowledge", "The knowledge requires this edge."), direct=True)
    reopen_impossible_edges(graph, "knowledge")
    apply_rules(graph, "knowledge")


def reopen_impossible_edges(graph: WorkingGraph, stage: str) -> None:
    """Withdraw the tails that lie on a directed cycle or on a path against the tiers."""
    required = graph.constraints.required
    arrows = np.argwhere((graph.marks == ARROW) & (graph.marks.T == TAIL) & ~required).tolist()
    reason = "Stage I's direction lay on a cycle, or on a path that the knowledge rules out."
    for a, b in [ends for ends in arrows if not graph.may_orient(*ends)]:
        graph.reopen(a, b, Decision(stage, reason))


def check_knowledge(graph: WorkingGraph, context: Context) -> None:
    """Every stage is built to honour the knowledge. If one has not, no answer is given."""
    constraints = graph.constraints
    may_cause = (graph.marks != NONE) & (graph.marks.T != ARROW)
    directed = (graph.marks == ARROW) & (graph.marks.T == TAIL)
    broken = constraints.forbidden & may_cause | constraints.required & ~directed
    if constraints.later.any():
        broken |= constraints.later & graph.ancestry()
    if broken.any():
        names = context.listed(np.argwhere(broken)[0].tolist())
        raise RuntimeError(
            f"The graph contradicts the knowledge about {names}. "
            "This is a bug in fritl_bridge; please report it."
        )
