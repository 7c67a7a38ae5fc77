"""Stage II: directions from regressions and independence tests.

One test covers the paper's three cases. Regress a variable on a set of its potential parents, on
its known causes and on theirs. If every candidate's coefficient is non-zero, and the residual is
independent of what each candidate's own known causes leave of it, every candidate is an ancestor.
One candidate with no known causes is Lemma 2, one with known causes is Case 1, several are Case 2.
The reverse regression must fail, or the test may simply lack power.

An ancestor need not be a parent, so a tail stays only if nothing else can carry the effect.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb

from fritl_bridge.graph.pag import ARROW, CIRCLE, pair
from fritl_bridge.graph.rules import apply_rules
from fritl_bridge.graph.working import Decision, WorkingGraph, reachable
from fritl_bridge.paper.adopt import reopen_impossible_edges
from fritl_bridge.stats.residuals import Levels, Tests, residual

STAGE = "regression"
# Sizes at which a variable has more subsets of candidates than this are passed over.
MAX_SUBSETS = 70


@dataclass(frozen=True)
class _Finding:
    cause: int
    effect: int
    p_value: float
    decision: Decision


def orient_by_regression(
    graph: WorkingGraph, tests: Tests, levels: Levels, tick: Callable[[], None] = lambda: None
) -> None:
    reopen_impossible_edges(graph, STAGE)
    size = 1
    while size <= max(len(_candidates(graph, effect)) for effect in range(graph.size)):
        findings = []
        for effect in range(graph.size):
            candidates = _candidates(graph, effect)
            if size == 1 or comb(len(candidates), size) <= MAX_SUBSETS:
                for causes in combinations(candidates, size):
                    tick()
                    findings += _test_causes(graph, tests, levels, causes, effect)
        size = 1 if _apply(graph, findings) else size + 1
    _keep_only_direct_tails(graph, tests, levels)


def _candidates(graph: WorkingGraph, effect: int) -> list[int]:
    return [cause for cause in graph.neighbours(effect) if graph.marks[effect, cause] == CIRCLE]


def _test_causes(
    graph: WorkingGraph, tests: Tests, levels: Levels, causes: tuple[int, ...], effect: int
) -> list[_Finding]:
    tested = {effect, *causes}
    known = {v: set(graph.known_causes(v)) - {effect} for v in tested}
    regressors = set(causes).union(*known.values())
    if any(tests.no_slope(effect, cause, regressors) > levels.reject for cause in causes):
        return []
    forward: dict[int, float] = {}
    for cause in causes:
        # The second probe mirrors the reverse test below, which would otherwise be the sharper one.
        probes = (known[cause], known[cause].union(causes) - {cause})
        left = residual(effect, regressors)
        for probe in probes:
            p_value = tests.independent(residual(cause, probe), left)
            if p_value <= levels.accept / len(causes):
                return []
            forward[cause] = min(forward.get(cause, p_value), p_value)
    findings = []
    for cause in causes:
        backward = tests.independent(
            residual(effect, known[effect].union(causes) - {cause}),
            residual(cause, regressors - {cause} | {effect}),
        )
        if backward >= levels.reject:
            return []
        decision = Decision(
            STAGE,
            "The residual of {effect} on {regressors} is independent of {cause}'s own "
            "variation; with the roles swapped it is not.",
            {"p_value": forward[cause], "reverse_p_value": backward},
            {"cause": [cause], "effect": [effect], "regressors": list(regressors)},
        )
        findings.append(_Finding(cause, effect, forward[cause], decision))
    return findings


def _apply(graph: WorkingGraph, findings: list[_Finding]) -> bool:
    """Orient a round's findings, best first. A pair claimed both ways is left alone.

    A cause that has just been found a cause of its own waits a round: with that one regressed
    out, its test is sharper.
    """
    claimed = {(finding.cause, finding.effect) for finding in findings}
    usable = [
        finding
        for finding in findings
        if (finding.effect, finding.cause) not in claimed
        and graph.may_orient(finding.cause, finding.effect)
    ]
    effects = {finding.effect for finding in usable}
    upstream = [finding for finding in usable if finding.cause not in effects]
    changed = False
    for finding in sorted(upstream or usable, key=lambda finding: -finding.p_value):
        cause, effect = finding.cause, finding.effect
        if graph.marks[effect, cause] == CIRCLE and graph.may_orient(cause, effect):
            graph.orient(cause, effect, finding.decision)
            apply_rules(graph, STAGE)
            changed = True
    return changed


def _keep_only_direct_tails(graph: WorkingGraph, tests: Tests, levels: Levels) -> None:
    """Mark the edges that must be direct, and turn this stage's other tails into circles.

    A cause is a parent if no other potential parent can descend from it. Where the residual on all
    known causes is independent of them, the regression has also blocked the paths through those.
    """
    may_descend = reachable((graph.marks != 0) & (graph.marks.T != ARROW))
    doubtful = []
    for effect in range(graph.size):
        causes = graph.known_causes(effect)
        for cause in causes:
            others = set(graph.potential_parents(effect)) - {cause}
            mediators = {other for other in others if may_descend[cause, other]}
            if not mediators or (
                mediators <= set(causes)
                and tests.no_slope(effect, cause, causes) < levels.reject
                and all(
                    tests.independent(other, residual(effect, causes)) > levels.accept / len(causes)
                    for other in causes
                )
            ):
                graph.direct.add((cause, effect))
            elif graph.decisions[pair(cause, effect)].stage == STAGE:
                doubtful.append((cause, effect))
    for cause, effect in doubtful:
        found = graph.decisions[pair(cause, effect)]
        reason = f"{found.reason} That shows an ancestor, whose effect may be wholly indirect."
        graph.set_edge(cause, effect, CIRCLE, ARROW, replace(found, reason=reason))
        graph.indirect.add((cause, effect))
