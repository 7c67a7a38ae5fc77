"""Tetrad's FCI through JPype."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from fritl_bridge.arrays import Floats
from fritl_bridge.deadline import Deadline
from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, Pag
from fritl_bridge.runtimes.jvm import java_class, run_stoppable
from fritl_bridge.settings import Settings

MARKS = {"CIRCLE": CIRCLE, "ARROW": ARROW, "TAIL": TAIL}


def tetrad(name: str) -> Any:
    return java_class(f"edu.cmu.tetrad.{name}")


def search(values: Floats, names: Sequence[str], settings: Settings, deadline: Deadline) -> Pag:
    nodes = java_class("java.util.ArrayList")([tetrad("data.ContinuousVariable")(n) for n in names])
    import jpype

    box = tetrad("data.VerticalDoubleDataBox")(jpype.JArray.of(np.ascontiguousarray(values.T)))
    test = tetrad("search.test.IndTestFisherZ")(
        tetrad("data.BoxDataSet")(box, nodes), settings.alpha
    )
    # Every key of this cache hashes to 1, so a search takes time quadratic in its tests.
    cache = test.getClass().getDeclaredField("facts")
    cache.setAccessible(True)
    cache.set(test, java_class("org.apache.commons.collections4.map.LRUMap")(1))
    fci = tetrad("search.Fci")(test)
    fci.setCompleteRuleSetUsed(True)
    fci.setDepth(-1 if settings.depth is None else settings.depth)
    fci.setPossibleMsepSearchDone(settings.runs_possible_dsep(len(names)))
    # Possible-D-SEP never looks at the interrupt flag; without its cache the next test throws.
    graph = run_stoppable(fci.search, lambda: cache.set(test, None), deadline)
    column = {name: index for index, name in enumerate(names)}
    pag = Pag(np.zeros((len(names), len(names)), dtype=np.int8))
    for edge in graph.getEdges():
        a, b = column[str(edge.getNode1().getName())], column[str(edge.getNode2().getName())]
        pag.marks[b, a] = MARKS[str(edge.getEndpoint1().name())]
        pag.marks[a, b] = MARKS[str(edge.getEndpoint2().name())]
    sepsets = fci.getSepsets()
    for a, b in combinations(range(len(names)), 2):
        if not pag.marks[a, b] and (found := sepsets.get(nodes[a], nodes[b])) is not None:
            pag.sepsets[a, b] = frozenset(column[str(node.getName())] for node in found)
    return pag
