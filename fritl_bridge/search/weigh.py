"""From a table to its weighted graphs, under both readings of `fritl_bridge.model.trust`."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.design import Design
from fritl_bridge.model.district import District
from fritl_bridge.model.rescaling import gaussianized, merit, rescaled
from fritl_bridge.model.score import Score
from fritl_bridge.model.trust import Trust, cautious_weights, literal_weights, trust
from fritl_bridge.search.draws import Draws, draw, explore
from fritl_bridge.search.families import Families
from fritl_bridge.search.latents import LatentSearch
from fritl_bridge.search.orders import Dag, climb

#: Further orders to climb from: so many for ten variables, and fewer as each costs more.
RESTARTS = 4
#: A reading with less weight would move no probability by more than its sampling error.
NEGLIGIBLE_SHARE = 0.02


class Start(NamedTuple):
    """What the published stages found: the search's first candidates."""

    dag: Dag
    latents: list[tuple[int, ...]]


class Reading(NamedTuple):
    families: Families
    #: The best graph without latents.
    plain: Dag
    #: The best graph's order and districts.
    order: list[int]
    districts: list[District]
    is_finished: bool = True


class Weighing(NamedTuple):
    draws: Draws
    trust: Trust
    #: On the scales of measurement that suit the table best.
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
    spread: Callable[..., Iterable[Any]] = map

    def weigh(self, score: Score, start: Start, whole: Callable[[Design], Score] | None = None) -> Weighing:
        """``whole`` gives the score on all rows of a long table, on the scales of the sample's."""
        rows = score.rows
        ranks = Families(score.with_weights(cautious_weights(rows, False)), self.constraints, self.tick, self.spread)
        first = self._restarted(ranks, climb(ranks, *start.dag))
        families, dag = self._on_best_scales(ranks.under(score.with_weights(literal_weights(rows))), first, start.dag)
        literal = families.score
        cautious = literal.with_weights(cautious_weights(rows, score.is_flexible))
        cautious = cautious.with_design(literal.design.on_ranks()) if score.is_flexible else cautious
        found = trust(literal, cautious, dag.parents)
        share = float(os.environ.get('T',found.share))
        readings = {}
        if share > NEGLIGIBLE_SHARE:
            readings['l'] = share, self._with_latents(families, dag, start, share)
        if share < 1 - NEGLIGIBLE_SHARE:
            families = ranks.under(cautious)
            best = max((climb(families, *one) for one in (first, dag)), key=lambda one: families.total(one.parents))
            readings['c'] = 1 - share, self._with_latents(families, best, start, (1 - share) * np.triu(self.constraints.forbidden & self.constraints.forbidden.T, 1)[:families.size,:families.size].any())
        if whole:
            literal = whole(literal.design)
            longer = {'l': lambda: literal.with_weights(literal_weights(literal.rows)), 'c': lambda: literal.with_weights(cautious_weights(literal.rows, score.is_flexible)).with_design(literal.design.on_ranks() if score.is_flexible else literal.design)}
            readings = {k: (s, self._on_all_rows(r, longer[k]())) for k, (s, r) in readings.items()}
        total = sum(s for s, _ in readings.values())
        draws = Draws.pooled([self._drawn(r, s / total) for s, r in readings.values()])
        return Weighing(draws, found, literal, all(r.is_finished for s, r in readings.values() if s > 0.5), *self._without_shapes(ranks, first))

    def _on_best_scales(self, families: Families, *starts: Dag) -> tuple[Families, Dag]:
        score = families.score
        if not score.is_flexible:
            return families, self._restarted(families, *(climb(families, *one) for one in starts))
        trials = [families.under(one) for one in dict.fromkeys([score, gaussianized(score)])]
        families, dag = max(((one, climb(one, *starts[0])) for one in trials), key=lambda found: merit(found[0].score, found[1].parents))
        for is_last in (False, True):
            if (score := rescaled(families.score, dag.parents)) is not families.score:
                families = families.under(score)
                dag = climb(families, *dag)
            if not is_last:
                dag = self._restarted(families, dag, climb(families, *starts[1]))
        return families, dag

    def _restarted(self, families: Families, *found: Dag) -> Dag:
        size = families.size
        orders = [found[0].order[::-1], *(self.rng.permutation(size).tolist() for _ in range(RESTARTS - 1))]
        fresh = (climb(families, order) for order in orders[: 10 * RESTARTS // size])
        return max((*found, *fresh), key=lambda one: families.total(one.parents))

    def _with_latents(self, families: Families, dag: Dag, start: Start, effort: float) -> Reading:
        if not effort:
            return Reading(families, dag, dag.order, [])
        search = LatentSearch(families, dag)
        is_finished = search.climb(start.latents, effort)
        return Reading(families, dag, search.order, search.districts, is_finished)

    def _on_all_rows(self, reading: Reading, score: Score) -> Reading:
        """The families are found anew. Of the districts, those with any weight are fitted again."""
        found = draw(reading.families, reading.order, reading.districts, 0, 0)
        families = reading.families.under(replace(score, latent_odds=reading.families.score.latent_odds))
        plain = climb(families, *reading.plain)
        search = LatentSearch(families, plain)
        active = search.adopt(reading.districts)
        search.adopt([d for d in found.likely_districts() if all(d.structure != own.structure for own in active)])
        return reading._replace(families=families, plain=plain, districts=active)

    def _drawn(self, reading: Reading, share: float) -> Draws:
        explore(reading.families, reading.order, reading.districts, self.rng, share)
        return draw(reading.families, reading.order, reading.districts, share, int(self.rng.integers(2**31)))

    def _without_shapes(self, ranks: Families, dag: Dag) -> tuple[Floats, Floats]:
        score, found = ranks.score, []
        for families in (ranks, ranks.under(replace(score, roots=0 * score.roots))):
            reading = Reading(families, dag, climb(families, *dag).order, [])
            found.append(self._drawn(reading, 0.05).arrows(len(score.roots)))
            if score.roots.max() < 0.1:
                break
        return found[-1], found[0]
