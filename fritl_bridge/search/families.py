"""The score of a variable with its parents, and the best parents among some candidates.

Sets of variables are the bits of an integer, since an order search asks about millions of them.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.design import Column
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms import regress
from fritl_bridge.model.regression import PROMISING, Regression
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.stats.compiled import compiled

#: How many orders of each candidate's basis the score tests look at.
SCREENED_ORDERS = 3
#: Growth stops after this many promising parents in a row have not paid.
MAX_DISAPPOINTMENTS = 2


class Family(NamedTuple):
    score: float
    equation: Equation
    parents: int
    #: The parents that may not be worth their price.
    doubtful: tuple[int, ...]
    #: The other variables that may be, the most promising first; and the same as bits.
    wishes: tuple[int, ...]
    wished: int


def bits(variables: Iterable[int]) -> int:
    return sum(1 << int(v) for v in variables)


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
        size, rows = space.data.shape
        screened = [space.design.column(v).curves[:SCREENED_ORDERS] for v in range(size)]
        self._screened = np.concatenate(screened, dtype=np.float32)
        stacked = np.concatenate(screened)
        self._gram = stacked @ stacked.T / rows
        self._required = [bits(np.flatnonzero(column)) for column in space.constraints.required.T]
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
            found = regress(space.design, space.prices, effect, members(parents))
            doubtful = tuple(a for a in found.doubtful if not self._required[effect] >> a & 1)
            wishes = self._wishes(effect, found)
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

    def _wishes(self, effect: int, found: Regression) -> tuple[int, ...]:
        space, prices = self.space, self.space.prices
        closed = space.constraints.forbidden[:, effect].copy()
        closed[[effect, *found.equation.parents]] = True
        if closed.all():
            return ()
        factors = (term.factors[0] for term in found.equation.mean_terms if len(term.factors) == 1)
        inside = [a * SCREENED_ORDERS + order for a, order in factors if order < SCREENED_ORDERS]
        slopes = np.atleast_2d(found.mean_slopes).astype(np.float32)
        pulls = (self._screened @ slopes.T).astype(float)
        pulls /= np.sqrt(2 * np.einsum("ij,ij->i", slopes, slopes) + 1e-30)
        surplus = _surplus(self._gram, np.array(inside, dtype=np.int64), pulls, prices.by_grade)
        if prices.slack is not None:
            surplus -= PROMISING * prices.slack[:, effect]
        if space.design.exogenous:
            # A condition may change nothing but the spread.
            widening = found.spread_slopes.astype(np.float32)
            gain = (self._screened[::SCREENED_ORDERS] @ widening) ** 2 / (
                2 * widening @ widening + 1e-30
            )
            surplus = np.maximum(
                surplus, (gain - PROMISING * prices.by_grade[:2].sum()) * space.given
            )
        surplus[closed] = 0
        wished = np.flatnonzero(surplus > 0)
        return tuple(wished[np.argsort(-surplus[wished], kind="stable")].tolist())


@compiled
def _surplus(gram: Floats, inside: Ints, pulls: Floats, prices: Floats) -> Floats:
    """By how much each candidate promises to exceed its price, beyond the regressors inside."""
    size = len(gram)
    left, factors = np.ones(size), np.zeros((len(inside), size))
    for i in range(len(inside)):
        at, factor = inside[i], factors[i]
        rate = max(left[at], 1e-12) ** -0.5
        for j in range(size):
            factor[j] = gram[at, j] * rate
        for k in range(i):
            overlap = factors[k, at] * rate
            for j in range(size):
                factor[j] -= overlap * factors[k, j]
        for level in range(pulls.shape[1]):
            own = pulls[at, level] * rate
            for j in range(size):
                pulls[j, level] -= own * factor[j]
        for j in range(size):
            left[j] -= factor[j] ** 2
    best = np.zeros(size // SCREENED_ORDERS)
    for cause in range(len(best)):
        total = 0.0
        for order in range(SCREENED_ORDERS):
            at = cause * SCREENED_ORDERS + order
            for level in range(pulls.shape[1]):
                total += pulls[at, level] ** 2 / max(left[at], 1e-9)
            total -= PROMISING * prices[order]
            best[cause] = max(best[cause], total)
    return best
