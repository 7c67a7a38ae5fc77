"""The difference that setting a cause makes to an outcome's mean, within one fitted model.

Both settings are run with the same noise, so that all else cancels. A linear model therefore needs
a single row, and gives the exact sum over paths.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.forward import Series, even_draws, starting_rows
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.slopes import STEP

#: A discrete variable on the way moves in few rows, so the cause then steps this much further.
DISCRETE_STRIDE = 2.5
ROWS = 8192
#: A run of many steps needs so many times fewer rows, since its errors average out.
THINNING = 4
#: For the standard error: sets of coefficients, and the rows that each set is run on.
DRAWS, ROWS_PER_DRAW, LINEAR_DRAWS = 32, 1024, 256

Draw = Callable[[int], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class _RowByRow(Predictor):
    """With other coefficients in each row, so that one run tries many sets of them."""

    def mean(self, causes: Causes) -> Floats:
        return np.asarray(np.einsum("tr,tr->r", self.coefficients, causes.regressors(self.terms)))


@dataclass(frozen=True)
class Contrast:
    model: FittedModel
    cause: int
    outcome: int
    #: The cause's two values; None for the average slope.
    change: tuple[float, float] | None
    #: The level whose probability is the outcome.
    level: float | None
    #: How many rows later the outcome is read, and whether the cause stays set meanwhile.
    steps: int
    held: bool
    #: Other variables that are set, each to its two values; and the mediators that may not follow.
    also: Mapping[int, tuple[float, float]]
    fixed: tuple[int, ...]
    #: Gives so many of the model's `typical_rows`. Several contrasts may share its cache.
    draw: Draw

    @classmethod
    def of(
        cls, model: FittedModel, query: Query, also: Mapping[int, tuple[float, float]], draw: Draw
    ) -> "Contrast":
        cause, outcome = query.cause, query.outcome
        timing = query.steps, query.is_held
        return cls(
            model,
            cause,
            outcome,
            query.changes[cause],
            query.level,
            *timing,
            also,
            query.fixed,
            draw,
        )

    def on_paths(self, model: FittedModel) -> set[int]:
        """The variables whose mechanisms carry the effect."""
        graph, size = nx.DiGraph(), len(model.mechanisms)
        graph.add_nodes_from(range(size))
        for v, mechanism in enumerate(model.mechanisms):
            parents = (a if a < size else model.given[a - size].variable for a in mechanism.parents)
            graph.add_edges_from((a, v) for a in parents if a is not None)
        if self.held:
            graph.remove_edges_from([*graph.in_edges([self.cause, *self.also])])
        reached = {b for _, b in nx.edge_bfs(graph, [self.cause, *self.also])}
        return reached & {self.outcome, *nx.ancestors(graph, self.outcome)}

    def measure(self, model: FittedModel) -> tuple[float, float]:
        """The effect and its standard error, in this model or in one of its alternatives."""
        if not (carriers := self.on_paths(model)):
            return 0.0, 0.0
        # One row stands for all, unless it may lie at a limit, where nothing moves it.
        is_linear = all(
            self._is_linear(model, v) and not _has_limits(model.axes[v]) for v in carriers
        )
        thinning = THINNING if self.steps else 1
        start = starting_rows(model, np.array([0.5])) if is_linear else self.typical[0]
        draws, each = (LINEAR_DRAWS, 1) if is_linear else (DRAWS, ROWS_PER_DRAW // thinning)
        varied = _with_drawn_coefficients(model, carriers, draws, each)
        dispersion = self._run(model, varied, carriers, start[:each], draws).std()
        return float(self._run(model, model, carriers, start, 1)[0]), float(dispersion)

    def is_plain(self, model: FittedModel) -> bool:
        """Whether straight lines carry the effect, with no latent on the way."""
        carriers = self.on_paths(model)
        has_latent = any(carriers & {*latent.children} for latent in model.latents)
        return not has_latent and all(self._is_linear(model, v) for v in carriers)

    @cached_property
    def typical(self) -> tuple[Floats, Floats]:
        return self.draw(ROWS // (THINNING if self.steps else 1))

    def _is_linear(self, model: FittedModel, v: int) -> bool:
        (predictor, *_), axes = model.mechanisms[v].predictors, model.axes
        return (
            model.mechanisms[v].additive_noise is not None
            and not predictor.dispersion_terms
            and all(term.is_straight for term in predictor.terms)
            and not any(axes[a].is_rescaled for a in (v, *predictor.parents))
        )

    def _run(
        self,
        model: FittedModel,
        varied: FittedModel,
        carriers: set[int],
        start: Floats,
        copies: int,
    ) -> Floats:
        """The effect in each copy of these rows. The copies of a row lie side by side, which makes
        the look-ups in a noise's table much faster."""
        rows, rng = len(start), np.random.default_rng(0)
        uniforms = _uniforms(model, rows)
        copied = partial(np.repeat, repeats=copies, axis=-1)
        runs = [Series(varied, copied(start.T).T) for _ in range(2)]
        # What the cause would have been by itself, in the very rows that are then changed.
        own = Series(self.model, start).step(_uniforms(self.model, rows))
        settings = self._settings(copied(own[:, self.cause]))
        # Whatever does not carry the effect is drawn once, for both settings and all copies.
        untouched = Series(model, start)
        for step in range(self.steps + 1):
            draws = rng.permuted(uniforms, axis=1) if step else uniforms
            own = untouched.step(draws) if self.steps else own
            draws = copied(draws)
            unmoved = {v: copied(own[:, v]) for v in model.order if v not in carriers}
            for side, run in enumerate(runs):
                do: dict[int, Any] = {v: change[side] for v, change in self.also.items()}
                do[self.cause] = settings[side]
                do = unmoved | do if self.held or not step else unmoved
                run.step(draws, do | {v: runs[0].values[:, v] for v in self.fixed if side})
        low, high = (self._expected(varied, run.values, draws) for run in runs)
        rates = (high - low) / (1 if self.change else settings[1] - settings[0])
        return np.asarray(rates.reshape(rows, copies).mean(axis=0))

    def _settings(self, own: Floats) -> tuple[Floats, Floats]:
        if self.change:
            return np.full(len(own), self.change[0]), np.full(len(own), self.change[1])
        axis = self.model.axes[self.cause]
        low, high = axis.values[[0, -1]]
        own = np.clip(own, low, high)
        between = self.on_paths(self.model) - (set() if self.steps else {self.outcome})
        is_smooth = all(self.model.mechanisms[v].additive_noise for v in between)
        step = STEP * axis.sd * (1 if is_smooth else DISCRETE_STRIDE)
        return np.maximum(own - step, low), np.minimum(own + step, high)

    def _expected(self, model: FittedModel, values: Floats, uniforms: Floats) -> Floats:
        axis, mechanism = model.axes[self.outcome], model.mechanisms[self.outcome]
        causes = Causes(model.axes, values)
        if shares := mechanism.label_shares(causes):
            return shares[min(shares, key=lambda value: abs(value - (self.level or 0)))]
        means = values[:, self.outcome]
        if mechanism.additive_noise is None:
            shared = model.shared(self.outcome, model.hidden(uniforms))
            means = mechanism.expected(axis, causes, shared)
        return means / np.ptp(axis.values) if axis.kind == "binary" else means


