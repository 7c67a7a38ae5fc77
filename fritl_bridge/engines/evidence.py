"""The test behind each pair of a PAG, which no engine reports in full.

A pair without an edge rests on its separating set. A pair with an edge is only as firm as the
largest p-value among the tests that it passed, which include every subset of the final neighbours
of either end.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations, islice
from statistics import NormalDist

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.base.wording import counted
from fritl_bridge.engines.problem import Problem
from fritl_bridge.graph.pag import Pag, Pair, PairTest, pair

#: Two columns, then those that are given.
Question = tuple[int, ...]
PValues = Callable[[Sequence[Question]], Iterable[float]]

#: The most sets that are tried for one pair, the smallest first. A hub has too many.
MOST_SETS = 256
#: With more pairs than this, a result leaves out those that the empty set separates.
MOST_PAIRS = 5000


class GuardedTest:
    """An engine's test, which gives NaN where it cannot be run. The engines take that for
    independence, so a search is told 0 instead, which keeps the edge."""

    def __init__(self, test: Callable[..., float]) -> None:
        self.test = test
        self.known: dict[Question, float] = {}

    def p_value(self, a: int, b: int, *given: int) -> float:
        if (key := (*pair(a, b), *sorted(given))) not in self.known:
            self.known[key] = float(self.test(a, b, *given))
        return self.known[key]

    def for_search(self, *question: int) -> float:
        return 0.0 if math.isnan(p_value := self.p_value(*question)) else p_value

    def p_values(self, questions: Sequence[Question]) -> list[float]:
        return [self.p_value(*question) for question in questions]

    def notes(self) -> list[str]:
        return unrun_notes(sum(map(math.isnan, self.known.values())))


def unrun_notes(count: int) -> list[str]:
    note = (
        f"Stage I could not run {counted(count, 'test')}, for too few rows in the cells of the "
        "table. Those removed no edge, so some edges may be left that more rows would remove."
    )
    return [note] if count else []


def fisher_z(problem: Problem) -> PValues:
    """Fisher Z on the correlations, which is the same in every engine."""

    def p_values(questions: Sequence[Question]) -> Iterable[float]:
        found = np.empty(len(questions))
        by_size = defaultdict(list)
        for number, question in enumerate(questions):
            by_size[len(question)].append(number)
        for size, numbers in by_size.items():
            columns = np.array([questions[number] for number in numbers])
            blocks = problem.correlation[columns[:, :, None], columns[:, None, :]]
            with np.errstate(all="ignore"):
                for last in range(size - 1, 1, -1):
                    slopes = blocks[:, :last, last:] / blocks[:, last:, last:]
                    blocks = blocks[:, :last, :last] - slopes * blocks[:, last:, :last]
                strength = np.abs(blocks[:, 0, 1]) / np.sqrt(blocks[:, 0, 0] * blocks[:, 1, 1])
                z = np.arctanh(np.minimum(strength, 1)) * np.sqrt(problem.rows - size - 1.0)
            found[numbers] = list(map(math.erfc, (z / np.sqrt(2)).tolist()))
        return found.tolist()

    return p_values


def clearly_uncorrelated(problem: Problem) -> Bools:
    """The pairs that Fisher Z separates by the empty set, however an engine rounds."""
    critical = -NormalDist().inv_cdf(problem.settings.alpha / 2) - 1e-6
    return np.abs(problem.correlation) < math.tanh(critical / math.sqrt(problem.rows - 3))


def pair_tests(pag: Pag, problem: Problem, p_values: PValues) -> dict[Pair, PairTest]:
    """For each pair, the test of its separating set, or else the one with the largest p-value."""
    sepsets = pag.sepsets
    if problem.is_start and math.comb(len(pag.marks), 2) > MOST_PAIRS:
        sepsets = {ends: given for ends, given in sepsets.items() if given}
    reported = [(*ends, *sorted(given)) for ends, given in sepsets.items()]
    tests = {
        ends: PairTest(given, p_value)
        for (ends, given), p_value in zip(sepsets.items(), p_values(reported), strict=True)
    }
    neighbours = [np.flatnonzero(row).tolist() for row in pag.marks]
    open_pairs = [
        ends for ends in combinations(range(len(neighbours)), 2) if ends not in pag.sepsets
    ]
    for smallest, largest in ((0, 1), (1, MOST_SETS)):
        questions = [
            (a, b, *given)
            for a, b in open_pairs
            for given in islice(neighbour_sets(a, b, neighbours, problem), smallest, largest)
        ]
        for (a, b, *given), p_value in zip(questions, p_values(questions), strict=True):
            if (a, b) not in tests or p_value > tests[a, b].p_value:
                tests[a, b] = PairTest(frozenset(given), p_value)
        alpha = problem.settings.alpha
        open_pairs = [e for e in open_pairs if pag.marks[e] or not tests[e].p_value > alpha]
    return tests


def neighbour_sets(
    a: int, b: int, neighbours: Sequence[Sequence[int]], problem: Problem
) -> Iterator[tuple[int, ...]]:
    """Each subset of either end's other neighbours, up to the search's depth, smallest first."""
    sides = [[c for c in neighbours[end] if c not in (a, b)] for end in (a, b)]
    depth, first = problem.settings.depth, set(sides[0])
    for size in range(1 + min(max(map(len, sides)), len(neighbours) if depth is None else depth)):
        others = (given for given in combinations(sides[1], size) if not first.issuperset(given))
        yield from chain(combinations(sides[0], size), others)
