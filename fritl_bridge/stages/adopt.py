"""Taking over Stage I's PAG."""

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.pag import Pag
from fritl_bridge.graph.working import Decision, WorkingGraph
from fritl_bridge.stages.context import Context


def adopt_pag(pag: Pag, constraints: Constraints, context: Context) -> WorkingGraph:
    graph = WorkingGraph(pag, constraints)
    context.versions.update(pag.versions)
    for a, b in graph.edges():
        graph.decisions[a, b] = Decision("fci", "No conditioning set separates the pair.")
        if 3 in (graph.marks[a, b], graph.marks[b, a]) and graph.undetermined(a, b):
            graph.reopen(a, b, graph.decisions[a, b])
    return graph
