"""Maximal cliques. Every run needs them, and importing networkx would take longer than they do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence


def maximal_cliques(edges: Iterable[Sequence[int]]) -> Iterator[list[int]]:
    """Each in rising order, by the method of Bron and Kerbosch with a pivot."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for a, b in edges:
        if a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    # A clique, the nodes that may extend it, and those whose extensions are already covered.
    waiting: list[tuple[list[int], set[int], set[int]]] = [([], set(neighbours), set())]
    while waiting:
        clique, candidates, covered = waiting.pop()
        if not candidates:
            if clique and not covered:
                yield sorted(clique)
            continue
        pivot = max(sorted(candidates | covered), key=lambda v: len(candidates & neighbours[v]))
        branches = []
        for v in sorted(candidates - neighbours[pivot]):
            branches.append(([*clique, v], candidates & neighbours[v], covered & neighbours[v]))
            candidates.remove(v)
            covered.add(v)
        waiting += reversed(branches)
