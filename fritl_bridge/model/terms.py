"""The terms of an equation, and which of them presuppose which.

A term is a basis function of one cause, or a product of two. It adds to the equation's mean or to
the log of its noise's dispersion. The basis functions are ordered from the straight line to the
most wiggly, and a term may only be used with all the simpler ones beneath it.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Ints

#: Stands for the equation's own fitted mean, which the dispersion may follow like a cause.
FITTED_MEAN = -1
CURVE_ORDERS, PRODUCT_ORDERS, DISPERSION_ORDERS = 7, 2, 4


class Term(NamedTuple):
    #: (cause, order of its basis function), for one cause or two.
    factors: tuple[tuple[int, int], ...]
    dispersion: bool = False

    @staticmethod
    @cache
    def straight(cause: int) -> "Term":
        return Term(((cause, 0),))

    @property
    def causes(self) -> list[int]:
        return [cause for cause, _ in self.factors if cause != FITTED_MEAN]

    @property
    def is_straight(self) -> bool:
        return not self.dispersion and len(self.factors) == 1 and self.factors[0][1] == 0

    @property
    def is_extension(self) -> bool:
        """Whether it is the first of its kind, resting on straight lines alone."""
        return not self.is_straight and all(term.is_straight for term in self.needs())

    @cache  # noqa: B019 (terms are few, and live as long as the process)
    def needs(self) -> list["Term"]:
        found = []
        for at, (cause, order) in enumerate(self.factors):
            if order:
                simpler = (*self.factors[:at], (cause, order - 1), *self.factors[at + 1 :])
                found.append(Term(simpler, self.dispersion))
            elif cause != FITTED_MEAN and not self.is_straight:
                found.append(Term.straight(cause))
        return found

    def renamed(self, causes: Sequence[int] | Mapping[int, int]) -> "Term":
        factors = ((a if a == FITTED_MEAN else causes[a], order) for a, order in self.factors)
        return Term(tuple(sorted(factors)), self.dispersion)


def presupposed(slots: Sequence[tuple[Term, int]]) -> Bools:
    """For (term, effect) pairs. ``[i, j]``: i cannot do without j, or is j."""
    needs = np.eye(len(slots), dtype=bool)
    place = {slot: at for at, slot in enumerate(slots)}
    for at, (term, effect) in enumerate(slots):
        for simpler in _beneath(term):
            needs[at, place.get((simpler, effect), at)] = True
    return needs


@cache
def _beneath(term: Term) -> frozenset[Term]:
    return frozenset(term.needs()).union(*map(_beneath, term.needs()))


class Menu(NamedTuple):
    """Every term that an equation could have, for causes numbered from 0."""

    #: The curves by order then cause, the products, and the dispersion's by cause then order.
    terms: list[Term]
    #: How many of them belong to the mean.
    means: int
    needs: Bools
    #: 0 for a straight line, 1 for an extension and 2 for a refinement.
    grades: Ints
    #: Each one's two causes, where -1 is none.
    causes: Ints
    places: dict[Term, int]


@cache
def menu_for(causes: int) -> Menu:
    means = [Term(((a, order),)) for order in range(CURVE_ORDERS) for a in range(causes)] + [
        Term(((a, i), (b, j)))
        for a, b in combinations(range(causes), 2)
        for i, j in product(range(PRODUCT_ORDERS), repeat=2)
    ]
    sources = [*range(causes), FITTED_MEAN]
    terms = means + [
        Term(((a, order),), True) for a in sources for order in range(DISPERSION_ORDERS)
    ]
    return Menu(
        terms,
        len(means),
        presupposed([(term, 0) for term in terms]),
        np.array([*map(grade, terms)]),
        np.array([[*term.causes, -1, -1][:2] for term in terms]),
        {term: at for at, term in enumerate(terms)},
    )


@cache
def grade(term: Term) -> int:
    return 0 if term.is_straight else 1 if term.is_extension else 2
