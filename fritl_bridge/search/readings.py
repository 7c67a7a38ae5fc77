"""The best graph under each reading of `fritl_bridge.model.trust`, from which its draws start."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.graph.constraints import Constraints, reachable
from fritl_bridge.model import trust
from fritl_bridge.model.district import District
from fritl_bridge.model.prior import Prior
from fritl_bridge.model.rescaling import gaussianized, rescaled, with_scales
from fritl_bridge.model.score import Parents, Score
from fritl_bridge.search.draws import draw
from fritl_bridge.search.families import Families, toggled
from fritl_bridge.search.latents import LatentSearch
from fritl_bridge.search.orders import Dag, climb
from fritl_bridge.search.pace import Pace

#: Further orders to climb from. Past ten variables there are fewer, since each costs more.
RESTARTS = 4
#: A reading with less weight would move no probability by more than its sampling error.
NEGLIGIBLE_SHARE = 0.02


class Start(NamedTuple):
    """What the published stages found: the search's first candidates."""

    dag: Dag
    latents: list[Parents]


class Reading(NamedTuple):
    families: Families
    #: The best graph without latents; and the order and the districts of the best with them.
    plain: Dag
    order: list[int]
    districts: Sequence[District] = ()
    #: Whether the search for latents ended within its bound on the work.
    is_finished: bool = True

    @classmethod
    def of(cls, families: Families, dag: Dag) -> "Reading":
        return cls(families, dag, dag.order)


