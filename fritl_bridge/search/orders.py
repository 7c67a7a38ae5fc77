"""The best graph without latents, by a search over causal orders.

An order gives a graph: each variable takes the best parents among those before it. Each variable
in turn moves to its best place, as in BOSS (Andrews et al. 2023). The same moves, drawn at random
in proportion to their likelihood, then explore the graphs that fit nearly as well.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fritl_bridge.graph.pag import Pair
from fritl_bridge.model.equation import Model
from fritl_bridge.search.families import Families, Family, bits, members
from fritl_bridge.search.linear_order import lawful

MAX_SWEEPS = 12
#: A variable stops travelling after this many changes in a row that each made things worse.
PATIENCE = 4


class Place(NamedTuple):
    """Where a variable could move, what that gains, and the families that change."""

    position: int
    gain: float
    changed: dict[int, Family]


@dataclass
class Order:
    variables: list[int]
    families: dict[int, Family]

    @classmethod
    def of(cls, scores: Families, variables: Sequence[int], like: "Order | None" = None) -> "Order":
        """The nearest lawful order. Parents are chosen starting from those in ``like``."""
        order, earlier = cls(lawful(variables, scores.space.precedes), {}), 0
        for v in order.variables:
            order.families[v] = scores.best(v, earlier, like.families[v].parents if like else 0)
            earlier |= 1 << v
        return order

    @property
    def score(self) -> float:
        return sum(family.score for family in self.families.values())

    @property
    def model(self) -> Model:
        return Model({v: self.families[v].equation() for v in sorted(self.families)})

    def copy(self) -> "Order":
        return Order([*self.variables], dict(self.families))

    def move(self, variable: int, place: Place) -> None:
        self.variables.remove(variable)
        self.variables.insert(place.position, variable)
        self.families.update(place.changed)


def places(scores: Families, order: Order, variable: int) -> Iterator[Place]:
    """One place for each different graph that moving the variable gives."""
    start, precedes = order.variables.index(variable), scores.space.precedes
    before, own_bit = bits(order.variables[:start]), 1 << variable
    for forward in (False, True):
        own, earlier = order.families[variable], before
        changed: dict[int, Family] = {}
        gain, setbacks = 0.0, 0
        for position in (
            range(start + 1, len(order.variables)) if forward else range(start - 1, -1, -1)
        ):
            passed = order.variables[position]
            if precedes[(variable, passed) if forward else (passed, variable)]:
                break
            other, bit = order.families[passed], 1 << passed
            earlier ^= bit
            if forward:
                affected = other.parents & own_bit or own.wished & bit
            else:
                affected = own.parents & bit or other.wished & own_bit
            if not affected:
                continue
            allowed = earlier ^ bit if forward else earlier | own_bit
            mine = scores.best(variable, earlier, own.parents)
            theirs = scores.best(passed, allowed, other.parents)
            if mine is own and theirs is other:
                continue
            step = mine.score - own.score + theirs.score - other.score
            own, gain, changed = mine, gain + step, {**changed, variable: mine, passed: theirs}
            yield Place(position, gain, changed)
            setbacks = setbacks + 1 if step < 0 else 0
            if setbacks == PATIENCE:
                break


def improve(scores: Families, order: Order, rng: np.random.Generator) -> Order:
    """Move variables until none has a better place."""
    for _ in range(MAX_SWEEPS):
        before = order.score
        for variable in rng.permutation(np.flatnonzero(~scores.space.given)).tolist():
            best = max(places(scores, order, variable), key=lambda place: place.gain, default=None)
            if best and best.gain > 1e-6:
                order.move(variable, best)
        if order.score < before + 1e-3 and substitute(scores, order).score < before + 1e-3:
            break
    return order


def substitutes(scores: Families, order: Order) -> Iterator[tuple[Pair, Family]]:
    """For each edge, the best that its effect can do without it, in the same order."""
    earlier = 0
    for v in order.variables:
        for cause in members(order.families[v].parents):
            yield (cause, v), scores.without(v, earlier, order.families[v], cause)
        earlier |= 1 << v


def substitute(scores: Families, order: Order) -> Order:
    """Growing one parent at a time can settle on a close copy of the real cause."""
    for (_, effect), family in substitutes(scores, order):
        if family.score > order.families[effect].score:
            order.families[effect] = family
    return order


class Neighbourhood:
    """The best graph seen, and for each edge the best score of a graph that reverses it."""

    def __init__(self, best: Order) -> None:
        self.best = best
        self.reversing: dict[Pair, float] = {}

    def explore(self, scores: Families, sweeps: int, heat: float, rng: np.random.Generator) -> None:
        order = self.best.copy()
        for _ in range(sweeps):
            for variable in rng.permutation(np.flatnonzero(~scores.space.given)).tolist():
                options = list(places(scores, order, variable))
                score = order.score
                for place in options:
                    self.record({**order.families, **place.changed}, score + place.gain)
                draws = rng.gumbel(size=len(options) + 1) * heat
                draws[:-1] += [place.gain for place in options]
                if (chosen := int(draws.argmax())) < len(options):
                    order.move(variable, options[chosen])
                    if order.score > self.best.score + 1e-6:
                        former, self.best = self.best, order.copy()
                        self.record(former.families, former.score)

    def record(self, families: dict[int, Family], score: float) -> None:
        for effect, best in self.best.families.items():
            for cause in members(best.parents & ~families[effect].parents):
                if families[cause].parents >> effect & 1:
                    known = self.reversing.get((cause, effect), -np.inf)
                    self.reversing[cause, effect] = max(known, score)
