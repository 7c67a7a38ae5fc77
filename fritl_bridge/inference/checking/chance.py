"""How much of the table's dependence a graph accounts for, beside graphs made at random."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.data.canonical import canonicalize
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.graph.constraints import lawful
from fritl_bridge.graph.separation import MixedGraph
from fritl_bridge.refine.table import Table, sample_rows

SHUFFLES, MOST_ROWS = 500, 5000


class Comparison(NamedTuple):
    explained: float
    explained_at_random: float
    better_than: float


def against_chance(
    dataset: Dataset, graph: MixedGraph, order: Sequence[int], seed: int
) -> Comparison:
    """The random graphs are this one with its names shuffled. Its open edges follow ``order``.

    The measure is the score's evidence of independences, as a share of a complete graph's.
    """
    size, canonical = graph.size, canonicalize(dataset.values, dataset.categorical)
    table = Table.of(
        dataset, canonical, sample_rows(canonical.values, MOST_ROWS, dataset.clusters), False
    )
    ranks, given = table.score().ranks, tuple(range(size, len(table.names)))

    def evidence(parents: Sequence[Sequence[int]], columns: Sequence[int]) -> float:
        return sum(
            ranks.evidence(columns[v], (*sorted(columns[a] for a in own), *given))
            - ranks.evidence(columns[v], given)
            for v, own in enumerate(parents)
        )

    order = lawful(order, graph.ancestry[:size, :size])
    for a, b in np.argwhere(graph.open).tolist():
        graph = graph.with_edge(a, b) if order.index(a) < order.index(b) else graph
    blankets = (graph.blanket(v, {*order[: order.index(v)]}) for v in range(size))
    parents, rng = [[a for a in own if a < size] for own in blankets], np.random.default_rng(seed)
    own = evidence(parents, np.argsort(canonical.positions).tolist())
    others = np.array([evidence(parents, rng.permutation(size).tolist()) for _ in range(SHUFFLES)])
    whole = max(evidence([range(v) for v in range(size)], range(size)), own, 1e-9)
    explained, at_random = np.clip([own / whole, others.mean() / whole], 0, 1).tolist()
    return Comparison(explained, at_random, float(np.mean(others < own - 1e-6)))
