"""Fitting one group of variables, and what the fit leaves for tests and standard errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.kernel import Rows, Work
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, layout_of, pack, unpack
from fritl_bridge.model.likelihood.newton import BEST, BLOCK, GRADIENT, Problem, Search, maximize
from fritl_bridge.model.likelihood.plan import Plan, plan_for
from fritl_bridge.model.likelihood.shapes import latent_points
from fritl_bridge.model.likelihood.tables import Tables
from fritl_bridge.stats.lanes import aligned, padded_length
from fritl_bridge.stats.matrices import tiled

#: A fit to more rows does not keep each one's scores.
MAX_SCORED_ROWS = 16_000


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    #: The log-likelihood less the penalty on the shapes' roughness.
    objective: float
    gradient: Floats
    log_likelihoods: Floats
    #: `information` and `scores`, as compiled code reads them.
    padded_information: Floats
    padded_scores: Singles
    #: Each latent's expected value in each row.
    latents: Singles
    #: The effort spent, roughly in density look-ups per row.
    work: int
    #: Whether the latents were summed over the fine grid.
    fine: bool = False

    @property
    def information(self) -> Floats:
        """The objective's curvature. Its first rows are the slopes, in `Model.edges` order."""
        return self.padded_information[: len(self.gradient), : len(self.gradient)]

    @property
    def scores(self) -> Singles:
        """Each parameter's gradient in each row."""
        assert len(self.log_likelihoods) <= MAX_SCORED_ROWS
        return self.padded_scores[: len(self.gradient), : len(self.log_likelihoods)]

    @cached_property
    def covariance(self) -> Floats:
        """Of the estimates."""
        return np.linalg.inv(self.information + np.diag(1e-5 * self.information.diagonal() + 1e-6))

    def noise_scores(self) -> Singles:
        """Per variable and row, the log-likelihood's slope in that variable's location."""
        return self.scores[-PER_VARIABLE * len(self.model.equations) :: PER_VARIABLE]


def plan_of(model: Model, rows: int, fine: bool = False) -> Plan | None:
    """None where the latents are too entangled to be summed out."""
    variables = [*model.equations]
    children = tuple(tuple(map(variables.index, factor.loadings)) for factor in model.factors)
    most = max(map(sum(children, ()).count, range(len(variables))))
    return plan_for(len(variables), children, latent_points(rows, most, fine))


def fit_group(
    design: Design,
    start: Model | Fit,
    *,
    tolerance: float = 0.1,
    floor: float = -math.inf,
    max_steps: int = 30,
    damping: float = 0.0,
    cyclic: bool = False,
    fine: bool = False,
) -> Fit:
    """Fit from ``start``, or carry on a fit to the same data.

    Stops when a step promises less than ``tolerance``, or progress is too slow to reach ``floor``.
    ``damping`` is the share by which the curvature is raised, in all but the noises' shapes.
    ``cyclic`` lets every variable depend on every other, as in ICA. ``fine`` sums the latents
    over more points.
    """
    model, known = (start.model, start.objective) if isinstance(start, Fit) else (start, math.nan)
    design, parameters = design.of_effect(min(model.equations)), pack(model)
    size, problem = len(parameters), problem_of(design, model, len(parameters), cyclic, fine)
    search, out, rows = problem.search, problem.out, problem.layout.rows
    search.vectors[BEST, :size] = parameters
    if isinstance(start, Fit):
        search.vectors[GRADIENT, :size], search.information[:] = (
            start.gradient,
            start.padded_information,
        )
    objective, constant, spent = maximize(
        problem, known, float(tolerance), floor, max_steps, damping
    )
    if isinstance(start, Fit) and not spent:
        return replace(start, work=0)
    return Fit(
        unpack(model, search.vectors[BEST, :size].copy()),
        objective,
        search.vectors[GRADIENT, :size],
        out.log_likelihoods[0, :rows] + np.float32(constant),
        search.information,
        out.scores,
        out.latents[:, :rows],
        spent * (len(problem.plan.points) + size // 2),
        fine,
    )


def problem_of(
    design: Design, model: Model, parameters: int, cyclic: bool = False, fine: bool = False
) -> Problem:
    layout, data = layout_of(design, model, cyclic)
    plan = plan_of(model, layout.rows, fine)
    assert plan is not None, "callers check plan_of first"
    size, latents = len(model.equations), len(model.factors)
    width = layout.rows if layout.rows <= MAX_SCORED_ROWS else BLOCK
    found = aligned(latents + tiled(parameters), padded_length(width), np.float32)
    found[latents + parameters :], found[:, width:] = 0, 0
    return Problem(
        data,
        layout,
        plan,
        Tables.with_room(size, latents, plan),
        Work.with_room(layout, plan, parameters),
        Rows(np.empty_like(data[:1]), found[latents:], found[:latents]),
        Search.with_room(parameters, size * cyclic),
    )
