"""What a fit with latents works on: the data, the graphs allowed, and the penalties."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit, fit_group
from fritl_bridge.model.mechanisms import kind_beside_latents
from fritl_bridge.model.penalties import Penalties

# A first, rough fit stops at this multiple of the tolerance. It starts far off, so it is damped.
ROUGH, DAMPING = 7, 0.03


@dataclass(frozen=True)
class SearchSpace:
    design: Design
    constraints: Constraints
    penalties: Penalties
    #: Triples (a, b, c): a has no edge to b or c while one latent covers all three.
    lone_triads: tuple[tuple[int, ...], ...] = ()
    #: Called between units of work.
    tick: Callable[[], None] = lambda: None
    #: Latents are summed over the fine grid if one has this many children to pin it down.
    fine_from: float = math.inf

    @property
    def data(self) -> Floats:
        return self.design.data

    @cached_property
    def covariance(self) -> Floats:
        return self.data @ self.data.T / self.data.shape[1]

    @cached_property
    def held(self) -> Bools:
        """The columns that no latent can enter: the given, the randomized, the computed, those
        with rows of their own, and some kinds."""
        held = np.arange(len(self.data)) >= len(self.data) - self.design.exogenous
        for v, column in enumerate(self.design.columns or ()):
            held[v] |= kind_beside_latents(column) is None or bool(
                column.levels and len(column.baseline)
            )
        held[[*self.constraints.unconfounded, *self.design.apart, *self.design.computed]] = True
        return held

    @property
    def tolerance(self) -> float:
        """Gains in log-likelihood below this are not worth another Newton step."""
        return 0.1 * max(self.data.shape[1] / 1000, 1) ** 0.5

    def fit(self, group: Model | Fit, *, rough: bool = False, floor: float = -math.inf) -> Fit:
        tolerance, damping = (ROUGH * self.tolerance, DAMPING) if rough else (self.tolerance, 0.0)
        latents = (group.model if isinstance(group, Fit) else group).factors
        fine = max((len(one.loadings) for one in latents), default=0) >= self.fine_from
        return fit_group(
            self.design, group, tolerance=tolerance, floor=floor, damping=damping, fine=fine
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
        return sum([fit.objective - self.penalties.of(fit.model) for fit in fits])

    def admits(self, model: Model) -> bool:
        edges, reach, known = model.adjacency, model.reach, self.constraints
        broken = reach & known.later | edges & self.banned(model) | (known.required > edges)
        return not (broken.any() or reach.trace())

    def residual(self, model: Model, variable: int) -> Floats:
        """The variable less its parents' effects."""
        return self.design.residual(variable, model.equations[variable])
