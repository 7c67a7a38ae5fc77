"""From a table to its weighted graphs: draws under each reading, mixed by the trust."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model import trust
from fritl_bridge.model.balance import Balance
from fritl_bridge.model.design import Design
from fritl_bridge.model.score import Score
from fritl_bridge.search.draws import Draws, draw, explore, settled_share
from fritl_bridge.search.readings import NEGLIGIBLE_SHARE, Reader, Reading

#: Of the usual number of draws, for those that only say what an arrow rests on.
FEW_DRAWS = 0.1

#: A reading's share of the weight, how it reads a score, and what it found.
_Part = tuple[float, Callable[[Score], Score], Reading]


class Weighing(NamedTuple):
    draws: Draws
    #: The literal reading's share of the draws, and its score, which has the scales of measurement.
    trust: float
    score: Score
    #: Whether the search for latents ended within its bound on the work.
    is_finished: bool
    #: As `settled_share`, over the readings.
    settled: float
    #: Each arrow's probability from the independences alone, and from those and signs of a design.
    by_independences: Floats
    by_design: Floats


@dataclass(frozen=True)
class Search:
    reader: Reader

    def weigh(self, score: Score, whole: Callable[[Design], Score] | None = None) -> Weighing:
        """``whole`` gives the score on all rows of a long table, on the scales of this sample's."""
        reader = self.reader
        ranks = reader.by_ranks(score)
        score, share = trust.literal(ranks.families.score), 0.0
        parts: list[_Part] = [(1.0, trust.ranks_alone, ranks)]
        grounds = [self._explored(ranks, FEW_DRAWS), *self._blind_to_design(ranks)]
        with reader.pace.step("shapes"):
            score, parts = self._readings(ranks)
            share = parts[0][0]
        if whole:
            longer = whole(score.design)
            with reader.pace.step("all rows"):
                parts = [(x, read, reader.on_all_rows(one, read(longer))) for x, read, one in parts]
            score = longer
        tasks = [self._explored(reading, part) for part, _, reading in parts]
        # The last reading may be the one that the first of the grounds would draw again.
        is_drawn = parts[-1][2] is ranks and parts[-1][0] >= FEW_DRAWS
        found = [*reader.parallel_map(call, tasks + grounds[is_drawn:])]
        draws, size = found[: len(parts)], len(score.observed)
        by_design, by_independences = (found[at].arrows(size) for at in (-len(grounds), -1))
        is_finished = all(reading.is_finished for part, _, reading in parts if part > 0.5)
        settled = sum(
            part * settled_share(reading.families, own, part)
            for (part, _, reading), own in zip(parts, draws, strict=True)
        )
        return Weighing(
            Draws.pooled(draws), share, score, is_finished, settled, by_independences, by_design
        )

    def _readings(self, ranks: Reading) -> tuple[Score, list[_Part]]:
        """The literal one comes first, and its score too."""
        reader = self.reader
        literal, cautious, plain = reader.literal(ranks)
        score = literal.families.score
        literal, earned = reader.with_trusted_latents(literal, cautious, plain)
        if earned > 1 - NEGLIGIBLE_SHARE:
            return score, [(1.0, trust.literal, literal)]
        prior = trust.prior_trust(score, literal.plain.parents, plain.misfit)
        share = earned + (1 - earned) * prior
        parts: list[_Part] = [(share, trust.literal, literal)]
        shapeless = 1 - share
        if score.is_flexible and shapeless * (1 - trust.SHAPELESS) > NEGLIGIBLE_SHARE:
            with reader.pace.step("shapes"):
                found = reader.with_needed_latents(reader.cautious(cautious, ranks, literal))
                parts.append((shapeless * (1 - trust.SHAPELESS), trust.cautious, found))
                shapeless *= trust.SHAPELESS
        return score, [*parts, (shapeless, trust.ranks_alone, reader.with_needed_latents(ranks))]

    def _explored(self, reading: Reading, share: float) -> Callable[[], Draws]:
        """What is left to do, which is to draw."""
        rng, (families, _, order, districts, _) = self.reader.rng, reading
        with self.reader.pace.step("alternatives"):
            explore(families, order, districts, rng, share)
        return partial(draw, families, order, districts, share, int(rng.integers(2**31)))

    def _blind_to_design(self, reading: Reading) -> list[Callable[[], Draws]]:
        """The same families without the signs of a design, if there are any."""
        ranks = reading.families
        score, size = ranks.score, len(ranks.score.observed)
        if not score.balance.roots.any():
            return []
        blind = ranks.under(replace(score, balance=Balance(np.zeros(size), np.zeros((size, size)))))
        for v, scored in enumerate(ranks.scored):
            for parents in scored:
                blind.term(v, parents)
        return [partial(draw, blind, reading.order, (), FEW_DRAWS, 0)]
