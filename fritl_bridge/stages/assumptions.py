"""Checks of the model's assumptions on the refine stage's fit, reported in plain words."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair, pair
from fritl_bridge.model import tuning
from fritl_bridge.search.claims import Claims
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.screen import NULL_SD, misfit, residual_dependence
from fritl_bridge.search.state import State
from fritl_bridge.stages.context import Context
from fritl_bridge.stages.serial import serial_links
from fritl_bridge.stages.table import Table
from fritl_bridge.stats.independence import kernel_test

# The chance that either check flags anything when the model is right, by Bonferroni's bound.
FAMILY_LEVEL = 0.005
MAX_PAIRS_TESTED = 100
MAX_LISTED = 5
# Per row, without and with latents. A smaller bend may only be mending the approximate shapes.
LEAST_BEND = (0.01, 0.06)


class Doubts(NamedTuple):
    #: Whether the model is linear and every noise looks Gaussian, so that only FCI can orient.
    is_gaussian: bool
    #: The pairs that the model does not fit, and those that only the rows' order links.
    misfit: set[Pair]
    serial: set[Pair]
    #: Variables by variables, as from `residual_dependence`.
    dependence: Floats


def check(optimum: Optimum, claims: Claims, table: Table, context: Context) -> Doubts:
    state = optimum.state
    is_gaussian = state.all_gaussian() and bool(state.model.edges() or state.model.factors)
    _report_noise(state, set(state.normality) if is_gaussian else state.gaussian_looking(), context)
    context.diagnostics["misfit"] = typical = misfit(state)
    if is_gaussian:
        context.warn(
            "No variable's noise can be told from Gaussian, and no effect from a straight line. "
            "Directions and latents beyond FCI's need one or the other, so the result is FCI's "
            "graph."
        )
    elif claims.gaussian:
        columns = sorted({v for ends in claims.gaussian for v in ends})
        context.warn(
            f"The noise of {context.listed(columns)} cannot be told from Gaussian, so some edges "
            "among them have no direction. More rows may help."
        )
    if typical > tuning.MISFIT_THAT_COUNTS:
        context.warn(
            f"The model fits poorly: typical residuals are {typical:.0f} times as dependent as "
            "chance allows. Edges and latents were held to more evidence in proportion, and the "
            "graph is still only a rough guide."
        )
    if not optimum.converged:
        context.warn(
            "The refine stage used up its allowance of work before it had tried every promising "
            "change, so it may have missed latents."
        )
    if table.strays.any():
        counts = {context.naming.name(v): int(n) for v, n in enumerate(table.strays) if n}
        context.diagnostics["stray_cells"] = counts
    dependence = residual_dependence(state)
    unfit = _report_fit(state, dependence, claims, context)
    return Doubts(is_gaussian, unfit, serial_links(state, context), dependence)


def _report_noise(state: State, gaussian: set[int], context: Context) -> None:
    naming = context.naming
    report = {}
    for v, found in state.normality.items():
        skewness = found.skewness if naming.scales[v] > 0 else -found.skewness
        report[naming.name(v)] = {
            **found._replace(skewness=skewness)._asdict(),
            "non_gaussian": v not in gaussian,
        }
    context.diagnostics["noise"] = {name: report[name] for name in naming.variables}


def _report_fit(state: State, dependence: Floats, claims: Claims, context: Context) -> set[Pair]:
    """Report leftover dependence and curved effects. Returns the pairs that it could overturn."""
    name = context.naming.name
    dependent_pairs = _dependent_residuals(state, dependence)
    curved_edges = [] if state.space.flexible else _curved_edges(state)
    dependent = [(context.naming.names(ends), p) for ends, p in dependent_pairs]
    curved = [([name(a), name(b)], p) for (a, b), p in curved_edges]
    for key, found in (("dependence", dependent), ("nonlinearity", curved)):
        context.diagnostics[key] = [{"variables": names, "p_value": p} for names, p in found]
    if dependent:
        context.warn(
            f"The fitted model leaves dependence between {_some(dependent, ' and ')}. The data may "
            "have effects of a shape that it lacks, feedback, mixed groups of rows or more "
            "confounding than was found. Do not rely on the edges near these variables."
        )
    if curved:
        context.warn(
            f"The linear model was asked for, but these look curved: {_some(curved, ' and ')}. "
            "That can reverse an arrow or pose as a latent. The default model fits curves."
        )
    # A direction stands if it leads by more than a model of the dependence could gain.
    leads = {pair(*ends): lead for ends, lead in claims.leads.items() if state.space.flexible}
    gains = {ends: dependence[ends] * NULL_SD / 2 for ends, _ in dependent_pairs}
    unsure = {e for e, gain in gains.items() if leads.get(e, 0) * state.space.dispersion < gain}
    return unsure | {pair(*ends) for ends, _ in curved_edges}


def _dependent_residuals(state: State, signs: Floats) -> list[tuple[Pair, float]]:
    pairs = state.unconfounded_pairs()
    p_values = {}
    for a, b in sorted(pairs, key=lambda ends: -signs[ends])[:MAX_PAIRS_TESTED]:
        state.space.tick()
        if signs[a, b] > 1:
            p_values[a, b] = kernel_test(state.residual(a), state.residual(b)).p_value
    # The gamma approximation is several times too bold this far into the tail.
    return _significant(p_values, 10 * len(pairs))


def _curved_edges(state: State) -> list[tuple[Pair, float]]:
    """Score tests for a bend in each effect, which stay valid when the pair is confounded."""
    p_values = {}
    for fit in state.fits:
        slopes = dict(zip(fit.model.equations, fit.noise_scores(), strict=True))
        for a, b in (ends for ends in fit.model.edges() if not state.space.given[ends[0]]):
            cause = np.tanh(state.space.data[a] / 2)
            bends = np.array([cause**2, cause**3])
            shares = slopes[b] * (bends - bends.mean(axis=1, keepdims=True))
            overlap = shares @ fit.scores.T
            variance = shares @ shares.T - overlap @ fit.covariance @ overlap.T
            total = shares.sum(axis=1) - overlap @ fit.covariance @ fit.scores.sum(axis=1)
            statistic = total @ np.linalg.pinv(variance) @ total
            if statistic > LEAST_BEND[bool(fit.model.factors)] * len(cause):
                p_values[a, b] = float(chdtrc(2, statistic / state.space.dispersion))
    return _significant(p_values, len(state.model.edges()))


def _significant(p_values: dict[Pair, float], tests: int) -> list[tuple[Pair, float]]:
    found = [(ends, p) for ends, p in p_values.items() if p < FAMILY_LEVEL / tests]
    return sorted(found, key=lambda entry: entry[1])


def _some(found: list[tuple[list[str], float]], joint: str) -> str:
    listed = "; ".join(joint.join(names) for names, _ in found[:MAX_LISTED])
    return listed + (f"; and {len(found) - MAX_LISTED} more" if len(found) > MAX_LISTED else "")
