"""The difference that setting a cause makes to an outcome's mean, within one fitted model.

Both settings are run with the same noise, so that all else cancels. A linear model therefore needs
a single row, and gives the exact sum over paths.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.forward import Series, even_draws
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
        return np.asarray(np.sum(self.coefficients * causes.regressors(self.terms), axis=0))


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
        is_linear = all(self._is_linear(model, v) for v in carriers)
        thinning = THINNING if self.steps else 1
        rows = 1 if is_linear else ROWS // thinning
        draws, each = (LINEAR_DRAWS, 1) if is_linear else (DRAWS, ROWS_PER_DRAW // thinning)
        varied = _with_drawn_coefficients(model, carriers, draws, each)
        dispersion = self._run(varied, carriers, each, draws).std()
        return float(self._run(model, carriers, rows, 1)[0]), float(dispersion)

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

    def _run(self, model: FittedModel, carriers: set[int], rows: int, copies: int) -> Floats:
        """The effect in each copy of the same rows."""
        start, rng = np.tile(self.typical[0][:rows], (copies, 1)), np.random.default_rng(0)
        uniforms = even_draws(model.sources, ROWS, seed=1)[:, :rows]
        runs = [Series(model, start), Series(model, start)]
        # What the cause would have been by itself, in the very rows that are then changed.
        own = Series(self.model, self.typical[0][:rows]).step(self._own_draws(model, uniforms))
        settings = self._settings(np.tile(own[:, self.cause], copies))
        # Within one row, whatever the cause cannot reach need not be drawn again.
        others = () if self.steps else set(model.order) - carriers
        unmoved = {v: np.tile(own[:, v], copies) for v in others}
        for step in range(self.steps + 1):
            draws = np.tile(rng.permuted(uniforms, axis=1) if step else uniforms, copies)
            for side, run in enumerate(runs):
                do = {v: np.full(len(start), own[side]) for v, own in self.also.items()}
                do = {**unmoved, **do, self.cause: settings[side]} if self.held or not step else {}
                run.step(draws, do | {v: runs[0].values[:, v] for v in self.fixed if side})
        low, high = (self._expected(model, run.values, draws) for run in runs)
        rates = (high - low) / (1 if self.change else settings[1] - settings[0])
        return np.asarray(rates.reshape(copies, rows).mean(axis=1))

    def _own_draws(self, model: FittedModel, uniforms: Floats) -> Floats:
        """An alternative's draws, as many as the best model needs."""
        if model.sources == self.model.sources:
            return uniforms
        return even_draws(self.model.sources, ROWS, seed=1)[:, : uniforms.shape[1]]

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


def _with_drawn_coefficients(
    model: FittedModel, variables: set[int], draws: int, rows: int
) -> FittedModel:
    """Each run of ``rows`` rows gets its own draw from the coefficients' sampling distribution."""
    rng, mechanisms = np.random.default_rng(0), list(model.mechanisms)
    for v in sorted(variables):
        predictors = []
        for one in mechanisms[v].predictors:
            values, vectors = np.linalg.eigh(one.covariance)
            normal = rng.normal(size=(len(values), draws))
            # Whitened, so that few draws have just the dispersion that they should.
            left, _, right = np.linalg.svd(normal - normal.mean(1, keepdims=True), False)
            shifts = vectors * np.sqrt(np.maximum(values, 0) * draws) @ left @ right
            drawn = np.repeat(one.coefficients[:, None] + shifts, rows, axis=1)
            predictors.append(_RowByRow(**{**vars(one), "coefficients": drawn}))
        mechanisms[v] = replace(mechanisms[v], predictors=tuple(predictors))
    return replace(model, mechanisms=tuple(mechanisms))
