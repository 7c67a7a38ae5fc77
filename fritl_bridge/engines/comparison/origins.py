"""Where in FCI each difference between two engines' PAGs arises.

FCI removes edges given subsets of their neighbours (the skeleton), removes more given subsets of
Possible-D-SEP, makes a collider of each unshielded triple whose middle is not in the separating set
of its ends, and then applies rules. A difference is put down to the earliest of these steps at
which the two runs are seen to part for that pair.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np

from fritl_bridge.graph.named import EDGE_TYPES
from fritl_bridge.graph.pag import ARROW, TAIL, Pag, Pair, edge_symbol, pair

SKELETON, POSSIBLE_DSEP, COLLIDER, RULE = "skeleton", "possible-dsep", "collider", "rule"
ORIGINS = (SKELETON, POSSIBLE_DSEP, COLLIDER, RULE)


@dataclass(frozen=True)
class Run:
    engine: str
    pag: Pag
    #: The same search without Possible-D-SEP; ``pag`` itself if that step did not run.
    skeleton: Pag
    #: Whether the colliders follow the reported sets, and not further tests or a score.
    orients_by_sepsets: bool = True

    def adjacent(self, a: int, b: int) -> bool:
        return bool(self.pag.marks[a, b])

    def unshielded(self, a: int, middle: int, c: int) -> bool:
        joined = self.adjacent(a, middle) and self.adjacent(middle, c)
        return a != c and joined and not self.adjacent(a, c)

    def makes_collider(self, a: int, middle: int, c: int) -> bool:
        """Whether this very triple is a collider, not merely left with two arrowheads by others."""
        arrows = self.pag.marks[a, middle] == self.pag.marks[c, middle] == ARROW
        sepset = self.pag.sepsets.get(pair(a, c), ()) if self.orients_by_sepsets else ()
        settled = (min(a, c), middle, max(a, c)) not in self.pag.ambiguous
        return bool(arrows) and self.unshielded(a, middle, c) and middle not in sepset and settled


@dataclass(frozen=True)
class SeparatingSet:
    """The set that an engine reports for a pair that it left without an edge."""

    engine: str
    variables: tuple[str, str]
    given: tuple[str, ...]
    #: Of that engine's test. None if it could not compute one.
    p_value: float | None


@dataclass(frozen=True)
class Difference:
    variables: tuple[str, str]
    #: Each engine's edge, such as ``"A o-> B"``; None for no edge.
    edges: dict[str, str | None]
    #: One of `ORIGINS`.
    origin: str
    explanation: str
    separating_sets: tuple[SeparatingSet, ...] = ()
    #: Another pair whose difference leads to this one.
    follows_from: tuple[str, str] | None = None


def ordered_edge(pag: Pag, a: int, b: int) -> tuple[int, str, int]:
    """The edge as (source, symbol, target), with any single arrowhead on the right."""
    if edge_symbol(pag.marks[b, a], pag.marks[a, b]) not in (*EDGE_TYPES, "---", "--o"):
        a, b = b, a
    return a, edge_symbol(pag.marks[b, a], pag.marks[a, b]), b


def find_differences(first: Run, second: Run, names: Sequence[str]) -> list[Difference]:
    """Every pair on which the PAGs differ, those that arise earliest first."""
    tracer = _Tracer((first, second), names)
    found = [tracer.explain(*ends) for ends in tracer.differing]
    return sorted(found, key=lambda d: (ORIGINS.index(d.origin), d.follows_from is not None))


def _p_value(pag: Pag, ends: Pair) -> float | None:
    test = pag.tests.get(ends)
    return test.p_value if test and np.isfinite(test.p_value) else None


class _Tracer:
    def __init__(self, runs: tuple[Run, Run], names: Sequence[str]) -> None:
        self.runs, self.names = runs, names
        unequal = runs[0].pag.marks != runs[1].pag.marks
        self.differing = [(a, b) for a, b in np.argwhere(np.triu(unequal | unequal.T)).tolist()]

    def explain(self, a: int, b: int) -> Difference:
        first, second = self.runs
        if first.adjacent(a, b) != second.adjacent(a, b):
            return self._adjacency(a, b)
        # Each (other, at) is an edge with a different mark at its end `at`.
        ends = [e for e in ((a, b), (b, a)) if first.pag.marks[e] != second.pag.marks[e]]
        causes = [*self._collider_causes(ends), *self._rule_one_causes(ends)]
        cause = causes[0] if causes else self._later_rule(a, b)
        return replace(cause, variables=self._named(a, b), edges=self._edges(a, b))

    def _adjacency(self, a: int, b: int) -> Difference:
        keeper, remover = self.runs if self.runs[0].adjacent(a, b) else self.runs[::-1]
        sepset = remover.pag.sepsets.get(pair(a, b))
        if remover.skeleton.marks[a, b]:
            origin = POSSIBLE_DSEP
            text = f"Both keep the edge at first, and only {remover.engine}'s Possible-D-SEP step "
            text += "removes it."
            if sepset is not None and len(sepset) == 1:
                text += " Tetrad 7.6.3 and causal-learn try no set of one variable in that step."
        else:
            origin, text = SKELETON, f"Only {remover.engine}'s adjacency search removes the edge."
            lost = [
                sorted(c for c in sepset or () if not keeper.skeleton.marks[e, c]) for e in (a, b)
            ]
            if all(lost):
                gaps = [self._dash(end, gone[0]) for end, gone in zip((a, b), lost, strict=True)]
                text += (
                    f" {keeper.engine} tries only the neighbours of one end, and it dropped "
                    f"{gaps[0]} and {gaps[1]}."
                )
        return self._difference(a, b, origin, text, self._sets(a, b))

    def _collider_causes(self, ends: list[Pair]) -> Iterator[Difference]:
        """An arrowhead from a collider that the other engine does not have."""
        for (other, at), (maker, rival) in self._cases(ends):
            for third in range(len(self.names)):
                if not maker.makes_collider(other, at, third):
                    continue
                a, b, c = (self.names[node] for node in (other, at, third))
                text = f"Only {maker.engine} makes the collider {a} *-> {b} <-* {c}"
                if rival.unshielded(other, at, third):
                    text += self._why_no_collider(maker, rival, other, at, third)
                    yield self._difference(other, at, COLLIDER, text, self._sets(other, third))
                else:
                    yield self._broken_triple(rival, (other, at, third), text)

    def _why_no_collider(self, maker: Run, rival: Run, a: int, middle: int, c: int) -> str:
        if (min(a, c), middle, max(a, c)) in rival.pag.ambiguous:
            return f": {rival.engine}'s conservative check does not confirm it."
        made, refused = (run.pag.sepsets.get(pair(a, c)) for run in (maker, rival))
        name = self.names[middle]
        if made is not None and middle not in made and middle in (refused or ()):
            return f": {rival.engine}'s separating set holds {name}, and {maker.engine}'s does not."
        own_tests = [run.engine for run in self.runs if not run.orients_by_sepsets]
        if own_tests:
            return f": in {' and '.join(own_tests)}, other tests or a score decide the colliders."
        return f", although {rival.engine}'s separating set lacks {name} too."

    def _rule_one_causes(self, ends: list[Pair]) -> Iterator[Difference]:
        """R1 turns ``start *-> tail o-* head`` into ``tail --> head`` if the ends are apart."""
        for (a, b), (user, rival) in self._cases(ends):
            tail, head = (a, b) if user.pag.marks[a, b] == ARROW else (b, a)
            if (user.pag.marks[head, tail], user.pag.marks[tail, head]) != (TAIL, ARROW):
                continue
            starts = [
                start
                for start in np.flatnonzero(user.pag.marks[:, tail] == ARROW).tolist()
                if user.unshielded(start, tail, head)
            ]
            # If the rival has R1's premise too, the lack of it explains nothing.
            premises = [
                rival.unshielded(s, tail, head) and rival.pag.marks[s, tail] == ARROW
                for s in starts
            ]
            if not starts or any(premises):
                continue
            start = starts[0]
            arrow = f"{self.names[start]} *-> {self.names[tail]}"
            text = f"Rule R1 directs the edge in {user.engine}, away from {arrow}"
            if rival.unshielded(start, tail, head):
                text += f", an arrowhead that {rival.engine} lacks."
                cause = self._difference(a, b, RULE, text)
                yield replace(cause, follows_from=self._named(start, tail))
            else:
                yield replace(self._broken_triple(rival, (start, tail, head), text), origin=RULE)

    def _broken_triple(self, rival: Run, triple: tuple[int, int, int], text: str) -> Difference:
        """The triple is not unshielded in the rival, because of an edge that only one has."""
        first, second = self.runs
        ends = next(e for e in combinations(triple, 2) if first.adjacent(*e) != second.adjacent(*e))
        state = "has" if rival.adjacent(*ends) else "lacks"
        cause = self._adjacency(*ends)
        text += f", as {rival.engine} {state} the edge {self._dash(*ends)}."
        return replace(cause, explanation=text, follows_from=cause.variables)

    def _later_rule(self, a: int, b: int) -> Difference:
        first, second = self.runs
        same_start = np.array_equal(first.pag.marks != 0, second.pag.marks != 0) and all(
            first.makes_collider(x, middle, y) == second.makes_collider(x, middle, y)
            for middle, row in enumerate(first.pag.marks)
            for x, y in combinations(np.flatnonzero(row).tolist(), 2)
        )
        text = (
            "Both have the same edges and colliders, so their orientation rules, or the order "
            "in which they apply them, set these marks differently."
            if same_start
            else "Orientation rules set these marks, starting from edges or colliders that differ."
        )
        return self._difference(a, b, RULE, text)

    def _cases(self, ends: list[Pair]) -> list[tuple[Pair, tuple[Run, ...]]]:
        return [(end, runs) for end in ends for runs in permutations(self.runs)]

    def _difference(
        self, a: int, b: int, origin: str, text: str, sets: tuple[SeparatingSet, ...] = ()
    ) -> Difference:
        return Difference(self._named(a, b), self._edges(a, b), origin, text, sets)

    def _sets(self, a: int, b: int) -> tuple[SeparatingSet, ...]:
        ends = pair(a, b)
        return tuple(
            SeparatingSet(
                run.engine,
                self._named(a, b),
                tuple(self.names[c] for c in sorted(given)),
                _p_value(run.pag, ends),
            )
            for run in self.runs
            if (given := run.pag.sepsets.get(ends)) is not None
        )

    def _edges(self, a: int, b: int) -> dict[str, str | None]:
        edges: dict[str, str | None] = {run.engine: None for run in self.runs}
        for run in self.runs:
            if run.adjacent(a, b):
                source, symbol, target = ordered_edge(run.pag, *pair(a, b))
                edges[run.engine] = f"{self.names[source]} {symbol} {self.names[target]}"
        return edges

    def _named(self, a: int, b: int) -> tuple[str, str]:
        return self.names[min(a, b)], self.names[max(a, b)]

    def _dash(self, a: int, b: int) -> str:
        return " - ".join(self._named(a, b))
