"""From a table to its weighted graphs, under both readings of `fritl_bridge.model.trust`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model import trust
from fritl_bridge.model.balance import Balance
from fritl_bridge.model.design import Design
from fritl_bridge.model.district import District
from fritl_bridge.model.rescaling import gaussianized, rescaled, with_scales
from fritl_bridge.model.score import Parents, Score
from fritl_bridge.search.draws import Draws, draw, explore
from fritl_bridge.search.families import Families
from fritl_bridge.search.latents import LatentSearch
from fritl_bridge.search.orders import Dag, climb

#: Further orders to climb from. Past ten variables there are fewer, since each costs more.
RESTARTS = 4
#: A reading with less weight would move no probability by more than its sampling error.
NEGLIGIBLE_SHARE = 0.02
#: The share of the work on latents that a misfit brings, before any trust is earned.
TRIAL_EFFORT = 0.2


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
    is_finished: bool = True


class Weighing(NamedTuple):
    draws: Draws
    #: The literal reading's share of the draws, and its score, which has the scales of measurement.
    trust: float
    score: Score
    #: Whether the search for latents ended within its bound on the work.
    is_finished: bool
    #: Each arrow's probability from the independences alone, and from those and signs of a design.
    by_independences: Floats
    by_design: Floats


@dataclass(frozen=True)
class Search:
    constraints: Constraints
    rng: np.random.Generator
    tick: Callable[[], None] = lambda: None
    parallel_map: Callable[..., Iterable[Any]] = map
    seeks_latents: bool = True

    def weigh(
        self, score: Score, start: Start, whole: Callable[[Design], Score] | None = None
    ) -> Weighing:
        """``whole`` gives the score on all rows of a long table, on the scales of this sample's."""
        ranks = Families(trust.ranks_alone(score), self.constraints, self.tick, self.parallel_map)
        first = climb(ranks, *start.dag)
        bar = ranks.score.penalties.edge / ranks.score.weights.ranks
        score = score.with_prior(score.prior.with_density(first.parents, len(score.observed), bar))
        ranks = ranks.under(trust.ranks_alone(score))
        first = self._restarted(ranks, climb(ranks, *first))
        measured, best = self._on_best_scales(ranks.under(trust.literal(score)), first, start.dag)
        ranked = ranks.under(trust.cautious(measured.score.with_prior(score.prior)))
        earned, reading = self._literal(measured, ranked.score, best, start)
        share = 1.0 if earned > 1 - NEGLIGIBLE_SHARE else earned + (1 - earned) * trust.LEAST_TRUST

        score, readings = measured.score, [(share, trust.literal, reading)]
        if share < 1:
            best = _best(ranked, (climb(ranked, *one) for one in (first, best)))
            readings.append((1 - share, trust.cautious, self._cautious(ranked, best, start)))
        score, draws = whole(score.design) if whole else score, []
        for part, read, reading in readings:
            draws.append(
                self._drawn(self._on_all_rows(reading, read(score)) if whole else reading, part)
            )
        is_finished = all(reading.is_finished for part, _, reading in readings if part > 0.5)
        return Weighing(
            Draws.pooled(draws), share, score, is_finished, *self._without_shapes(ranks, first)
        )

    def _on_best_scales(
        self, families: Families, first: Dag, published: Dag
    ) -> tuple[Families, Dag]:
        """The scales and the graph in turn, since each depends on the other."""
        starts = map(families.under, dict.fromkeys([families.score, gaussianized(families.score)]))
        climbed = ((one, climb(one, *first)) for one in starts)
        families, dag = max(
            climbed, key=lambda found: with_scales(found[0].score, found[1].parents)
        )
        for is_last in (False, True):
            score = rescaled(families.score, dag.parents)
            equations = [score.fit(*one).equation() for one in enumerate(dag.parents)]
            score = score.with_prior(score.prior.with_curves(equations, score.penalties))
            if score is not families.score:
                families = families.under(score)
                dag = climb(families, *dag)
            if not is_last:
                dag = self._restarted(families, dag, climb(families, *published))
        return families, dag

    def _restarted(self, families: Families, *found: Dag) -> Dag:
        size = families.size
        orders = [
            found[0].order[::-1],
            *(self.rng.permutation(size).tolist() for _ in range(RESTARTS - 1)),
        ]
        return _best(
            families, [*found, *(climb(families, one) for one in orders[: 10 * RESTARTS // size])]
        )

    def _literal(
        self, families: Families, ranked: Score, dag: Dag, start: Start
    ) -> tuple[float, Reading]:
        """The trust that it earns, and the reading. The search for latents gets effort to match."""
        earned, has_misfit = trust.earned_trust(families.score, ranked, dag.parents)
        # The model may fail only for want of a latent.
        effort = max(earned, TRIAL_EFFORT * has_misfit)
        if not self.seeks_latents or effort < trust.LEAST_TRUST:
            return earned, Reading(families, dag, dag.order)
        search = LatentSearch(families, dag)
        is_finished = search.climb(start.latents, effort)
        if earned < 1 - NEGLIGIBLE_SHARE and search.districts:
            again = trust.earned_trust(families.score, ranked, dag.parents, search.districts)
            earned = max(earned, again.probability)
        if earned > effort:
            is_finished = search.climb(start.latents, earned)
        return earned, Reading(families, dag, search.order, search.districts, is_finished)

    def _cautious(self, families: Families, dag: Dag, start: Start) -> Reading:
        """Ranks cannot tell a latent from an edge, so they get one only where no edge may do."""
        barred = self.constraints.forbidden[: families.size, : families.size]
        free = [v for v in range(families.size) if v not in self.constraints.unconfounded]
        has_barred_pair = np.triu((barred & barred.T)[np.ix_(free, free)], 1).any()
        if not (self.seeks_latents and (has_barred_pair or self.constraints.excluded.any())):
            return Reading(families, dag, dag.order)
        search = LatentSearch(families, dag)
        is_finished = search.climb(start.latents, 1.0)
        return Reading(families, dag, search.order, search.districts, is_finished)

    def _on_all_rows(self, reading: Reading, score: Score) -> Reading:
        """The families are found anew. Of the districts, those with any weight are fitted again."""
        known = reading.families
        likely = draw(known, reading.order, reading.districts, 0, 0).likely_districts()
        families = known.under(score.with_prior(known.score.prior))
        plain = climb(families, *reading.plain)
        if not (likely or reading.districts):
            return Reading(families, plain, plain.order)
        active = {one.structure for one in reading.districts}
        others = {one.structure: one for one in likely if one.structure not in active}
        adopted = LatentSearch(families, plain).adopt([*reading.districts, *others.values()])
        return Reading(families, plain, reading.order, adopted[: len(reading.districts)])

    def _drawn(self, reading: Reading, share: float) -> Draws:
        explore(reading.families, reading.order, reading.districts, self.rng, share)
        return draw(
            reading.families, reading.order, reading.districts, share, int(self.rng.integers(2**31))
        )

    def _without_shapes(self, ranks: Families, dag: Dag) -> tuple[Floats, Floats]:
        """Few draws will do, since these only say what an arrow rests on."""
        score, size = ranks.score, len(ranks.score.observed)
        with_design = self._drawn(Reading(ranks, dag, dag.order), 0.1).arrows(size)
        if not score.balance.roots.any():
            return with_design, with_design
        blind = ranks.under(replace(score, balance=Balance(np.zeros(size), np.zeros((size, size)))))
        for v, scored in enumerate(ranks.scored):
            for parents in scored:
                blind.term(v, parents)
        return draw(blind, dag.order, (), 0.1, 0).arrows(size), with_design


def _best(families: Families, found: Iterable[Dag]) -> Dag:
    return max(found, key=lambda one: families.total(one.parents))
