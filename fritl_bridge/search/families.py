"""The score of a variable with its parents, and the best parents among some candidates.

Sets of variables are the bits of an integer, since an order search asks about millions of them.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from fritl_bridge.base.arrays import Bools
from fritl_bridge.model.design import Column
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms import regress
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.wishes import Screen

#: Growth stops after this many promising parents in a row have not paid.
MAX_DISAPPOINTMENTS = 2


class Family(NamedTuple):
    score: float
    equation: Callable[[], Equation]
    parents: int
    #: The parents that may not be worth their price.
    doubtful: tuple[int, ...]
    #: The other variables that may be, the most promising first; and the same as bits.
    wishes: tuple[int, ...]
    wished: int


def bits(variables: Iterable[int]) -> int:
    return sum([1 << v for v in variables])


def bits_by_column(matrix: Bools) -> list[int]:
    return [bits(column.nonzero()[0].tolist()) for column in matrix.T]


def members(bitset: int) -> list[int]:
    found = []
    while bitset:
        lowest = bitset & -bitset
        found.append(lowest.bit_length() - 1)
        bitset ^= lowest
    return found


class Families:
    def __init__(
        self, space: SearchSpace, known: dict[tuple[int, int], Family] | None = None
    ) -> None:
        self.space, self._known = space, known or {}
        self._screen, rows = Screen(space), space.data.shape[1]
        self._required = bits_by_column(space.constraints.required)
        self._most_parents = max(rows // 10, 2)

    def with_columns(self, changed: dict[int, Column]) -> "Families":
        """After some columns have changed scale. What does not involve them is kept."""
        stale = bits(changed)
        known = {key: f for key, f in self._known.items() if not (1 << key[0] | key[1]) & stale}
        return Families(replace(self.space, design=self.space.design.with_columns(changed)), known)

    def with_slack(self, slack: float) -> "Families":
        return self if slack == self.space.slack else Families(replace(self.space, slack=slack))

    def fit(self, effect: int, parents: int) -> Family:
        if (family := self._known.get((effect, parents))) is None:
            space = self.space
            space.tick()
            causes, required = members(parents), self._required[effect]
            found = regress(space.design, space.prices, effect, causes)
            doubtful = tuple([a for a in found.doubtful if not required >> a & 1])
            wishes = self._screen.wishes(effect, causes, found)
            family = Family(found.score, found.equation, parents, doubtful, wishes, bits(wishes))
            self._known[effect, parents] = family
        return family

    def best(self, effect: int, allowed: int, start: int = 0) -> Family:
        """Grow and shrink from the parents in ``start`` that are allowed."""
        family = self.fit(effect, start & allowed | self._required[effect])
        while (better := self._step(effect, family, allowed)) is not None:
            family = better
        return family

    def without(self, effect: int, allowed: int, family: Family, cause: int) -> Family:
        """The best parents that lack this one, where another variable may take its place."""
        return self.best(effect, allowed & ~(1 << cause), family.parents)

    def _step(self, effect: int, family: Family, allowed: int) -> Family | None:
        changes = [*family.doubtful]
        if family.wished & allowed and family.parents.bit_count() < self._most_parents:
            changes = [a for a in family.wishes if allowed >> a & 1][:MAX_DISAPPOINTMENTS] + changes
        for cause in changes:
            trial = self.fit(effect, family.parents ^ 1 << cause)
            if trial.score > family.score:
                return trial
        return None
