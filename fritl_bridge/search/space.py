"""What a search works on: the data, the graphs it may consider, and the price of complexity."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.likelihood.fit import Fit, fit_group
from fritl_bridge.model.likelihood.model import Model
from fritl_bridge.stats.compiled import compiled

# Prices in BIC units, where a loading costs 1. The rebate brings a latent over two variables close
# to the price of an edge: both explain one covariance, and the shapes should choose between them.
EDGE_PRICE = 1.3
LATENT_REBATE = 0.8
BOW_SURCHARGE = 0.2  # on an edge whose ends also share a latent
# What a loading, or such an edge, can gain per row merely by mending the approximate shapes.
LOADING_SLACK, BOW_SLACK = 0.0003, 0.001
# A first, rough fit stops at this multiple of the tolerance.
ROUGH = 7


@dataclass(frozen=True)
class Space:
    #: Standardized columns by rows.
    data: Floats
    constraints: Constraints
    #: Triples (a, b, c): a has no edge to b or c while one latent covers all three.
    lone_triads: tuple[tuple[int, ...], ...] = ()
    #: Called between units of work.
    tick: Callable[[], None] = lambda: None
    #: Maps a function over items, in order; may use threads.
    spread: Callable[..., Iterable[Any]] = map
    #: How many times more evidence everything needs because the model does not fit (quasi-BIC).
    dispersion: float = 1.0
    #: Whether latents are summed over the fine grid.
    fine: bool = False

    @cached_property
    def covariance(self) -> Floats:
        return self.data @ self.data.T / self.data.shape[1]

    @cached_property
    def unit(self) -> float:
        """BIC's price of one parameter, raised where many variables mean many chances to err."""
        size, rows = self.data.shape
        return self.dispersion * (math.log(rows) / 2 + math.log(max(size / 10, 1)))

    @property
    def tolerance(self) -> float:
        """Gains in log-likelihood below this are not worth another Newton step."""
        return 0.1 * self.dispersion * max(self.data.shape[1] / 1000, 1) ** 0.5

    @property
    def edge_price(self) -> float:
        return EDGE_PRICE * self.unit

    def price(self, model: Model) -> float:
        loadings = sum(len(factor.loadings) for factor in model.factors)
        latents = self.unit * (loadings - LATENT_REBATE * len(model.factors))
        allowance = LOADING_SLACK * self.data.shape[1] * loadings
        return sum(self.edge_prices(model, model.edges())) + latents + allowance

    def edge_prices(self, model: Model, edges: list[tuple[int, int]]) -> list[float]:
        confounded = {ends for factor in model.factors for ends in permutations(factor.loadings, 2)}
        plain, extra = self.edge_price, BOW_SURCHARGE * self.unit + BOW_SLACK * self.data.shape[1]
        return [plain + extra * (ends in confounded) for ends in edges]

    def fit(self, group: Model | Fit, *, rough: bool = False, floor: float = -math.inf) -> Fit:
        tolerance = self.tolerance * (ROUGH if rough else 1)
        return fit_group(self.data, group, tolerance=tolerance, floor=floor, fine=self.fine)

    def banned(self, model: Model) -> Bools:
        """``[a, b]``: the model, given its latents, may not have a -> b."""
        banned = self.constraints.forbidden
        for given, *others in self.lone_triads:
            if any({given, *others} <= set(factor.loadings) for factor in model.factors):
                banned = banned.copy()
                banned[given, others] = True
        return banned & ~self.constraints.required

    def adjacency(self, model: Model) -> Bools:
        edges = np.zeros((len(self.data), len(self.data)), dtype=bool)
        for child, equation in model.equations.items():
            edges[list(equation.parents), child] = True
        return edges

    def admits(self, model: Model) -> bool:
        edges = self.adjacency(model)
        reach = closure(edges)
        return not (
            reach.diagonal().any()
            or (reach & self.constraints.later).any()
            or (edges & self.banned(model)).any()
            or (self.constraints.required & ~edges).any()
        )

    def weights(self, model: Model, variable: int) -> Floats:
        """The variable less its parents' effects, as a combination of the columns."""
        parents = model.equations[variable].parents
        weights = np.zeros(len(self.data))
        weights[list(parents)] = [-value for value in parents.values()]
        weights[variable] = 1.0
        return weights


@compiled
def closure(edges: Bools) -> Bools:
    reach = edges.copy()
    for middle in range(len(reach)):
        for start in range(len(reach)):
            if reach[start, middle]:
                for end in range(len(reach)):
                    reach[start, end] |= reach[middle, end]
    return reach
