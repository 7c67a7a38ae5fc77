"""The model beside the rows: fitted values, each edge's curve, and each noise's shape."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.inference.direct import edge_axes
from fritl_bridge.inference.forward import even_draws, typical_rows
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.imputation import SWEEPS, redraw_latents
from fritl_bridge.model.mechanisms.base import NUDGE, Mechanism
from fritl_bridge.model.predictor import Causes

#: A curve has this many points, each the mean over so many settings of the other causes.
POINTS, BACKGROUND = 41, 64
LATENT_DRAWS = 32


class Curve(NamedTuple):
    """The target's mean as one cause is set to each value, with the others as they come."""

    edge: Edge
    #: Its name is that of the edge's source or target: a circle's direction is the model's guess.
    cause: Axis
    target: Axis
    #: For a categorical target, the level whose probability is shown.
    level: float | None
    grid: Floats
    mean: Floats
    #: Half the width of the pointwise 95% band.
    reach: Floats
    #: Each row's cause, and the curve there plus the row's residual.
    x: Floats
    y: Floats


class Shape(NamedTuple):
    """A noise's fitted density and the rows' residuals, in standard deviations of the noise."""

    variable: str
    grid: Floats
    density: Floats
    residuals: Floats


@dataclass(frozen=True)
class Fit:
    model: FittedModel
    #: Rows by axes, with NaN where a cell is missing; it may have no rows.
    rows: Floats

    def fitted(self) -> Floats:
        """Rows by variables: the mean given the parents, or a categorical's likeliest level."""
        model, causes = self.model, Causes(self.model.axes, self._filled)
        hidden = model.hidden(even_draws(model.sources, LATENT_DRAWS))
        columns = []
        for v, mechanism in enumerate(model.mechanisms):
            if shares := mechanism.label_shares(causes):
                column = np.array([*shares])[np.argmax([*shares.values()], axis=0)]
            else:
                shifts = model.shared(v, hidden)
                shifts, counts = np.unique(shifts - shifts.mean(), return_counts=True)
                shared = (np.full(len(self.rows), shift) for shift in shifts)
                means = [mechanism.expected(model.axes[v], causes, one) for one in shared]
                column = np.average(means, axis=0, weights=counts)
            known = ~np.isnan(self.rows[:, mechanism.parents]).any(axis=1)
            columns.append(np.where(known, column, np.nan))
        return np.column_stack(columns)

    def links(self, graph: NamedGraph) -> list[tuple[Edge, int, int]]:
        """The graph's edges that the model has, with the axes of the cause and of its target."""
        model, found = self.model, []
        for edge in sorted(graph.edges, key=lambda edge: -(edge.confidence or 0)):
            ends = edge_axes(model, edge)
            for a, b in (ends, ends[::-1]) if edge.type == "o-o" else (ends,):
                if a in model.mechanisms[b].parents:
                    found.append((edge, a, b))
        return found

    def curve(self, edge: Edge, a: int, b: int) -> Curve:
        model, mechanism = self.model, self.model.mechanisms[b]
        cause, (values, hidden) = model.axes[a], self._background
        grid = np.linspace(cause.values[0], cause.values[-1], POINTS)
        if cause.labels or cause.kind in ("binary", "categorical"):
            grid = np.arange(len(cause.labels), dtype=float) if cause.labels else cause.values
        table = np.tile(values, (len(grid), 1))
        table[:, a] = np.repeat(grid, len(values))
        causes, shared = Causes(model.axes, table), np.tile(model.shared(b, hidden), len(grid))
        means, variance = self._mean(b, mechanism, causes, shared), np.zeros(len(grid))
        for at, one in enumerate(mechanism.predictors):
            # By the delta method: every coefficient acts through the equation's mean.
            moved = self._mean(b, mechanism.nudged(at), causes, shared)
            pulls = causes.regressors(one.terms) * (moved - means) / NUDGE
            gradient = pulls.reshape(-1, len(grid), len(values)).mean(axis=2)
            variance += np.sum(gradient * (one.covariance @ gradient), axis=0)
        mean, seen = means.reshape(len(grid), -1).mean(axis=1), self._seen(b)
        x, own = self.rows[seen, a], self.rows[seen, b]
        level = next(reversed(mechanism.label_shares(causes)), None)
        own = self._as_shown(b, own) if level is None else (own == level).astype(float)
        residuals = own - self._mean(b, mechanism, *self._given(b))[seen]
        y, reach = np.interp(x, grid, mean) + residuals, 1.96 * np.abs(variance) ** 0.5
        return Curve(edge, cause, model.axes[b], level, grid, mean, reach, x, y)

    def shape(self, v: int) -> Shape | None:
        """None for a discrete variable, whose noise is never seen."""
        axis, mechanism = self.model.axes[v], self.model.mechanisms[v]
        if (noise := mechanism.additive_noise) is None:
            return None
        (predictor,), (causes, shared) = mechanism.predictors, self._given(v)
        left = (axis.score(self._filled[:, v]) - predictor.mean(causes)) / predictor.dispersion(
            causes
        )
        quantiles = noise.quantile((np.arange(1000) + 0.5) / 1000)
        centre, dispersion = quantiles.mean(), quantiles.std()
        grid = np.linspace(
            min(quantiles[1] - centre, -3 * dispersion),
            max(quantiles[-2] - centre, 3 * dispersion),
            160,
        )
        density = dispersion * np.gradient(noise.below(centre + grid), grid)
        residuals = (left - shared - centre)[self._seen(v)] / dispersion
        return Shape(axis.name, grid / dispersion, density, residuals)

    @cached_property
    def _filled(self) -> Floats:
        """The filling only keeps the arithmetic finite: `_seen` leaves such rows out."""
        means = [axis.mean for axis in self.model.axes]
        return np.where(np.isnan(self.rows), means, self.rows)

    @cached_property
    def _background(self) -> tuple[Floats, Floats]:
        return typical_rows(self.model, BACKGROUND)

    @cached_property
    def _hidden(self) -> Floats:
        """The latents, drawn given each row. Left in, they would tilt a confounded edge."""
        rng = np.random.default_rng(0)
        hidden = self.model.hidden(rng.random((self.model.sources, len(self.rows))))
        for _ in range(SWEEPS if len(self.rows) else 0):
            redraw_latents(self.model, self._filled, hidden, rng)
        return hidden

    def _given(self, v: int) -> tuple[Causes, Floats]:
        return Causes(self.model.axes, self._filled), self.model.shared(v, self._hidden)

    def _seen(self, v: int) -> Bools:
        """The rows that have the variable, the others under its latents, and all their parents."""
        model = self.model
        kin = {v, *(w for x in model.latents if v in x.children for w in x.children)}
        needed = kin.union(*(model.mechanisms[w].parents for w in kin))
        return np.asarray(~np.isnan(self.rows[:, sorted(needed)]).any(axis=1))

    def _mean(self, v: int, mechanism: Mechanism, causes: Causes, shared: Floats) -> Floats:
        if shares := mechanism.label_shares(causes):
            return [*shares.values()][-1]
        return self._as_shown(v, mechanism.expected(self.model.axes[v], causes, shared))

    def _as_shown(self, v: int, values: Floats) -> Floats:
        """A binary variable as the probability of its upper value."""
        axis = self.model.axes[v]
        return (values - axis.values[0]) / np.ptp(axis.values) if axis.kind == "binary" else values