def _uniforms(model: FittedModel, rows: int) -> Floats:
    if rows == 1:
        return np.full((model.sources, 1), 0.5)
    return even_draws(model.sources, ROWS, seed=1)[:, :rows]


def _has_limits(axis: Axis) -> bool:
    return bool(np.isfinite(axis.within_limits(np.array([-np.inf, np.inf]))).any())


def _with_drawn_coefficients(
    model: FittedModel, variables: set[int], draws: int, rows: int
) -> FittedModel:
    """Each of a row's copies gets its own draw from the coefficients' sampling distribution."""
    rng, mechanisms = np.random.default_rng(0), list(model.mechanisms)
    for v in sorted(variables):
        predictors = []
        for one in mechanisms[v].predictors:
            values, vectors = np.linalg.eigh(one.covariance)
            normal = rng.normal(size=(len(values), draws))
            # Whitened, so that few draws have just the dispersion that they should.
            left, _, right = np.linalg.svd(normal - normal.mean(1, keepdims=True), False)
            shifts = vectors * np.sqrt(np.maximum(values, 0) * draws) @ left @ right
            drawn = np.tile(one.coefficients[:, None] + shifts, rows)
            predictors.append(_RowByRow(**{**vars(one), "coefficients": drawn}))
        mechanisms[v] = replace(mechanisms[v], predictors=tuple(predictors))
    return replace(model, mechanisms=tuple(mechanisms))
