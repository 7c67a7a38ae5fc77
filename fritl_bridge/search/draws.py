"""Drawing graphs from the scored parts, and scoring what lies around the likely ones."""

import math
from collections.abc import Sequence
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.graph.constraints import lawful, reachable
from fritl_bridge.model.district import District
from fritl_bridge.model.score import WINDOW, Parents
from fritl_bridge.search.families import Families
from fritl_bridge.search.orders import climb
from fritl_bridge.search.sampler import Parts, sample

#: Over all variables. A small table gets a standard error of up to 0.02 on a probability; a wide
#: one gets fewer draws, so that the time and the size of a result stay bounded.
DRAWN_FAMILIES, LEAST_DRAWS = 24_000, 200
#: The sweeps that show which families are likely.
PILOT_DRAWS = 60
#: Bounds on the work, which are looser for fewer variables. With ten, a family is surrounded if it
#: has this share of a result's draws, in at most so many rounds.
LIKELY, ROUNDS = 0.04, 4


class Part(NamedTuple):
    variable: int
    parents: Parents
    district: District | None = None

    @property
    def latents(self) -> list[Parents]:
        """The children of each of the variable's latents."""
        factors = self.district.model.factors_of(self.variable) if self.district else ()
        return [factor.children for factor in factors]


class Draws(NamedTuple):
    parts: list[Part]
    #: Draws by variables: the number of each one's part.
    chosen: Ints

    @classmethod
    def pooled(cls, several: Sequence["Draws"]) -> "Draws":
        firsts = np.cumsum([0, *(len(one.parts) for one in several)])
        chosen = [one.chosen + first for one, first in zip(several, firsts, strict=False)]
        return cls([part for one in several for part in one.parts], np.vstack(chosen))

    def likely_districts(self) -> list[District]:
        """The likeliest first."""
        shares = self.shares
        found = (self.parts[at].district for at in np.argsort(-shares, kind="stable") if shares[at])
        return [*{id(one): one for one in found if one}.values()]

    @property
    def shares(self) -> Floats:
        return np.bincount(self.chosen.ravel(), minlength=len(self.parts)) / len(self.chosen)

    def edges(self, draw: int, size: int) -> Bools:
        found = np.zeros((size, size), dtype=bool)
        for v, parents, _ in map(self.parts.__getitem__, self.chosen[draw]):
            found[parents, v] = True
        return found

    def arrows(self, size: int) -> Floats:
        found = np.zeros((size, size))
        cells = np.array([a * size + v for v, parents, _ in self.parts for a in parents], int)
        shares = np.repeat(self.shares, [len(part.parents) for part in self.parts])
        np.add.at(found.ravel(), cells, shares)
        return found


def draw(
    families: Families, order: Sequence[int], active: Sequence[District], share: float, seed: int
) -> Draws:
    """That share of the usual number of graphs, or with 0 a pilot run.

    The chains start from ``order`` and ``active``.
    """
    size, parts, lists = families.size, [], []
    for v, scored in enumerate(families.scored):
        kept = _contenders(scored)
        parts += [Part(v, own) for own in kept]
        lists.append([(v, [a for a in own if a < size], scored[own]) for own in kept])
    districts = {**families.districts, **{one.structure: one for one in active}}
    for district in districts.values():
        cover, term = district.cover(order), families.score.district(district, order)
        parts += [
            Part(v, tuple(sorted(district.model.equations[v].parents)), district) for v in cover
        ]
        lists.append(
            [(v, [a for a in own if a < size], term / len(cover)) for v, own in cover.items()]
        )
    starts = [[*districts].index(one.structure) for one in active]
    count = int(share * max(DRAWN_FAMILIES / size, LEAST_DRAWS)) or PILOT_DRAWS
    chosen = sample(Parts.of(lists, families.constraints.tiers[:size]), order, starts, count, seed)
    is_drawn = np.bincount(chosen.ravel(), minlength=len(parts)) > 0
    return Draws([*compress(parts, is_drawn)], (is_drawn.cumsum() - 1)[chosen])


def explore(
    families: Families,
    order: Sequence[int],
    active: Sequence[District],
    rng: np.random.Generator,
    share: float,
) -> None:
    """Until the likely families are those of the round before."""
    size = len(families.score.design.data)
    for _ in range(math.ceil(_effort(families, share) * ROUNDS)):
        found = draw(families, order, active, 0, int(rng.integers(2**31)))
        likely = [
            at
            for at in _likely(families, found, share)
            if found.parts[at][:2] not in families.surrounded
        ]
        if not likely:
            return
        graphs: dict[int, tuple[Bools, Bools]] = {}
        for at in likely:
            v, parents, _ = found.parts[at]
            last = int(np.flatnonzero(found.chosen[:, v] == at)[-1])
            if last not in graphs:
                edges = found.edges(last, size)
                graphs[last] = edges, reachable(edges)
            edges, reach = graphs[last]
            # A child may become a parent, which turns its edge round. A remoter descendant may not.
            families.surround(v, parents, {*np.flatnonzero(reach[v] > edges[v]).tolist()})
        for last in sorted(graphs)[-2:]:
            inner = graphs[last][1][: families.size, : families.size]
            start = [found.parts[at].parents for at in found.chosen[last]]
            climb(families, lawful(rng.permutation(families.size).tolist(), inner), start)


def settled_share(families: Families, found: Draws, share: float) -> float:
    """Of the likely families, by weight, those whose neighbours have been scored."""
    likely = _likely(families, found, share)
    is_done = [found.parts[at][:2] in families.surrounded for at in likely]
    return float(np.average(is_done, weights=found.shares[likely])) if likely else 1.0


def _effort(families: Families, share: float) -> float:
    return share * max(10 / families.size, 0.7) ** 2


def _likely(families: Families, found: Draws, share: float) -> list[int]:
    """The parts without a latent that are worth surrounding, the likeliest first."""
    shares = found.shares
    likely = np.flatnonzero(shares >= min(LIKELY / _effort(families, share), 1 / 3)).tolist()
    return sorted((at for at in likely if not found.parts[at].district), key=lambda at: -shares[at])


def _contenders(scored: dict[Parents, float]) -> list[Parents]:
    """Best first. Left out is each set that a subset outweighs, which is open whenever it is."""
    tops: dict[Parents, float] = {}
    kept = []
    for parents in sorted(scored, key=len):
        top = own = scored[parents]
        for subset in combinations(parents, len(parents) - 1) if parents else ():
            if (other := tops.get(subset, top)) > top:
                top = other
        tops[parents] = top
        if own > top - WINDOW:
            kept.append(parents)
    return sorted(kept, key=lambda parents: (-scored[parents], parents))
