"""Stage IV: overcomplete ICA on each maximal clique of undetermined edges.

The members' known causes are regressed out first. Unrestricted ICA, with the number of sources
chosen by BIC, gives a mixing matrix and from it a canonical model. That model is then fitted with
its zeros imposed and compared with its neighbours, which shows what the data can decide.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.cliques import maximal_cliques
from fritl_bridge.graph.constraints import Constraints, reachable
from fritl_bridge.graph.pag import ARROW, Pair
from fritl_bridge.graph.working import Decision, Effect, WorkingGraph
from fritl_bridge.model.design import Design
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.latents.state import State, settle
from fritl_bridge.paper.cliques.claims import Claims, all_gaussian, effects_of, supported_claims
from fritl_bridge.paper.cliques.climb import climb
from fritl_bridge.paper.cliques.fine_grid import on_fine_grid
from fritl_bridge.paper.cliques.linear_order import OrderSearch
from fritl_bridge.paper.cliques.overcomplete import canonical_model, overcomplete_ica
from fritl_bridge.paper.cliques.penalties import clique_penalties, information_penalty
from fritl_bridge.paper.context import Context
from fritl_bridge.stats.residuals import residual

STAGE = "ica"
RESTARTS = 2
MAX_FREE_LATENTS = 2  # the comparison with neighbours can add more


@dataclass(frozen=True)
class _Answer:
    """One clique's claims and effects, in the whole graph's columns and scales."""

    members: list[int]
    claims: Claims
    effects: dict[Pair, Effect]
    #: Whether the best model was reached from the ICA solution.
    used_ica: bool = False

    @property
    def method(self) -> str:
        return "Overcomplete ICA on {clique}" if self.used_ica else "The best model of {clique}"

    def relation(self, a: int, b: int) -> tuple[Pair | None, bool] | None:
        """The arrow between two members and whether they share a latent; None if unclear."""
        if (a, b) in self.claims.unclear:
            return None
        arrow = next((ends for ends in ((a, b), (b, a)) if ends in self.claims.arrows), None)
        return arrow, self.claims.confounded(a, b)


def fit_cliques(graph: WorkingGraph, context: Context) -> None:
    open_edges = (ends for ends in graph.edges() if graph.undetermined(*ends))
    cliques = sorted(maximal_cliques(open_edges))
    limit = context.settings.max_clique
    too_large = [clique for clique in cliques if len(clique) > limit]
    for clique in too_large:
        context.warn(
            f"Stage IV left {context.listed(clique)} undetermined: they form a clique of "
            f"{len(clique)}, and max_clique is {limit}."
        )
    small = [clique for clique in cliques if clique not in too_large]
    found = context.parallel_map(lambda clique: _fit_clique(clique, graph, context), small)
    left = {ends for clique in too_large for ends in combinations(clique, 2)}
    _reconcile(graph, [answer for answer in found if answer], left)


def _fit_clique(members: list[int], graph: WorkingGraph, context: Context) -> _Answer | None:
    context.tick()
    ancestry = graph.ancestry()
    weights = np.array([_without_causes(v, members, graph, ancestry, context) for v in members])
    data = weights @ context.values[context.search_rows].T
    data -= data.mean(axis=1, keepdims=True)
    scales = data.std(axis=1)
    data /= scales[:, None]

    known = graph.constraints.select(members)
    grid = np.ix_(members, members)
    later = known.later | ancestry[grid].T
    forbidden = known.forbidden | later | (graph.marks[grid].T == ARROW)
    triads = [tuple(map(members.index, t)) for t in graph.lone_triads if set(t) <= set(members)]
    for given, *others in triads:
        forbidden[others, given] = True
    space = SearchSpace(
        Design(data),
        Constraints(forbidden, known.required, later),
        clique_penalties(*data.shape),
        tuple(triads),
        context.tick,
    )

    rng = context.rng(STAGE, *members)
    plain = settle(
        space, OrderSearch(space).best(rng.permutation(len(data)).tolist() for _ in data)
    )
    if all_gaussian(plain):
        return None
    # ICA can stop at a poor optimum, so the model without latents is a second start.
    optimum, used_ica = climb(plain), False
    for start in _from_ica(plain, rng):
        if start.score > optimum.state.score:
            optimum, used_ica = climb(start), True
    optimum = on_fine_grid(optimum)
    claims = supported_claims(optimum)
    answer = _in_whole_graph(members, scales.tolist(), claims, effects_of(optimum.state))
    return replace(answer, used_ica=used_ica)


def _without_causes(
    member: int, members: list[int], graph: WorkingGraph, ancestry: Bools, context: Context
) -> Floats:
    """The member less the effects of the clique's known outside causes, as weights on columns."""
    outside = {cause for v in members for cause in graph.known_causes(v)} - set(members)
    causes = [cause for cause in outside if not ancestry[member, cause]]
    # A cause that descends from another member would soak up that member's confounding.
    upstream = [v for v in members if v != member and ancestry[v, causes].any()]
    weights = context.tests.weights(residual(member, causes + upstream)).copy()
    weights[upstream] = 0
    return weights


