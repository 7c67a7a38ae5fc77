"""A partial ancestral graph as Stage I hands it over.

Marks use pcalg's ``amat.pag`` coding: ``marks[i, j]`` is the mark at **j** on the edge i-j.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Ints

NONE, CIRCLE, ARROW, TAIL = 0, 1, 2, 3

Pair = tuple[int, int]


def pair(a: int, b: int) -> Pair:
    """The key of an unordered pair."""
    return (a, b) if a < b else (b, a)


def edge_symbol(near: int, far: int) -> str:
    """Tetrad's three characters for an edge with these marks, such as ``o->``."""
    return f"{' o<-'[near]}-{' o>-'[far]}"


class PairTest(NamedTuple):
    given: frozenset[int]
    #: NaN if the engine could not compute it.
    p_value: float


@dataclass
class Pag:
    marks: Ints
    #: Separating sets by `pair`, as far as the engine reports them.
    sepsets: dict[Pair, frozenset[int]] = field(default_factory=dict)
    #: Unshielded triples (a, middle, c), a < c, that a conservative search left open.
    ambiguous: set[tuple[int, int, int]] = field(default_factory=set)
    #: The software that produced it, such as ``{"tetrad": "7.6.3", "java": "25"}``.
    versions: dict[str, str] = field(default_factory=dict)
    #: For each `pair`, the test that separates it, or the one that comes nearest to doing so.
    tests: dict[Pair, PairTest] = field(default_factory=dict)
    #: The name of the independence test that ran.
    test: str | None = None
    #: Whether the search was told to run Possible-D-SEP, if it has that step.
    after_possible_dsep: bool = False
    #: How the search departed from a plain one, in sentences for the user.
    notes: list[str] = field(default_factory=list)

    def moved(self, to: list[int]) -> "Pag":
        """The same PAG with each column i at ``to[i]``."""
        origin = np.argsort(to)

        def each(columns: frozenset[int]) -> frozenset[int]:
            return frozenset(to[c] for c in columns) if columns else columns

        return replace(
            self,
            marks=self.marks[np.ix_(origin, origin)],
            sepsets={pair(to[a], to[b]): each(given) for (a, b), given in self.sepsets.items()},
            ambiguous={(min(to[a], to[c]), to[b], max(to[a], to[c])) for a, b, c in self.ambiguous},
            tests={
                pair(to[a], to[b]): PairTest(each(given), p_value)
                for (a, b), (given, p_value) in self.tests.items()
            },
        )
