"""What every mechanism returns, and the screening of terms that they share."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.terms import PRODUCT_ORDERS, Menu, product_places

#: A term is fitted if a score test forecasts this share of its price.
PROMISING = 0.6


class Regression(NamedTuple):
    """One variable fitted on its parents, without latents."""

    equation: Equation
    #: The log-likelihood less the price of the equation's terms.
    score: float
    #: Per row, the log-likelihood's slopes in the mean and in the log spread.
    mean_slopes: Floats
    spread_slopes: Floats
    #: The causes that may not be worth their price.
    doubtful: tuple[int, ...] = ()


class Curves:
    """The regressors of `mean_menu` for some causes."""

    def __init__(self, design: Design, causes: list[int]) -> None:
        self.count, rows = len(causes), design.data.shape[1]
        self.additive = np.stack([design.column(a).curves for a in causes], axis=1).reshape(
            -1, rows
        )

    def forecasts(self, slopes: Floats) -> Floats:
        """Each term's gain in log-likelihood by a score test that ignores the other terms."""
        squares = slopes * slopes
        additive = (self.additive @ slopes) ** 2 / (2 * squares.sum() + 1e-300)
        if self.count < 2:
            return additive
        low, places = self.additive[: PRODUCT_ORDERS * self.count], product_places(self.count)
        weighted = low * slopes
        variances = (weighted * weighted) @ (low * low).T
        products = (weighted @ low.T)[places] ** 2 / (2 * variances[places] + 1e-300)
        return np.concatenate([additive, products])

    def regressors(self, chosen: Ints) -> Floats:
        """For increasing places in the menu, after a row of ones."""
        size = len(self.additive)
        plain, found = chosen[chosen < size], np.empty((len(chosen) + 1, self.additive.shape[1]))
        found[0], found[1 : len(plain) + 1] = 1, self.additive[plain]
        first, second = product_places(self.count)
        for at, place in enumerate(chosen[len(plain) :] - size, len(plain) + 1):
            np.multiply(self.additive[first[place]], self.additive[second[place]], out=found[at])
            found[at] -= found[at].mean()
        return found


def promising(menu: Menu, costs: Floats, forecasts: Floats, present: Ints) -> Ints:
    """The terms that are present, those worth a try, and all that they presuppose."""
    surplus = forecasts - PROMISING * costs
    surplus[present] = 0
    wanted = (surplus > 0) & (menu.needs @ surplus > 0)
    wanted[present] = True
    return np.flatnonzero(menu.needs[wanted].any(axis=0))