def _from_ica(plain: State, rng: np.random.Generator) -> list[State]:
    """Add latent sources while BIC improves, and read the last good mixing matrix as a model."""
    space, size = plain.space, len(plain.space.data)
    best, mixing = sum(fit.objective for fit in plain.fits), None
    for latents in range(1, min(size - 1, MAX_FREE_LATENTS) + 1):
        space.tick()
        penalty = information_penalty(*space.data.shape) * size * latents
        separation = overcomplete_ica(space.data, latents, RESTARTS, rng, best + penalty)
        score = separation.log_likelihood - penalty
        if not score > best:
            break
        best, mixing = score, separation.mixing
    if mixing is None:
        return []
    model = canonical_model(mixing, space.constraints.forbidden)
    return [settle(space, model)] if space.admits(model) else []


def _in_whole_graph(
    members: list[int], scales: list[float], local: Claims, effects: dict[Pair, Effect]
) -> _Answer:
    def ends(edge: Pair) -> Pair:
        return members[edge[0]], members[edge[1]]

    claims = Claims(
        {ends(edge): margin for edge, margin in local.arrows.items()},
        [
            ({members[v]: value * scales[v] for v, value in loadings.items()}, margin)
            for loadings, margin in local.latents
        ],
        {ends(edge): set(map(ends, ways)) for edge, ways in local.unclear.items()},
    )
    rescaled = {ends(e): effect.times(scales[e[1]] / scales[e[0]]) for e, effect in effects.items()}
    return _Answer(members, claims, rescaled)


def _reconcile(graph: WorkingGraph, answers: list[_Answer], left: set[Pair]) -> None:
    """Accept what every clique that holds a pair says about it, the best-supported arrows first."""
    holding: dict[Pair, list[_Answer]] = defaultdict(list)
    for answer in answers:
        for ends in set(combinations(answer.members, 2)) - left:
            holding[ends].append(answer)
    arrows, confounded, edgeless = [], set(), []
    for ends, found in sorted(holding.items()):
        relations = [answer.relation(*ends) for answer in found]
        clear = [relation for relation in relations if relation]
        if len(clear) < len(relations) or len({arrow for arrow, _ in clear}) > 1:
            continue
        arrow, shared = clear[0][0], {shares for _, shares in clear}
        if shared == {True}:
            confounded.add(ends)
        if arrow:
            arrows.append((min(answer.claims.arrows[arrow] for answer in found), arrow, found))
        elif len(shared) == 1:
            edgeless.append((ends, found[0]))
    covered = _add_latents(graph, answers, confounded)
    for ends, answer in edgeless:
        if ends in covered or ends not in confounded:
            reason = answer.method + " explains the pair without an edge."
            graph.remove(*ends, Decision(STAGE, reason, variables={"clique": answer.members}))
    added = {}
    for margin, (a, b), found in sorted(arrows, key=lambda entry: -entry[0]):
        if graph.may_orient(a, b):
            answer = added[a, b] = max(found, key=lambda answer: len(answer.members))
            reason = answer.method + " needs this edge."
            graph.orient(
                a, b, Decision(STAGE, reason, {"margin": margin}, {"clique": answer.members})
            )
            graph.effects[a, b] = answer.effects[a, b]
    may_descend = reachable((graph.marks != 0) & (graph.marks.T != ARROW))
    for (a, b), answer in added.items():
        if not any(
            may_descend[a, v] for v in set(graph.potential_parents(b)) - set(answer.members)
        ):
            graph.direct.add((a, b))


def _add_latents(graph: WorkingGraph, answers: list[_Answer], agreed: set[Pair]) -> set[Pair]:
    """Add each latent whose pairs are all agreed. Two that share a pair of children are one."""
    found: list[tuple[dict[int, float], float, list[int]]] = []
    for answer in answers:
        for loadings, margin in answer.claims.latents:
            if not agreed.issuperset(combinations(sorted(loadings), 2)):
                continue
            clique = answer.members
            for overlapping in [other for other in found if len(other[0].keys() & loadings) > 1]:
                found.remove(overlapping)
                sign = np.sign(
                    sum(value * loadings.get(v, 0) for v, value in overlapping[0].items())
                )
                loadings = {**{v: sign * value for v, value in overlapping[0].items()}, **loadings}
                margin, clique = min(margin, overlapping[1]), sorted({*clique, *overlapping[2]})
            found.append((loadings, margin, clique))
    for loadings, margin, clique in found:
        source = next(answer for answer in answers if set(answer.members) <= set(clique))
        reason = source.method + " needs a source that enters {children} directly."
        variables = {"clique": clique, "children": list(loadings)}
        graph.add_latent(loadings, Decision(STAGE, reason, {"margin": margin}, variables))
    return {ends for loadings, _, _ in found for ends in combinations(sorted(loadings), 2)}
