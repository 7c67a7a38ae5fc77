"""Rows of nodes, causes above effects, in an order that lets few edges cross.

These are the first steps of Sugiyama's method. An edge that passes a row gets a slot of its own in
that row, which is what later keeps it clear of the nodes.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import networkx as nx
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

#: Restarts of the ordering are shared out so that they handle about this many slots in all.
ORDERING_BUDGET = 2400
MOST_RESTARTS = 40
SWEEPS = 8


@dataclass(frozen=True)
class Layers:
    #: Slots from left to right. The first numbers are the nodes; the others are passing edges.
    rows: list[list[int]]
    #: The slots that each edge visits, from top to bottom.
    chains: list[list[int]]


def arrange(size: int, edges: Sequence[tuple[int, int]], pointed: Sequence[bool]) -> Layers:
    """Layers for the nodes that have edges. A ``pointed`` edge runs down, unless in a cycle."""
    downward = _downward(size, edges, pointed)
    ranks = _ranks(size, downward)
    chains = []
    for top, bottom in downward:
        passed = range(ranks[top] + 1, ranks[bottom])
        chains.append([top, *range(len(ranks), len(ranks) + len(passed)), bottom])
        ranks += passed
    rows: list[list[int]] = [[] for _ in range(max(ranks, default=0) + 1)]
    for slot in sorted({slot for chain in chains for slot in chain}):
        rows[ranks[slot]].append(slot)
    return Layers(_Ordering(len(ranks), chains).best([row for row in rows if row]), chains)


def _downward(
    size: int, edges: Sequence[tuple[int, int]], pointed: Sequence[bool]
) -> list[tuple[int, int]]:
    """Each edge as (upper, lower), with no cycle among them."""
    dag = nx.empty_graph(size, nx.DiGraph)
    oriented = list(edges)
    for index, (a, b) in enumerate(edges):
        if pointed[index]:
            oriented[index] = (b, a) if nx.has_path(dag, b, a) else (a, b)
            dag.add_edge(*oriented[index])
    for index, (a, b) in enumerate(edges):
        if not pointed[index]:
            # Either way will do, so take the one that adds fewer rows.
            options = [ends for ends in ((a, b), (b, a)) if not nx.has_path(dag, *ends[::-1])]
            oriented[index] = min(options, key=lambda ends: _longest_path_with(dag, *ends))
            dag.add_edge(*oriented[index])
    return oriented


def _longest_path_with(dag: nx.DiGraph, top: int, bottom: int) -> int:
    sides = (nx.ancestors(dag, top) | {top}, nx.descendants(dag, bottom) | {bottom})
    return sum(len(list(nx.topological_generations(dag.subgraph(side).copy()))) for side in sides)


def _ranks(size: int, downward: list[tuple[int, int]]) -> list[int]:
    """The rows that make the edges shortest. The program's corners are all whole numbers."""
    if not downward:
        return [0] * size
    count = len(downward)
    entries = (np.tile([1.0, -1.0], count), (np.arange(count).repeat(2), np.ravel(downward)))
    rises = coo_array(entries, shape=(count, size))
    # The small constant lifts every part of the graph to the top.
    cost = -rises.sum(axis=0) + 1 / (size + 1)
    solution = linprog(cost, A_ub=rises, b_ub=-np.ones(count), method="highs-ds")
    return [round(rank) for rank in solution.x]


class _Ordering:
    """Barycentre sweeps and swaps of neighbours, from several seeded starts."""

    def __init__(self, slots: int, chains: list[list[int]]) -> None:
        self.above: list[list[int]] = [[] for _ in range(slots)]
        self.below: list[list[int]] = [[] for _ in range(slots)]
        for chain in chains:
            for upper, lower in pairwise(chain):
                self.below[upper].append(lower)
                self.above[lower].append(upper)
        self.place = [0] * slots

    def best(self, rows: list[list[int]]) -> list[list[int]]:
        shuffler = random.Random(0)
        fewest, best = float("inf"), rows
        for _ in range(min(MOST_RESTARTS, 1 + ORDERING_BUDGET // max(len(self.place), 1))):
            for row in rows:
                self._number(row)
            for sweep in range(SWEEPS):
                self._sweep(rows, downwards=sweep % 2 == 0)
                self._swap(rows, ties=sweep % 4 >= 2)
                if (crossings := self._crossings(rows)) < fewest:
                    fewest, best = crossings, [row.copy() for row in rows]
                if not fewest:
                    return best
            for row in rows:
                shuffler.shuffle(row)
        return best

    def _number(self, row: list[int]) -> None:
        for place, slot in enumerate(row):
            self.place[slot] = place

    def _sweep(self, rows: list[list[int]], downwards: bool) -> None:
        linked = self.above if downwards else self.below
        for row in rows if downwards else rows[::-1]:
            centres = {
                slot: sum(self.place[other] for other in linked[slot]) / len(linked[slot])
                for slot in row
                if linked[slot]
            }
            ordered = iter(sorted(centres, key=centres.__getitem__))
            row[:] = [next(ordered) if slot in centres else slot for slot in row]
            self._number(row)

    def _swap(self, rows: list[list[int]], ties: bool) -> None:
        """Swap neighbours while that helps. Swapping ``ties`` too gets out of some dead ends."""
        for _ in range(SWEEPS):
            improved = False
            for row in rows:
                for place in range(len(row) - 1):
                    left, right = row[place : place + 2]
                    gain = self._gain(left, right)
                    if gain > 0 or (ties and gain == 0):
                        row[place : place + 2] = right, left
                        self.place[left], self.place[right] = place + 1, place
                        improved |= gain > 0
            if not improved:
                return

    def _gain(self, left: int, right: int) -> int:
        """How many crossings swapping these neighbours would remove."""
        place = self.place
        return sum(
            (place[a] > place[b]) - (place[a] < place[b])
            for linked in (self.above, self.below)
            for a, b in product(linked[left], linked[right])
        )

    def _crossings(self, rows: list[list[int]]) -> int:
        total = 0
        for row in rows:
            ends = np.array([p for s in row for p in sorted(self.place[b] for b in self.below[s])])
            total += int(np.triu(ends[:, None] > ends).sum())
        return total
