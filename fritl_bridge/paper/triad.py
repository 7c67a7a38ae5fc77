"""Stage III: shared latents from Triad conditions.

Triad(b, c | a) says that ``c - cov(a, c) / cov(a, b) * b`` is independent of a. With known causes
regressed out, all three conditions of a triple hold exactly when its members share one component
and have no edges among them. That component is a latent parent of all three unless a measured
variable could be passing it on to one of them; such a triple is left to Stage IV.

If only Triad(b, c | a) holds, neither b nor c is a parent of a, and if one latent covers all three
then a has no edge to them at all. Without that latent, a may be an instrument: a -> b -> c.
"""

from collections.abc import Callable
from itertools import combinations, permutations

from fritl_bridge.graph.cliques import maximal_cliques
from fritl_bridge.graph.working import Decision, WorkingGraph
from fritl_bridge.stats.residuals import Levels, Residual, Term, Tests, residual

STAGE = "triad"

Triple = tuple[int, ...]


def find_shared_latents(
    graph: WorkingGraph,
    tests: Tests,
    levels: Levels,
    tick: Callable[[], None] = lambda: None,
    *,
    for_stage_four: bool = True,
) -> None:
    """Only Stage IV has a use for a triple in which some condition fails."""
    own = [residual(v, graph.known_causes(v)) for v in range(graph.size)]
    shared: dict[Triple, float] = {}
    for triple in _undetermined_triples(graph):
        tick()
        if not _testable([own[v] for v in triple], tests, levels):
            continue
        p_values = {}
        for a in triple:
            p_values[a] = _triad(tests, own[a], *(own[v] for v in triple if v != a))
            if not (for_stage_four or p_values[a] > levels.accept):
                break
        holding = [a for a in p_values if p_values[a] > levels.accept]
        if len(holding) == 3 and _has_power(triple, graph, tests, levels):
            shared[triple] = min(p_values.values())
        elif for_stage_four and len(holding) == 1 and sorted(p_values.values())[1] < levels.reject:
            graph.lone_triads.append((holding[0], *(v for v in triple if v != holding[0])))
    groups = [g for g in _merge(shared) if not _may_be_relayed(g, graph, own, tests, levels)]
    for group in groups:
        # Under the paper's assumption a pair has one latent, so such an overlap is a conflict.
        if all(other == group or len(set(other) & set(group)) < 2 for other in groups):
            p_value = min(shared[triple] for triple in combinations(group, 3))
            _add_latent(graph, group, p_value, _loadings([own[v] for v in group], tests))


def _undetermined_triples(graph: WorkingGraph) -> list[Triple]:
    def is_open(a: int, b: int) -> bool:
        return graph.undetermined(a, b) and not {(a, b), (b, a)} & graph.indirect

    return [
        (a, b, c)
        for a, b in graph.edges()
        for c in graph.neighbours(b)
        if c > b and is_open(a, b) and is_open(a, c) and is_open(b, c)
    ]


def _testable(members: list[Term], tests: Tests, levels: Levels) -> bool:
    """The Triad ratios divide by the covariances, so none of them may be near zero."""
    return all(tests.uncorrelated(a, b) < levels.reject for a, b in combinations(members, 2))


def _triad(tests: Tests, given: Term, b: Term, c: Term) -> float:
    return tests.independent(given, Residual(c, (b,), (given,)))


def _has_power(triple: Triple, graph: WorkingGraph, tests: Tests, levels: Levels) -> bool:
    """Every Triad holds for Gaussian data, so the test must first see the confounding itself.

    The correlations must also fit one factor that is not simply one of the three.
    """
    own = {v: residual(v, graph.known_causes(v)) for v in triple}
    if not all(
        0 < tests.correlation(a, b) * tests.correlation(a, c) / tests.correlation(b, c) < 1
        for a, b, c in permutations(own.values())
    ):
        return False
    return any(
        tests.independent(a, Residual(b, (a,), (a,))) < levels.accept / 6
        for a, b in permutations(own.values(), 2)
    )


def _merge(shared: dict[Triple, float]) -> list[Triple]:
    """The largest groups in which every triple shares a latent."""
    pairs = (ends for triple in shared for ends in combinations(triple, 2))
    groups: list[Triple] = []
    for clique in sorted(maximal_cliques(pairs)):
        triples = list(combinations(clique, 3))
        whole = all(triple in shared for triple in triples)
        groups += [tuple(clique)] if whole else [triple for triple in triples if triple in shared]
    return sorted(set(groups))


def _may_be_relayed(
    group: Triple, graph: WorkingGraph, own: list[Term], tests: Tests, levels: Levels
) -> bool:
    """Whether a potential parent outside the group carries the component that the group shares."""
    for member in group:
        causes = graph.known_causes(member)
        for outsider in set(graph.potential_parents(member)) - set(group):
            if outsider in causes and tests.independent(outsider, own[member]) > levels.accept:
                continue
            others = (own[other] for other in group if other != member)
            if all(tests.uncorrelated(outsider, other) < levels.reject for other in others):
                return True
    return False


def _loadings(members: list[Term], tests: Tests) -> tuple[float, ...]:
    """One-factor loadings: least squares over the triples that each member is in."""
    loadings = []
    for a in members:
        others = list(combinations([member for member in members if member != a], 2))
        products = sum(
            tests.covariance(a, b) * tests.covariance(a, c) * tests.covariance(b, c)
            for b, c in others
        )
        size = (products / sum(tests.covariance(b, c) ** 2 for b, c in others)) ** 0.5
        loadings.append(size if tests.covariance(a, members[0]) > 0 else -size)
    return tuple(loadings)


def _add_latent(
    graph: WorkingGraph, group: Triple, p_value: float, loadings: tuple[float, ...]
) -> None:
    decision = Decision(
        STAGE,
        "All Triad conditions hold among {group}: they share a latent and have no edges.",
        {"p_value": p_value},
        {"group": list(group)},
    )
    graph.add_latent(dict(zip(group, loadings, strict=True)), decision)
    for a, b in combinations(group, 2):
        graph.remove(a, b, decision)
