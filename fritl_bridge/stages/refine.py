"""The fifth stage: check the whole graph against the data, under the paper's model.

The published stages work inside FCI's skeleton and trust its marks. This one searches all graphs
for the best penalized likelihood: first a causal order without latents, then moves that add,
grow and remove latents and reverse edges. The earlier stages supply one starting order and
suggest latents. Only what every close rival agrees on is claimed.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, Pair, pair
from fritl_bridge.graph.working import Decision, Effect, WorkingGraph
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.search.climb import Summit, climb
from fritl_bridge.search.moves import Move, edge_to_latent
from fritl_bridge.search.order import OrderSearch
from fritl_bridge.search.screen import misfit
from fritl_bridge.search.scrutiny import scrutinize
from fritl_bridge.search.space import Space
from fritl_bridge.search.state import State, settle
from fritl_bridge.search.verdict import Verdict, effects_of, judge
from fritl_bridge.stages.assumptions import check_fit, check_noise
from fritl_bridge.stages.context import Context

STAGE = "refine"
MISFIT_THAT_COUNTS = 2.5
PILOT_ROWS = 1300


def refine(graph: WorkingGraph, context: Context) -> None:
    data = np.ascontiguousarray(context.values[context.search_rows].T)
    data = data - data.mean(axis=1, keepdims=True)
    space = Space(data, graph.constraints, tick=context.tick, spread=context.spread)
    context.diagnostics["rows_searched"] = data.shape[1]

    state = settle(space, OrderSearch(space).best(_starting_orders(graph, context)))
    if state.all_gaussian():
        check_noise(state, set(range(graph.size)), context)
        check_fit(state, context)
        _return_to_stage_one(graph, context)
        return
    suggested = [Move(edge_to_latent, x.children) for x in graph.latents]
    summit = scrutinize(_search(state, suggested, context))
    gaussian = summit.state.gaussian_looking()
    verdict = judge(summit, gaussian)
    _rewrite(graph, verdict, _effects_on_all_rows(summit.state, context))
    check_noise(summit.state, gaussian, context)
    for a, b in check_fit(summit.state, context):
        if graph.adjacent(a, b) and not (graph.constraints.required[[a, b], [b, a]]).any():
            reason = "The model does not fit this pair, so its direction cannot be trusted."
            graph.reopen(a, b, Decision(STAGE, reason))
    if verdict.gaussian:
        columns = sorted({v for ends in verdict.gaussian for v in ends})
        context.warn(
            f"The noise of {context.listed(columns)} cannot be told from Gaussian, so edges "
            "among them have no direction beyond what FCI gives. More rows may help."
        )


def _search(start: State, suggested: list[Move], context: Context) -> Summit:
    """Climb, and if the best model still does not fit, raise the prices in step with the misfit."""
    effort = 1.0
    if start.space.data.shape[1] > 2 * PILOT_ROWS:
        start, suggested, effort = _after_pilot(start, suggested), [], 0.6
    # Misfit at this point may be real confounding, so it only shortens the first try.
    doubtful = misfit(start) > MISFIT_THAT_COUNTS
    summit = climb(start, suggested, effort * (0.3 if doubtful else 1.0))
    dispersion = misfit(summit.state)
    if dispersion > MISFIT_THAT_COUNTS:
        dearer = replace(start.space, dispersion=dispersion)
        summit = climb(settle(dearer, summit.state.model), effort=0.3 * effort)
        dispersion = misfit(summit.state)
    if dispersion > MISFIT_THAT_COUNTS:
        context.warn(
            f"The model fits poorly: typical residuals are {dispersion:.0f} times as dependent as "
            "chance allows. Edges and latents were held to more evidence in proportion, and the "
            "graph is still only a rough guide."
        )
    elif summit.state.space is not start.space or (doubtful and not summit.converged):
        summit = climb(settle(start.space, summit.state.model), effort=effort)
    if not summit.converged:
        context.warn(
            "The refine stage used up its allowance of work before it had tried every promising "
            "change. Another seed may give another graph."
        )
    context.diagnostics["misfit"] = misfit(summit.state)
    return summit


def _after_pilot(start: State, suggested: list[Move]) -> State:
    """Find the plain part of the structure on a few of the rows, where fits are cheap."""
    rows = np.linspace(0, start.space.data.shape[1] - 1, PILOT_ROWS).astype(int)
    few = np.ascontiguousarray(start.space.data[:, rows])
    pilot = replace(start.space, data=few - few.mean(axis=1, keepdims=True))
    if np.linalg.eigvalsh(pilot.covariance)[0] < 1e-9:
        return start  # a column with rare values may be constant in these rows
    found = climb(settle(pilot, start.model), suggested, effort=0.6).state.model
    return max(start, settle(start.space, found), key=lambda state: state.score)


def _starting_orders(graph: WorkingGraph, context: Context) -> list[list[int]]:
    """The order that the earlier stages suggest, then random ones: fewer as each costs more."""
    suggested = np.argsort(graph.ancestry().sum(axis=0), kind="stable").tolist()
    rng = context.rng(STAGE)
    restarts = min(max(160 // graph.size, 2), 12)
    return [suggested, *(rng.permutation(graph.size).tolist() for _ in range(restarts))]


def _effects_on_all_rows(state: State, context: Context) -> dict[Pair, Effect]:
    if state.space.data.shape[1] < len(context.values):
        fits = []
        for fit in state.fits:
            context.tick()
            fits.append(
                fit_group(context.values.T, fit.model, tolerance=1.0, max_steps=5, fine=True)
            )
        state = replace(state, fits=tuple(fits))
    return effects_of(state)


def _return_to_stage_one(graph: WorkingGraph, context: Context) -> None:
    context.warn(
        "No variable's noise can be told from Gaussian. Directions and latents beyond FCI's need "
        "non-Gaussian noise, so the result is FCI's graph."
    )
    decision = Decision(STAGE, "The noise looks Gaussian, so only Stage I's finding stands.")
    first = graph.first_marks
    _forget_latents(graph, decision)
    for a, b in combinations(range(graph.size), 2):
        if (graph.marks[a, b], graph.marks[b, a]) != (first[a, b], first[b, a]):
            graph.set_edge(a, b, first[b, a], first[a, b], decision)
    graph.direct = {(a, b) for a, b in np.argwhere(graph.constraints.required).tolist()}
    graph.indirect.clear()


def _forget_latents(graph: WorkingGraph, decision: Decision) -> None:
    for latent in graph.latents:
        for a, b in combinations(latent.children, 2):
            if not graph.adjacent(a, b):
                graph.decisions[pair(a, b)] = decision
    graph.latents = []


def _rewrite(graph: WorkingGraph, verdict: Verdict, effects: dict[Pair, Effect]) -> None:
    """Replace the graph by the verdict. What an earlier stage had right keeps that stage's name."""
    earlier = {latent.children: latent.decision for latent in graph.latents}
    confirmed = {
        ends: graph.decisions[pair(*ends)] for ends in verdict.arrows if graph.directed(*ends)
    }
    absent = Decision(STAGE, "The best-fitting model explains the data without this.")
    _forget_latents(graph, absent)
    for a, b in list(graph.edges()):
        graph.remove(a, b, absent)
    for (a, b), margin in verdict.arrows.items():
        found = Decision(
            STAGE, "The best-fitting model has this edge, and so has every close rival."
        )
        graph.orient(a, b, _with_margin(confirmed.get((a, b), found), margin), direct=True)
        graph.effects[a, b] = effects[a, b]
    for (a, b), directions in verdict.unclear.items():
        if (a, b) in verdict.gaussian:
            _keep_first_marks(graph, a, b)
        else:
            at_a, at_b = (CIRCLE if ends in directions else ARROW for ends in ((a, b), (b, a)))
            reason = "Models that differ on this pair fit about equally well."
            graph.set_edge(a, b, at_a, at_b, Decision(STAGE, reason))
    for loadings, margin in verdict.latents:
        reason = "The best-fitting model has a latent over {children}."
        found = Decision(STAGE, reason, variables={"children": list(loadings)})
        graph.add_latent(
            loadings, _with_margin(earlier.get(tuple(sorted(loadings)), found), margin)
        )


def _with_margin(decision: Decision, margin: float) -> Decision:
    return replace(decision, numbers={**decision.numbers, "margin": margin})


def _keep_first_marks(graph: WorkingGraph, a: int, b: int) -> None:
    decision = Decision(STAGE, "Both noises look Gaussian, so only Stage I's marks can stand.")
    graph.reopen(a, b, decision)
    at_a, at_b = graph.first_marks[b, a], graph.first_marks[a, b]
    tail_first = (a, b) if at_a == TAIL else (b, a)
    if at_a and (TAIL not in (at_a, at_b) or graph.may_orient(*tail_first)):
        graph.set_edge(a, b, at_a, at_b, decision)
