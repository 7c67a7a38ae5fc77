"""The graph that is shown: what reaches `min_confidence` among the weighted graphs."""

from functools import lru_cache, partial
from itertools import combinations

import numpy as np

from fritl_bridge.graph.weighted import WeightedGraphs
from fritl_bridge.graph.working import Decision, Effect, WorkingGraph
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.shapes import latent_sd
from fritl_bridge.model.slopes import Slopes, is_curved
from fritl_bridge.paper.context import Context
from fritl_bridge.refine.linear_effects import LinearEffects
from fritl_bridge.refine.table import Table
from fritl_bridge.search.weigh import Weighing

STAGE = "refine"
#: What an arrow's direction can rest on, with the reason that it then gives.
GROUNDS = {
    "knowledge": "The knowledge, or the order of time, rules out the other direction.",
    "recording": "What is fixed within a cluster or a label comes first, and a censored time last.",
    "computed": "The column was computed from this one.",
    "independences": "The direction follows from which variables are independent, on any scale.",
    "design": "The direction rests on signs of a design: equal groups, or exact crossing.",
    "shape": "The direction rests on the shape of the noise, or of a curve.",
}
_ABSENT = Decision(STAGE, "The graphs that fit the data do not agree on this link.")


def show(
    graph: WorkingGraph,
    weighted: WeightedGraphs,
    weighing: Weighing,
    equations: Model,
    table: Table,
    context: Context,
) -> None:
    """Replace the earlier stages' graph. ``equations`` are those behind ``context.model``."""
    least, size, names = context.settings.min_confidence, graph.size, table.names
    grid = np.ix_(*[context.naming.positions] * 2)
    links, arrows = weighted.links()[grid], weighing.draws.arrows(len(names)).round(12).clip(0, 1)
    for ends in [
        *graph.edges(),
        *(ends for one in graph.latents for ends in combinations(one.children, 2)),
    ]:
        graph.remove(*ends, _ABSENT)
    graph.latents, confounded = [], set[tuple[int, int]]()
    for group, share in weighted.latents(least).items():
        children = sorted(map(names.index, group))
        factor = equations.shared_factor(*children[:2])
        if factor and factor.loadings.keys() >= {*children}:
            reason = "The graphs that fit the data have a latent over {children}."
            loadings = {v: factor.loadings[v] * latent_sd(factor.shape) for v in children}
            graph.add_latent(loadings, Decision(STAGE, reason, {}, {"children": children}, share))
            confounded.update(combinations(children, 2))

    linear = LinearEffects(table, equations)
    assert context.model is not None
    # The edges into one variable come together.
    slopes = lru_cache(maxsize=1)(partial(Slopes, context.model, table.values))
    changed: dict[str, list[int]] = {name: [] for name in context.dataset.condition_names}
    for a, b in (ends for ends in equations.edges() if arrows[ends] >= least):
        given = table.given[a - size] if a >= size else None
        if given and given.condition is not None:
            changed[given.condition].append(b)
            continue
        if b in table.computed:
            ground = "computed"
        elif given or graph.constraints.forbidden[b, a]:
            ground = "knowledge"
        else:
            ground = "recording" if table.comes_later[b, a] else _ground(weighing, a, b, least)
        decision = Decision(
            STAGE, GROUNDS[ground], {"rests_on": ground}, confidence=arrows.item(a, b)
        )
        effect = _effect(a, slopes(b), equations, table, context, linear)
        if given:
            graph.lagged[names.index(names[a]), b, given.lag] = (decision, effect)
            continue
        if graph.constraints.required[a, b]:
            decision = Decision(
                "knowledge",
                "The knowledge requires this edge.",
                {"rests_on": "knowledge"},
                confidence=1.0,
            )
        graph.orient(a, b, decision, direct=True)
        graph.effects[a, b] = effect
    for name, codes in context.dataset.held.items():
        for code in codes:
            changed[context.dataset.condition_names[code]].append(names.index(name))
    if changed:
        context.diagnostics["conditions"] = {
            k: context.naming.names([*{*v}]) for k, v in changed.items()
        }

    for a, b in np.argwhere(np.triu(links >= least)).tolist():
        # A latent that is shown accounts for the link, unless an edge is as probable beside it.
        share = arrows[a, b] + arrows[b, a] if (a, b) in confounded else links[a, b]
        if share >= least and not graph.adjacent(a, b):
            reason = "The graphs that fit the data link the two, but do not agree on how."
            sign = _sign(a, b, equations, table)
            graph.reopen(
                a, b, Decision(STAGE, reason, confidence=min(float(share), 1.0), sign=sign)
            )


def _ground(weighing: Weighing, a: int, b: int, least: float) -> str:
    """The least evidence that already gives this direction, were the edge there."""
    alone, with_design = (
        arrows[a, b] / max(arrows[a, b] + arrows[b, a], 1e-12)
        for arrows in (weighing.by_independences, weighing.by_design)
    )
    # Two directions that tie split the draws unevenly by chance, hence at least two to one.
    enough = max(least, 2 / 3)
    if max(alone, with_design) <= enough:
        return "shape"
    # Signs of a design that only tip the balance do not get the credit.
    return "independences" if alone > enough or alone - 0.5 > with_design - alone else "design"


def _sign(a: int, b: int, equations: Model, table: Table) -> float:
    columns = table.scores[:, [a, b]]
    if not table.is_fixed[[a, b]].any():
        columns = table.background.residual(columns)
    slopes = (equations.equations[v].parents.get(u) for u, v in ((a, b), (b, a)))
    return float(np.sign(next(filter(None, slopes), np.cov(columns.T)[0, 1])))


def _effect(
    a: int, slopes: Slopes, equations: Model, table: Table, context: Context, linear: LinearEffects
) -> Effect:
    """On the canonical scale, as the working graph keeps its effects."""
    b = slopes.effect
    curved = is_curved(slopes.model, a, b)
    if (slope := slopes.average(a)) is None:
        return Effect(None, curved=curved)
    slope = linear.corrected(a, b, slope, curved)
    own, equivalent = equations.equations[b].parents[a], equations.equivalent_slope(a, b)
    equivalent = None if equivalent is None or curved or not own else slope[0] * equivalent / own
    source, scales = table.names.index(table.names[a]), context.naming.scales
    return Effect(*slope, equivalent, curved).times(scales[source] / scales[b])
