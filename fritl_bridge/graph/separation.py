"""The conditional independences that a graph with latents implies."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.graph.constraints import reachable

#: A bound on the work: every subset of so many possible causes may have to be tested.
MOST_POSSIBLE_CAUSES = 8


class Independence(NamedTuple):
    """Of ``source`` and ``target`` given some columns. An edge from the source would undo it."""

    source: int
    target: int
    given: tuple[int, ...]


#: Independences of which at least one holds. There are several only if some directions are open.
Claim = tuple[Independence, ...]


def parents_of(edges: Bools, members: Bools) -> Bools:
    """Here and below, matrices are causes by effects, and sets are masks. Both may be stacked."""
    used = np.flatnonzero(members if members.ndim == 1 else members.any(axis=0))
    return np.asarray((edges[..., used] & members[..., None, used]).any(axis=-1))


def district(siblings: Bools, v: int, within: Bools) -> Bools:
    """The variable, and those ``within`` that a chain of latents joins it to."""
    found = np.zeros_like(within)
    found[..., v] = True
    while (more := parents_of(siblings, found) & within & ~found).any():
        found |= more
    return found


def pillow(edges: Bools, members: Bools) -> Bools:
    """A district with its parents. It screens each member off from the other variables of an
    ancestral set that has no child of that member (Richardson 2003)."""
    return members | parents_of(edges, members)


@dataclass(frozen=True, eq=False)
class MixedGraph:
    #: Causes by effects.
    arrows: Bools
    #: The children of each latent.
    latents: tuple[frozenset[int], ...]
    #: Symmetric: the edges that may point either way.
    open: Bools
    #: The first so many columns are variables. Nothing is claimed of what causes the others.
    size: int

    @cached_property
    def ancestry(self) -> Bools:
        return reachable(self.arrows)

    def with_edge(self, source: int, target: int) -> "MixedGraph":
        arrows = self.arrows.copy()
        arrows[source, target] = True
        return replace(self, arrows=arrows)

    def without_edge(self, source: int, target: int) -> "MixedGraph":
        kept = np.ones_like(self.arrows)
        kept[source, target] = kept[target, source] = False
        return replace(self, arrows=self.arrows & kept, open=self.open & kept)

    def unlinked(self) -> Iterator[tuple[int, int]]:
        """The pairs with neither an edge nor a latent. The second is a variable."""
        linked = self.arrows | self.arrows.T | self.open
        for a, b in combinations(range(len(linked)), 2):
            if a < self.size and not (linked[a, b] or any({a, b} <= one for one in self.latents)):
                yield (a, b) if b < self.size else (b, a)

    def claims(self, a: int, b: int) -> list[Claim]:
        """What the lack of an edge implies: a claim for each direction that the edge could have.

        There is none if no set of measured variables separates the two.
        """
        sides = [(u, v) for u, v in ((a, b), (b, a)) if v < self.size and not self.ancestry[v, u]]
        if self.open.any():
            options = [self._possible_separators(*side) for side in sides]
            return [sum(options, ())] if all(options) else []
        found: list[Claim] = []
        for source, target in sides:
            earlier = self.ancestry[:, [source, target]].any(axis=1)
            given = self.blanket(target, {source, *np.flatnonzero(earlier).tolist()})
            if source not in given:
                found.append((Independence(source, target, given),))
        return found

    @cached_property
    def siblings(self) -> Bools:
        found = np.zeros_like(self.arrows)
        for children in map(list, self.latents):
            found[np.ix_(children, children)] = True
        return found

    def blanket(self, v: int, earlier: Collection[int]) -> tuple[int, ...]:
        """What screens v off from the rest of ``earlier``, an ancestral set with no child of v."""
        within = np.zeros(len(self.arrows), dtype=bool)
        within[[*earlier]] = True
        found = pillow(self.arrows, district(self.siblings, v, within))
        return tuple(a for a in np.flatnonzero(found).tolist() if a != v)

    def _possible_separators(self, source: int, target: int) -> Claim:
        """Every set that could be the target's blanket, however the open edges point."""
        joined = district(self.siblings, target, ~self.ancestry[target])
        parents = self.blanket(target, ())
        near = np.flatnonzero(pillow(self.arrows | self.open, joined)).tolist()
        pool = sorted({*near} - {target, *parents})
        if source in (*pool, *parents) or len(pool) > MOST_POSSIBLE_CAUSES:
            return ()
        subsets = (own for count in range(len(pool), -1, -1) for own in combinations(pool, count))
        return tuple(Independence(source, target, (*sorted(parents + own),)) for own in subsets)
