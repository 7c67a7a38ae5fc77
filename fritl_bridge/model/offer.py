"""The terms that an equation may take, and the score tests that say which are worth a fit."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.column import BLOCK
from fritl_bridge.model.design import Design
from fritl_bridge.model.terms import CURVE_ORDERS, FITTED_MEAN, Term, menu_for
from fritl_bridge.stats.compiled import compiled, subroutine
from fritl_bridge.stats.lanes import LANES, load, total, zeros
from fritl_bridge.stats.matrices import dot

#: A term is fitted if a score test forecasts this share of its penalty. The test ignores the
#: other terms, and so falls short where they overlap.
PROMISING = 0.6
#: The row of a table of terms that is 1 for a real row, and 0 in the padding.
ONES = 0


class Offer(NamedTuple):
    """As compiled code reads them: the further indicators of categorical causes, then a `Menu`."""

    #: Every term is the product of two rows of `Design.bank`, but for those of the fitted mean.
    factors: Ints
    #: How many of the first terms come with the edges, and how many belong to the mean.
    fixed: int
    means: int
    needs: Bools
    costs: Floats
    chosen: Bools
    offered: Bools
    gains: Floats

    @classmethod
    def with_room(cls, causes: int, indicators: int) -> "Offer":
        menu = menu_for(causes)
        count = indicators + len(menu.terms)
        (costs, gains), needs = np.zeros((2, count)), np.eye(count, dtype=bool)
        chosen, offered = np.zeros((2, count), dtype=bool)
        needs[indicators:, indicators:] = menu.needs
        sizes = indicators + causes, indicators + menu.means
        return cls(np.full((count, 2), ONES), *sizes, needs, costs, chosen, offered, gains)

    def fill(self, design: Design, costs: Floats, causes: list[int]) -> None:
        """``costs`` are those of a term of each grade."""
        menu, first = menu_for(len(causes)), self.fixed - len(causes)
        starts = np.array([1 + BLOCK * a for a in causes] + [ONES])
        np.add(starts[menu.causes], _places_in_blocks(len(causes)), out=self.factors[first:])
        self.costs[first:], self.costs[: self.fixed] = costs[menu.grades], 0.0
        if first:
            self.factors[:first, 0] = [row for a in causes for row in design.indicator_rows[a]]
            for at, a in enumerate(causes):
                if design.indicator_rows[a]:
                    self.costs[self.fixed + at :: len(causes)][: CURVE_ORDERS - 1] = np.inf

    @classmethod
    @lru_cache(maxsize=64)
    def kept(cls, thread: int, causes: int, indicators: int) -> "Offer":
        """With only the edges' terms chosen. Each thread uses its own again."""
        offer = cls.with_room(causes, indicators)
        offer.chosen[: offer.fixed] = True
        return offer

    def promising(self, bank: Floats, slopes: Floats) -> Ints:
        """The places of the curves and products that score tests speak for, each after those that
        it presupposes. ``slopes`` are predictors by rows, in a fit without any."""
        pulls = np.zeros((len(slopes), bank.shape[1]))
        pulls[:, : slopes.shape[1]] = slopes
        _screen(bank, self, (0, self.means), pulls, (0, len(slopes)))
        return self.offered[self.fixed :].nonzero()[0] + self.fixed

    def terms(self, design: Design, causes: list[int], places: Iterable[int]) -> list[Term]:
        indicators, menu = design.edge_terms(causes)[len(causes) :], menu_for(len(causes))
        first = len(indicators)
        return [
            indicators[at] if at < first else menu.terms[at - first].renamed(causes)
            for at in places
        ]


@cache
def _places_in_blocks(causes: int) -> Ints:
    places = (
        [order + CURVE_ORDERS * term.dispersion for a, order in term.factors if a != FITTED_MEAN]
        for term in menu_for(causes).terms
    )
    return np.array([[*own, 0, 0][:2] for own in places])


@compiled
def fill_regressors(bank: Floats, factors: Ints, places: Ints, out: Floats) -> None:
    """The centred values of the terms at these places of an offer."""
    rows = out.shape[1]
    for i, at in enumerate(places):
        a, b = factors[at, 0], factors[at, 1]
        centre = dot(bank, a, bank, b) / rows if b != ONES else 0.0
        for t in range(rows):
            out[i, t] = bank[a, t] * bank[b, t] - centre


@subroutine
def screen(
    table: Floats, offer: Offer, terms: tuple[int, int], slopes: Floats, levels: tuple[int, int]
) -> None:
    """In a range of terms, offer the chosen, those worth a try, and all that they presuppose.

    The forecasts come from score tests on a range of the slopes, and ignore the other terms.
    """
    factors, _, means, needs, costs, chosen, offered, gains = offer
    for at in range(terms[0], terms[1]):
        gains[at], offered[at] = 0.0, chosen[at]
    for level in range(levels[0], levels[1]):
        variance, rows = dot(slopes, level, slopes, level), dot(table, ONES, table, ONES)
        for at in range(terms[0], terms[1]):
            a, b = factors[at, 0], factors[at, 1]
            if chosen[at]:
                continue
            if at < means and b == ONES:
                pull, squares = dot(table, a, slopes, level), variance
            else:
                centre = 0.0 if at < means else dot(table, a, table, ONES) / rows
                sums = squared = zeros(table)
                for t in range(0, table.shape[1], LANES):
                    share = (
                        (load(table, a, t) - centre) * load(table, b, t) * load(slopes, level, t)
                    )
                    sums, squared = sums + share, squared + share * share
                pull, squares = total(sums), total(squared)
            gains[at] += pull * pull / (2 * squares + 1e-300)
    for i in range(terms[0], terms[1]):
        if gains[i] > PROMISING * costs[i]:
            surplus = 0.0
            for j in range(terms[0], i + 1):
                if needs[i, j] and not chosen[j]:
                    surplus += gains[j] - PROMISING * costs[j]
            for j in range(terms[0], i + 1):
                if needs[i, j] and surplus > 0:
                    offered[j] = True


_screen = compiled(screen)
