"""What a search works on: the data, the graphs it may consider, and the price of complexity."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.pag import Pair
from fritl_bridge.graph.working import reachable
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit, fit_group
from fritl_bridge.model.prices import Prices

# A first, rough fit stops at this multiple of the tolerance. It starts far off, so it is damped.
ROUGH, DAMPING = 7, 0.03


@dataclass(frozen=True)
class SearchSpace:
    design: Design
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
    #: By column: its rows over its observed rows, where some are imputed.
    gaps: Mapping[int, float] = field(default_factory=dict)
    #: Whether equations may have curves, products and spreads.
    flexible: bool = False
    #: An edge's further price per row, times the squared correlation of its ends.
    slack: float = 0.0
    #: Each edge's lead over its reversal, among the flexible models without latents.
    leads: Mapping[Pair, float] = field(default_factory=dict)
    #: And its lead over the best that its effect can do without it.
    needs: Mapping[Pair, float] = field(default_factory=dict)

    @property
    def data(self) -> Floats:
        return self.design.data

    @cached_property
    def covariance(self) -> Floats:
        return self.data @ self.data.T / self.data.shape[1]

    @cached_property
    def prices(self) -> Prices:
        size, rows = self.data.shape
        discrete = ((v, self.design.levels(v)) for v in range(size))
        levels = {v: len(one.cuts) + 1 for v, one in discrete if one and not one.is_ordered}
        slack = self.slack * rows * self.covariance**2 if self.slack else None
        return Prices(
            size, rows, self.dispersion, self.design.columns is not None, self.gaps, slack, levels
        )

    @cached_property
    def held(self) -> Bools:
        """The variables whose equations the search for latents leaves as they are."""
        return self.given | np.isin(range(len(self.data)), [*self.prices.levels])

    @cached_property
    def given(self) -> Bools:
        """The columns that are conditioned on and not explained: conditions and the past."""
        return np.arange(len(self.data)) >= len(self.data) - self.design.exogenous

    @cached_property
    def precedes(self) -> Bools:
        """``[a, b]``: a comes before b in every lawful order."""
        known = reachable(self.constraints.required | self.constraints.later.T)
        return known | np.outer(self.given, ~self.given)

    @property
    def tolerance(self) -> float:
        """Gains in log-likelihood below this are not worth another Newton step."""
        return 0.1 * self.dispersion * max(self.data.shape[1] / 1000, 1) ** 0.5

    def fit(self, group: Model | Fit, *, rough: bool = False, floor: float = -math.inf) -> Fit:
        tolerance, damping = (ROUGH * self.tolerance, DAMPING) if rough else (self.tolerance, 0.0)
        return fit_group(
            self.design, group, tolerance=tolerance, floor=floor, damping=damping, fine=self.fine
        )

    def banned(self, model: Model) -> Bools:
        """``[a, b]``: the model, given its latents, may not have a -> b."""
        banned = self.constraints.forbidden
        for given, *others in self.lone_triads:
            if any({given, *others} <= set(factor.loadings) for factor in model.factors):
                banned = banned.copy()
                banned[given, others] = True
        return banned > self.constraints.required

    def score(self, fits: Iterable[Fit]) -> float:
        return sum([fit.objective - self.prices.of(fit.model) for fit in fits])

    def admits(self, model: Model) -> bool:
        edges, reach, known = model.adjacency, model.reach, self.constraints
        broken = reach & known.later | edges & self.banned(model) | (known.required > edges)
        return not (broken.any() or reach.trace())

    def is_plain(self, model: Model, *variables: int) -> bool:
        """Whether these have linear equations with additive noise."""
        return not any(model.equations[v].terms or self.design.levels(v) for v in variables)

    def residual(self, model: Model, variable: int) -> Floats:
        """The variable less its parents' effects."""
        return self.design.residual(variable, model.equations[variable])
