"""Tetrad's BOSS and BOSS-LiNGAM, from the bundled jar."""

import jpype
import numpy as np
import pandas as pd

from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad_tests import tetrad_class
from fritl_bridge.graph.named import Edge, NamedGraph

BOSS_METHODS = ("BOSS", "BOSS-LiNGAM")
PENALTY_DISCOUNT = 2.0


def boss(method: str, data: pd.DataFrame) -> NamedGraph:
    """An edge that it leaves undirected becomes `o-o`."""
    names = {f"X{index + 1}": name for index, name in enumerate(data.columns)}
    variable = tetrad_class("data.ContinuousVariable")
    nodes = java_class("java.util.ArrayList")([variable(name) for name in names])
    columns = jpype.JArray.of(np.ascontiguousarray(data.to_numpy(float).T))
    box = tetrad_class("data.VerticalDoubleDataBox")(columns)
    table = tetrad_class("data.BoxDataSet")(box, nodes)
    score = tetrad_class("search.score.SemBicScore")(table, True)
    score.setPenaltyDiscount(PENALTY_DISCOUNT)
    search = tetrad_class("search.PermutationSearch")(tetrad_class("search.Boss")(score))
    search.setSeed(0)
    graph = search.search()
    if method == "BOSS-LiNGAM":
        graph = tetrad_class("search.BossLingam")(graph, table).search()
    edges = []
    for edge in graph.getEdges():
        a, b = edge.getNode1(), edge.getNode2()
        ends = (b, a) if edge.pointsTowards(a) else (a, b)
        kind = "-->" if edge.isDirected() else "o-o"
        edges.append(Edge(*(names[str(end.getName())] for end in ends), kind, method))
    return NamedGraph(tuple(data.columns), tuple(edges))
