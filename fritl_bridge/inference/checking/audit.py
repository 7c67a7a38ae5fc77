"""Testing what a graph claims: that its absent edges are absent, and that its edges are needed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from fritl_bridge.graph.separation import Claim, Independence, MixedGraph
from fritl_bridge.inference.checking.independence import IndependenceTests, Outcome


class Tested(NamedTuple):
    independence: Independence
    outcome: Outcome

    @property
    def p_value(self) -> float:
        return self.outcome.p_value


@dataclass(frozen=True)
class Audit:
    tests: IndependenceTests
    alpha: float

    def absences(self, graph: MixedGraph) -> dict[tuple[int, int], list[Tested]]:
        """For each unlinked pair, the tests of its claims. It may have none."""
        claims = {ends: graph.claims(*ends) for ends in graph.unlinked()}
        # Tests with the same target and conditioning set share their regressors.
        for claim in sorted(chain(*claims.values()), key=lambda claim: claim[0][1:]):
            self._best_case(claim)
        return {ends: self._all(own) for ends, own in claims.items()}

    def repaired(self, graph: MixedGraph, level: float) -> tuple[MixedGraph, list[Tested]]:
        """With the edges that leave no p-value under the level; and those, the strongest first.

        One absent edge makes many claims fail. So the edge that gains most is added, and the rest
        are tested again.
        """

        def failures(graph: MixedGraph) -> list[Tested]:
            return [one for one in chain(*self.absences(graph).values()) if one.p_value < level]

        added, failed = list[Tested](), failures(graph)
        while failed:
            best = max(failed, key=lambda one: one.outcome.gain)
            # It points the way that leaves fewer failures.
            ends = best.independence[:2]
            ways = [one.independence[:2] for one in failed if one.independence[1::-1] == ends]
            trials = [graph.with_edge(*way) for way in (ends, *ways)]
            graph, failed = min(((one, failures(one)) for one in trials), key=lambda x: len(x[1]))
            added.append(best)
        for one in added[:-1]:
            a, b, _ = one.independence
            source, target = (a, b) if graph.arrows[a, b] else (b, a)
            if (now := self.edge(graph, source, target)) and now.p_value > self.alpha:
                added.remove(one)
                graph = graph.without_edge(source, target)
        return graph, added

    def edge(self, graph: MixedGraph, source: int, target: int) -> Tested | None:
        """The test of the graph without this edge, if that would claim anything."""
        claims = graph.without_edge(source, target).claims(source, target)
        if graph.arrows[source, target] and not graph.open.any():
            claims = [claim for claim in claims if claim[0].target == target]
        return next(iter(self._all(claims)), None)

    def loading(self, graph: MixedGraph, latent: int, child: int) -> Tested | None:
        """The strongest test against taking this child from the latent, allowing for the others."""
        siblings = graph.latents[latent] - {child}
        rest = replace(
            graph, latents=(*graph.latents[:latent], siblings, *graph.latents[latent + 1 :])
        )
        unlinked = {frozenset(ends) for ends in rest.unlinked()}
        found = self._all(
            claim
            for v in sorted(siblings)
            if {v, child} in unlinked
            for claim in rest.claims(v, child)
        )
        return adjusted(min(found, key=lambda one: one.p_value), len(found)) if found else None

    def _all(self, claims: Iterable[Claim]) -> list[Tested]:
        return [found for claim in claims if (found := self._best_case(claim))]

    def _best_case(self, claim: Claim) -> Tested | None:
        """A claim fails only if each of its independences does, so the first to pass will do."""
        found = []
        for independence in claim:
            if (outcome := self.tests(independence)) is None:
                return None
            found.append(Tested(independence, outcome))
            if outcome.p_value > self.alpha:
                break
        return max(found, key=lambda one: (one.p_value, -one.outcome.gain))


def adjusted(tested: Tested, count: int) -> Tested:
    """For being one of so many tests, by Bonferroni's bound."""
    outcome = tested.outcome._replace(p_value=min(tested.p_value * count, 1.0))
    return tested._replace(outcome=outcome)
