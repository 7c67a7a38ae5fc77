"""What every mechanism's fit returns, and the screening of terms that they share."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.terms import CURVE_ORDERS, product_places
from fritl_bridge.stats.compiled import compiled, dot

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


class Curves(NamedTuple):
    """The regressors of `mean_menu` for some causes."""

    #: The terms of one cause, by rows.
    additive: Floats
    #: For each product, its two factors among those.
    first: Ints
    second: Ints

    @classmethod
    def of(cls, design: Design, causes: list[int]) -> "Curves":
        additive = np.empty((CURVE_ORDERS * len(causes), design.data.shape[1]))
        for at, cause in enumerate(causes):
            additive[at :: len(causes)] = design.column(cause).curves
        return cls(additive, *product_places(len(causes)))


@compiled
def forecasts(curves: Curves, slopes: Floats) -> Floats:
    """Each term's gain in log-likelihood, by a score test that ignores the other terms."""
    count, variance = len(curves.additive), dot(slopes, slopes)
    gains = np.empty(count + len(curves.first))
    for at in range(count):
        gains[at] = dot(curves.additive[at], slopes) ** 2 / (2 * variance + 1e-300)
    for at in range(len(curves.first)):
        a, b = curves.additive[curves.first[at]], curves.additive[curves.second[at]]
        total = squares = 0.0
        for t in range(len(slopes)):
            share = a[t] * b[t] * slopes[t]
            total, squares = total + share, squares + share * share
        gains[count + at] = total**2 / (2 * squares + 1e-300)
    return gains


@compiled
def promising(needs: Bools, costs: Floats, gains: Floats, present: Bools) -> Bools:
    """The terms that are present, those worth a try, and all that they presuppose."""
    offered = present.copy()
    for i in range(len(gains)):
        if not present[i] and gains[i] > PROMISING * costs[i]:
            surplus = 0.0
            for j in range(i + 1):
                surplus += gains[j] - PROMISING * costs[j] if needs[i, j] and not present[j] else 0
            for j in range(i + 1):
                offered[j] |= needs[i, j] and surplus > 0
    return offered
