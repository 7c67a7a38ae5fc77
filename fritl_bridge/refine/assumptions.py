"""Checks of the fitted model's assumptions, reported in plain words. They change no graph."""

from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.wording import option
from fritl_bridge.graph.pag import Pair
from fritl_bridge.model.dependence import chi_squared, rank_features
from fritl_bridge.model.equation import Model
from fritl_bridge.model.residuals import standard_residual
from fritl_bridge.paper.context import Context
from fritl_bridge.refine.table import Table, sample_rows
from fritl_bridge.search.weigh import Weighing
from fritl_bridge.stats.normality import LEVEL, normality
from fritl_bridge.stats.serial import beyond_sorting, dependent_columns

#: The chance that a check flags anything when the model is right, by Bonferroni's bound.
FAMILY_LEVEL = 0.001
#: On more rows every model fails a test, by too little to matter.
TESTED_ROWS = 5000
MAX_LISTED = 5


def check(model: Model, weighing: Weighing, table: Table, context: Context) -> None:
    design, naming, rows = (
        weighing.score.design,
        context.naming,
        sample_rows(table.scores, TESTED_ROWS),
    )
    residuals = np.array([standard_residual(design, model, v)[rows] for v in range(table.size)])
    context.diagnostics["trust"] = weighing.trust
    _report_noise(residuals, context)
    if table.strays.any():
        context.diagnostics["stray_cells"] = {
            naming.name(v): int(n) for v, n in enumerate(table.strays) if n
        }
    if not weighing.is_finished:
        context.warn(
            "The refine stage used up its allowance of work before it had tried every promising "
            "change, so it may have missed latents."
        )
    features = np.array([*map(rank_features, residuals)])
    statistics, degrees = chi_squared(features, features)
    numbers = (v for v in range(table.size) if not design.column(v).is_categorical)
    pairs = [ends for ends in combinations(numbers, 2) if not model.shared_factor(*ends)]
    ratios = [statistics[ends] / degrees[ends] for ends in pairs]
    context.diagnostics["misfit"] = float(np.median(ratios)) if ratios else 1.0
    if listed := _report(
        "dependence", {ends: chdtrc(degrees[ends], statistics[ends]) for ends in pairs}, context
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
    if listed := _report("nonlinearity", bends, context):
        context.warn(
            f"The linear model was asked for, but these look curved: {listed}. That can reverse an "
            "arrow or pose as a latent. The default model fits curves."
        )
    _report_serial_dependence(context)


def _report_noise(residuals: Floats, context: Context) -> None:
    naming, report = context.naming, {}
    for v, found in enumerate(map(normality, residuals)):
        turned = found._replace(
            skewness=found.skewness if naming.scales[v] > 0 else -found.skewness
        )
        report[naming.name(v)] = {**turned._asdict(), "non_gaussian": not found.p_value > LEVEL}
    context.diagnostics["noise"] = {name: report[name] for name in naming.variables}


def _report(key: str, p_values: dict[Pair, float], context: Context) -> str:
    """Record the significant pairs, and return the first few as text."""
    found = sorted((p, ends) for ends, p in p_values.items() if p < FAMILY_LEVEL / len(p_values))
    named = [
        [*map(context.naming.name, ends)] if key == "nonlinearity" else context.naming.names(ends)
        for _, ends in found
    ]
    context.diagnostics[key] = [
        {"variables": own, "p_value": float(p)} for own, (p, _) in zip(named, found, strict=True)
    ]
    more = f"; and {len(found) - MAX_LISTED} more" if len(found) > MAX_LISTED else ""
    return "; ".join(map(" and ".join, named[:MAX_LISTED])) + more


def _report_serial_dependence(context: Context) -> None:
    dataset, head = context.dataset, 10 * TESTED_ROWS
    if dataset.lags or dataset.previous is None:
        return
    values = context.canonical.values[:head]
    if dataset.conditions is not None:
        # Each condition has its own level, as if the rows were sorted by it.
        values = np.column_stack([values, dataset.conditions[:head]])
    previous = np.where(dataset.previous[:head] < head, dataset.previous[:head], -1)
    if dependent := dependent_columns(beyond_sorting(values)[:, : len(dataset.names)], previous):
        context.diagnostics["serial"] = context.naming.names(dependent)
        context.warn(
            f"In {context.listed(dependent)}, rows depend on their neighbours, as in a time "
            "series, a drifting instrument or repeated measures. They were taken as independent, "
            "so links may be false and confidences too high. "
            f"If the rows are in time order, set {option('lags')}."
        )
