"""Checks of the fitted model's assumptions, reported in plain words. They change no graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.base.wording import option
from fritl_bridge.data.timeline import run_order
from fritl_bridge.model.dependence import chi_squared, rank_features
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.residuals import standard_residual
from fritl_bridge.model.two_level import LEAST_FREEDOM
from fritl_bridge.paper.context import Context
from fritl_bridge.refine.cells import background_of
from fritl_bridge.refine.table import Table, sample_rows
from fritl_bridge.search.weigh import Weighing
from fritl_bridge.stats.cycles import strongest_cycle
from fritl_bridge.stats.normality import LEVEL, normality
from fritl_bridge.stats.serial import beyond_sorting, dependent_columns

#: The chance that a check flags anything when the model is right, by Bonferroni's bound.
FAMILY_LEVEL = 0.001
#: On more rows every model fails a test, by too little to matter.
TESTED_ROWS = 5000
MAX_LISTED = 5


def check(model: Model, weighing: Weighing, table: Table, context: Context) -> None:
    design, naming = weighing.score.design, context.naming
    rows = sample_rows(table.scores if table.background.is_empty else design.data.T, TESTED_ROWS)
    residuals = np.array([standard_residual(design, model, v, v)[rows] for v in range(table.size)])
    context.diagnostics["trust"] = weighing.trust
    _report_noise(residuals, context)
    if table.outliers.any():
        context.diagnostics["stray_cells"] = {
            naming.name(v): int(n) for v, n in enumerate(table.outliers) if n
        }
    if not weighing.is_finished:
        context.warn(
            "The refine stage used up its allowance of work before it had tried every promising "
            "change, so it may have missed latents."
        )
    features = _rank_features(residuals)
    statistics, degrees = chi_squared(features, features)
    statistics *= design.share
    is_plain = [_has_plain_residual(design, v) for v in range(table.size)]
    is_tested = np.triu(np.outer(is_plain, is_plain), 1)
    for factor in model.factors:
        is_tested[np.ix_(factor.children, factor.children)] = False
    statistics, degrees = statistics[is_tested], degrees[is_tested]
    context.diagnostics["misfit"] = float(np.median(statistics / degrees)) if len(degrees) else 1.0
    if listed := _report(
        "dependence", np.argwhere(is_tested), chdtrc(degrees, statistics), context
    ):
        context.warn(
            f"The fitted model leaves dependence between {listed}. The data may have effects of a "
            "shape that it lacks, feedback, mixed groups of rows or more confounding than was "
            "found. Do not rely on the edges near these variables."
        )
    bends = {}
    for a, b in model.edges() if table.is_linear else ():
        if a < table.size and not model.shared_factor(a, b):
            curves = rank_features(design.data[a, rows])[1:]
            bends[a, b] = chdtrc(
                len(curves), np.sum((curves @ residuals[b]) ** 2) / residuals[b].var()
            )
    if listed := _report("nonlinearity", [*bends], [*bends.values()], context):
        context.warn(
            f"The linear model was asked for, but these look curved: {listed}. That can reverse an "
            "arrow or pose as a latent. The default model fits curves."
        )
    _report_recording(model, table, context)
    _report_order(context)


def _rank_features(residuals: Floats) -> Singles:
    """All that have no ties have the same ones, in another order."""
    plain = rank_features(np.arange(residuals.shape[1], dtype=float))
    found = np.empty((len(residuals), *plain.shape), plain.dtype)
    for own, residual in zip(found, residuals, strict=True):
        if np.diff(residual[order := np.argsort(residual)]).all():
            own[:, order] = plain
        else:
            own[:] = rank_features(residual)
    return found


def _has_plain_residual(design: Design, v: int) -> bool:
    """The fitted equation of a variable with levels leaves the background in its residual."""
    column = design.of_effect(v).column(v)
    keeps_background = column.levels is not None and len(column.baseline)
    return not (column.is_categorical or keeps_background or v in design.computed)


def _report_noise(residuals: Floats, context: Context) -> None:
    naming, report = context.naming, {}
    for v, found in enumerate(map(normality, residuals)):
        turned = found._replace(
            skewness=found.skewness if naming.scales[v] > 0 else -found.skewness
        )
        report[naming.name(v)] = {**turned._asdict(), "non_gaussian": not found.p_value > LEVEL}
    context.diagnostics["noise"] = {name: report[name] for name in naming.variables}


def _report(key: str, pairs: ArrayLike, p_values: ArrayLike, context: Context) -> str:
    """Record the significant pairs, and return the first few as text."""
    pairs, p_values = np.asarray(pairs), np.asarray(p_values)
    is_low = p_values < FAMILY_LEVEL / max(len(p_values), 1)
    found = sorted(zip(p_values[is_low].tolist(), pairs[is_low].tolist(), strict=True))
    named = [
        [*map(context.naming.name, ends)] if key == "nonlinearity" else context.naming.names(ends)
        for _, ends in found
    ]
    context.diagnostics[key] = [
        {"variables": own, "p_value": float(p)} for own, (p, _) in zip(named, found, strict=True)
    ]
    more = f"; and {len(found) - MAX_LISTED} more" if len(found) > MAX_LISTED else ""
    return "; ".join(map(" and ".join, named[:MAX_LISTED])) + more


def _report_recording(model: Model, table: Table, context: Context) -> None:
    """What the clusters and the time leave the data unable to show."""
    if idle := np.flatnonzero(table.is_idle[: table.size]).tolist():
        context.warn(
            f"The cycle or the trend accounts for all of {context.listed(idle)}. Time may act on "
            "every variable, so no link to such a column can be told from that."
        )
    is_fixed = table.is_fixed[: table.size] > table.is_idle[: table.size]
    if table.clusters is None or not is_fixed.any():
        return
    fixed = np.flatnonzero(is_fixed).tolist()
    context.diagnostics["fixed_within_clusters"] = context.naming.names(fixed)
    count = len(table.background.sizes)
    if count - 1 - sum(table.design().column(v).width for v in fixed) < LEAST_FREEDOM:
        context.warn(
            f"{count} clusters are too few to show what {context.listed(fixed)} may cause, since "
            "such a column has only one value in each."
        )
    edges = ((a, b) for a, b in model.edges() if a in fixed and b not in fixed)
    if first := sorted({a for a, b in edges if not table.barred[b, a]}):
        context.warn(
            f"Being fixed within clusters, {context.listed(first)} could only be a cause of what "
            "varies within them. If such a column is an outcome, put it in a later tier of the "
            f"{option('knowledge')}."
        )


def _report_order(context: Context) -> None:
    """Signs that the rows are a series, or have a cycle, which no option allows for."""
    dataset = context.dataset
    if dataset.previous is None:
        return
    rows = np.arange(min(len(dataset.values), 10 * TESTED_ROWS))
    previous = np.where(dataset.previous[rows] < len(rows), dataset.previous[rows], -1)
    values = context.canonical.values[: len(rows)]
    if dataset.conditions is not None:
        held = (dataset.held.get(dataset.names[at], ()) for at in context.canonical.positions)
        values = np.where(
            np.array([np.isin(dataset.conditions[rows], own) for own in held]).T, np.nan, values
        )
        # Each condition has its own level, as if the rows were sorted by it.
        values = np.column_stack([values, dataset.conditions[rows]])
    if dataset.clusters is not None or dataset.clock is not None:
        filled, size = np.nan_to_num(values), len(dataset.names)
        background = background_of(dataset, rows, filled[:, :size], filled[:, size:])
        if dataset.conditions is not None:
            inside = np.equal.outer(dataset.conditions[rows], range(len(dataset.condition_names)))
            background = replace(background, waves=np.c_[background.waves, inside])
        values = np.where(background.explains(filled), np.nan, values - background.fitted(values))
    clusters = None if dataset.clusters is None else dataset.clusters[rows]
    values = beyond_sorting(values, clusters)[:, : len(dataset.names)]
    if not dataset.season and (cycle := strongest_cycle(values, run_order(previous))):
        context.diagnostics["cycle"] = {
            "rows": cycle.period,
            "variables": context.naming.names(cycle.columns),
        }
        context.warn(
            f"In {context.listed(cycle.columns)}, a cycle repeats about every {cycle.period:g} "
            "rows. It can link variables that do not act on each other. If the rows are in time "
            f"order, give its length as {option('season')}."
        )
    if not dataset.lags and (dependent := dependent_columns(values, previous)):
        context.diagnostics["serial"] = context.naming.names(dependent)
        context.warn(
            f"In {context.listed(dependent)}, rows depend on their neighbours, as in a time "
            "series, a drifting instrument or repeated measures. They were taken as independent, "
            "so links may be false and confidences too high. "
            f"If the rows are in time order, set {option('lags')}."
            + (
                ""
                if dataset.clusters is not None
                else f" If they come in subjects or sites, set {option('cluster')}."
            )
        )
