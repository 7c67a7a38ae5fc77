"""A partial ancestral graph as Stage I hands it over.

Marks use pcalg's ``amat.pag`` coding: ``marks[i, j]`` is the mark at **j** on the edge i-j.
"""

from dataclasses import dataclass, field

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


@dataclass
class Pag:
    marks: Ints
    #: Separating sets by `pair`, as far as the engine reports them.
    sepsets: dict[Pair, frozenset[int]] = field(default_factory=dict)
    #: Unshielded triples (a, middle, c), a < c, that a conservative search left open.
    ambiguous: set[tuple[int, int, int]] = field(default_factory=set)
    #: The software that produced it, such as ``{"tetrad": "7.6.3", "java": "25"}``.
    versions: dict[str, str] = field(default_factory=dict)

    def moved(self, to: list[int]) -> "Pag":
        """The same PAG with each column i at ``to[i]``."""
        origin = np.argsort(to)
        return Pag(
            self.marks[np.ix_(origin, origin)],
            {pair(to[a], to[b]): frozenset(to[c] for c in s) for (a, b), s in self.sepsets.items()},
            {(min(to[a], to[c]), to[b], max(to[a], to[c])) for a, b, c in self.ambiguous},
            self.versions,
        )