@dataclass(frozen=True)
class Reader:
    constraints: Constraints
    start: Start
    rng: np.random.Generator
    pace: Pace
    parallel_map: Callable[..., Iterable[Any]] = map
    seeks_latents: bool = True

    def by_ranks(self, score: Score) -> Reading:
        """Its first graph gives the prior for edges."""
        ranks = Families(
            trust.ranks_alone(score), self.constraints, self.pace.tick, self.parallel_map
        )
        first = climb(ranks, *self.start.dag)
        self.pace.has_graph()
        prior = _learned_prior(ranks.score, first.parents)
        if prior.sparsity(len(score.observed)) != score.prior.sparsity(len(score.observed)):
            ranks = ranks.under(ranks.score.with_prior(prior))
            first = climb(ranks, *first)
        return Reading.of(ranks, self._restarted(ranks, first))

    def literal(self, ranks: Reading) -> tuple[Reading, Score, trust.Trust]:
        """Also the cautious score, and the trust without latents.

        The scales and the graph are chosen in turn, since each depends on the other.
        """
        score = trust.literal(ranks.families.score)
        starts = [*map(ranks.families.under, dict.fromkeys([score, gaussianized(score)]))]
        climbed = self.parallel_map(lambda one: (one, climb(one, *ranks.plain)), starts)
        families, dag = self._rescaled(
            *max(climbed, key=lambda found: with_scales(found[0].score, found[1].parents))
        )
        cautious = trust.cautious(families.score.with_prior(score.prior))
        earned = trust.earned_trust(families.score, cautious, dag.parents)
        # The trust is that of a typical edge, which a better graph would hardly change.
        if earned.probability > NEGLIGIBLE_SHARE:
            before = families.score.design, dag.parents
            dag = self._restarted(families, dag, self.start.dag)
            families, dag = self._rescaled(families, dag)
            if families.score.design is not before[0] or dag.parents != before[1]:
                earned = trust.earned_trust(families.score, cautious, dag.parents)
        return Reading.of(families, dag), cautious, earned

    def with_trusted_latents(
        self, reading: Reading, cautious: Score, earned: trust.Trust
    ) -> tuple[Reading, float]:
        """And the trust with them. The search gets effort to match."""
        measured, graph, best = reading.families.score, reading.plain.parents, earned.probability
        if not (self.seeks_latents and (best >= trust.LEAST_TRUST or earned.has_misfit)):
            return reading, best
        # The model may fail only for want of a latent. One that spoils a typical edge shows in the
        # first moves, so one variable's share of the work is enough.
        effort = max(best, earned.has_misfit / reading.families.size)
        with self.pace.step("latents"):
            search = LatentSearch(reading.families, reading.plain)
            reading = self._climbed(reading, search, effort)
            if best < 1 - NEGLIGIBLE_SHARE and reading.districts:
                again = trust.earned_trust(measured, cautious, graph, reading.districts)
                best = max(best, again.probability)
            if best > effort:
                reading = self._climbed(reading, search, best)
        return reading, best

    def cautious(self, score: Score, *others: Reading) -> Reading:
        families = others[0].families.under(score)
        found = self._climbs(families, [one.plain for one in others])
        return Reading.of(families, _best(families, found))

    def with_needed_latents(self, reading: Reading) -> Reading:
        """Ranks cannot tell a latent from an edge, so they get one only where no edge may do."""
        size = reading.families.size
        barred = self.constraints.forbidden[:size, :size]
        free = [v for v in range(size) if v not in self.constraints.unconfounded]
        has_barred_pair = np.triu((barred & barred.T)[np.ix_(free, free)], 1).any()
        if self.seeks_latents and (has_barred_pair or self.constraints.excluded.any()):
            with self.pace.step("latents"):
                reading = self._climbed(reading, LatentSearch(reading.families, reading.plain), 1.0)
        return reading

    def on_all_rows(self, reading: Reading, score: Score) -> Reading:
        """The families are found anew. Of the districts, those with any weight are fitted again."""
        known = reading.families
        likely = []
        if known.districts or reading.districts:
            likely = draw(known, reading.order, reading.districts, 0, 0).likely_districts()
        families = known.under(score.with_prior(known.score.prior))
        if not known.score.weights.ranks:
            families.precedes = reachable(known.precedes | _clear_arrows(reading))
        plain = climb(families, *reading.plain)
        if not (likely or reading.districts):
            return Reading.of(families, plain)
        active = {one.structure for one in reading.districts}
        others = {one.structure: one for one in likely if one.structure not in active}
        adopted = LatentSearch(families, plain).adopt([*reading.districts, *others.values()])
        return Reading(families, plain, reading.order, adopted[: len(reading.districts)])

    def _climbed(self, reading: Reading, search: LatentSearch, effort: float) -> Reading:
        is_finished = True
        with self.pace.step("latents"):
            is_finished = search.climb(self.start.latents, effort)
        return Reading(reading.families, reading.plain, search.order, search.districts, is_finished)

    def _rescaled(self, families: Families, dag: Dag) -> tuple[Families, Dag]:
        score = rescaled(families.score, dag.parents)
        equations = [score.fit(*one).equation() for one in enumerate(dag.parents)]
        score = score.with_prior(score.prior.with_curves(equations, score.penalties))
        if score is families.score:
            return families, dag
        families = families.under(score)
        return families, climb(families, *dag)

    def _restarted(self, families: Families, dag: Dag, *starts: Dag) -> Dag:
        size, found = families.size, [dag]
        shuffled = (self.rng.permutation(size).tolist() for _ in range(RESTARTS - 1))
        orders = [dag.order[::-1], *shuffled][: 10 * RESTARTS // size]
        with self.pace.step("restarts"):
            found += self._climbs(families, [*starts, *(Dag(x, families.required) for x in orders)])
        return _best(families, found)

    def _climbs(self, families: Families, starts: list[Dag]) -> Iterable[Dag]:
        """A climb reads only terms, so it does not matter which climb scores one first."""
        return self.parallel_map(lambda start: climb(families, *start), starts)


def _learned_prior(score: Score, graph: Sequence[Parents]) -> Prior:
    edge, weight, columns = score.penalties.edge, score.weights.ranks, len(score.observed)
    margins = [
        score.family(v, parents) - score.family(v, toggled(parents, a))
        for v, parents in enumerate(graph)
        for a in parents
    ]
    pairs = math.comb(columns, 2) - math.comb(columns - len(graph), 2)
    return score.prior.with_edges(
        (np.array(margins) + edge) / weight, pairs, edge / weight, score.rows
    )


def _clear_arrows(reading: Reading) -> Bools:
    """Those that more rows would only confirm, with or without the latents."""
    families, graph, places = reading.families, reading.plain.parents, np.argsort(reading.order)
    found = np.zeros((families.size,) * 2, dtype=bool)
    for b, parents in enumerate(graph):
        for a in (a for a in parents if a < families.size and places[a] < places[b]):
            found[a, b] = families.is_clear(a, b, tuple(sorted({*graph[a], *parents} - {a})))
    return found


def _best(families: Families, found: Iterable[Dag]) -> Dag:
    return max(found, key=lambda one: families.total(one.parents))
