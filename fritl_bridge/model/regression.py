"""What every mechanism's fit returns, and the screening of terms that they share."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints, Singles
from fritl_bridge.model.design import BLOCK, Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.terms import CURVE_ORDERS, FITTED_MEAN, SPREAD_ORDERS, Term, menu_for
from fritl_bridge.stats.compiled import compiled, subroutine
from fritl_bridge.stats.lanes import LANES, load, padded, total, zeros
from fritl_bridge.stats.matrices import dot, tiled

#: A term is fitted if a score test forecasts this share of its price.
PROMISING = 0.6
#: The row of a table of terms that is 1 for a real row, and 0 in the padding.
ONES = 0


class Regression(NamedTuple):
    """One variable fitted on its parents, without latents."""

    #: Called when it is needed, which for most of a search's fits is never.
    equation: Callable[[], Equation]
    #: The log-likelihood less the price of the equation's terms.
    score: float
    #: Per row, the log-likelihood's slope in the log spread and then in each mean; padded.
    slopes: Singles
    #: For each cause, how many functions of its basis the mean has.
    degrees: list[int]
    #: The causes that may not be worth their price.
    doubtful: tuple[int, ...]

    @classmethod
    def of(
        cls, equation: Equation, score: float, slopes: list[Floats], doubtful: Iterable[int]
    ) -> "Regression":
        curves = [term.factors[0][0] for term in equation.mean_terms if len(term.factors) == 1]
        degrees = [curves.count(a) for a in sorted(equation.parents)]
        table = padded(tiled(len(slopes)), len(slopes[0]), np.float32)
        table[: len(slopes), : len(slopes[0])] = slopes
        return cls(lambda: equation, score, table, degrees, (*doubtful,))


class Offer(NamedTuple):
    """A `Menu` for some causes, as compiled code reads it."""

    #: Every term is the product of two rows of `Design.bank`, but for those of the fitted mean.
    factors: Ints
    means: int
    needs: Bools
    costs: Floats
    chosen: Bools
    offered: Bools
    gains: Floats

    @classmethod
    def with_room(cls, causes: int) -> "Offer":
        menu = menu_for(causes)
        costs, gains = np.zeros((2, len(menu.terms)))
        chosen, offered = np.zeros((2, len(menu.terms)), dtype=bool)
        return cls(
            np.zeros_like(menu.causes), menu.means, menu.needs, costs, chosen, offered, gains
        )

    def fill(self, prices: Prices, effect: int, causes: list[int]) -> None:
        menu = menu_for(len(causes))
        starts = np.array([1 + BLOCK * a for a in causes] + [ONES])
        np.add(starts[menu.causes], _places_in_blocks(len(causes)), out=self.factors)
        prices.of_menu(menu, effect, causes, self.costs)


@cache
def _places_in_blocks(causes: int) -> Ints:
    places = (
        [order + CURVE_ORDERS * term.spread for a, order in term.factors if a != FITTED_MEAN]
        for term in menu_for(causes).terms
    )
    return np.array([[*own, 0, 0][:2] for own in places])


def promising_terms(
    design: Design, prices: Prices, effect: int, equation: Equation, slopes: list[Floats]
) -> list[Term]:
    """The absent curves, products and spreads that score tests speak for.

    ``slopes`` are as in `Regression`.
    """
    causes, rows = sorted(equation.parents), design.data.shape[1]
    menu, offer, bank = menu_for(len(causes)), Offer.with_room(len(causes)), design.bank(causes)
    offer.fill(prices, effect, causes)
    local = {a: at for at, a in enumerate(causes)}
    offer.chosen[[menu.places[term.renamed(local)] for term in equation.all_terms]] = True
    pulls = padded(len(slopes), rows)
    pulls[:, :rows] = slopes
    _screen(bank, offer, (0, menu.means), pulls, (1, len(slopes)))
    scalers = bank[[ONES, *offer.factors[menu.means :, 0]]]
    scalers[-SPREAD_ORDERS:, :rows] = design.index_basis(equation.index)
    offer.factors[menu.means :, 0] = range(1, len(scalers))
    _screen(scalers, offer, (menu.means, len(menu.terms)), pulls, (0, 1))
    return [menu.terms[at].renamed(causes) for at in (offer.offered > offer.chosen).nonzero()[0]]


@subroutine
def screen(
    table: Floats, offer: Offer, terms: tuple[int, int], slopes: Floats, levels: tuple[int, int]
) -> None:
    """In a range of terms, offer the chosen, those worth a try, and all that they presuppose.

    The forecasts come from score tests on a range of the slopes, and ignore the other terms.
    """
    factors, means, needs, costs, chosen, offered, gains = offer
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
