"""Finding the districts worth weighing: a climb from the best graph, led by its residuals."""

import math
import os
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import combinations, permutations

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.base.memo import Memo
from fritl_bridge.graph.constraints import lawful
from fritl_bridge.model.dependence import chi_squared, rank_features
from fritl_bridge.model.district import District
from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents import moves
from fritl_bridge.model.latents.moves import Move
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.latents.state import Outcome, State, attempt
from fritl_bridge.model.likelihood.fit import Fit
from dataclasses import replace
from fritl_bridge.model.prior import latent_odds
from fritl_bridge.model.residuals import standard_residual
from fritl_bridge.model.score import WINDOW, Parents
from fritl_bridge.search.families import Families, toggled
from fritl_bridge.search.orders import Dag
from fritl_bridge.search.proposals import ALWAYS, proposals

#: A bound on the work, in the units of `Fit.work`.
WORK_PER_VARIABLE = int(os.environ.get('WORK',100_000))
LOADZ=float(os.environ.get('LOADZ',.75))
#: Moves are fitted side by side in batches of a fixed size, so threads cannot change the result.
BATCH = 8


class LatentSearch:
    def __init__(self, families: Families, dag: Dag) -> None:
        self._families, self.order = families, dag.order
        score, design = families.score, families.score.design
        space = SearchSpace(design, families.constraints, score.penalties, tick=families.tick, fine=True)
        parents = [*dag.parents, *[()] * design.exogenous]
        models = [Model({v: score.fit(v, own).equation()}) for v, own in enumerate(parents)]
        self.state = State(space, tuple(families.spread(space.fit, models)))
        # A district's densities are fitted more closely than a family's. This sets the two level.
        self._offsets = [
            score.evidence(v, own) - fit.objective + score.penalties.of_extras(fit.model)
            for v, (own, fit) in enumerate(zip(parents, self.state.fits, strict=True))
        ]
        self._features: Memo[Fit, Singles] = Memo()
        self._tried: dict[Hashable, Outcome | None] = {}
        self._work = 0

    @property
    def districts(self) -> list[District]:
        return [self._district(fit) for fit in self.state.fits if fit.model.factors]

    def climb(self, suggested: Sequence[tuple[int, ...]], effort: float) -> bool:
        """``suggested`` are the children of latents to try. Returns whether it finished."""
        self._work = int(effort * WORK_PER_VARIABLE * self._families.size)
        while self._work > 0:
            self._families.score = replace(self._families.score, latent_odds=latent_odds(self.state.model))
            if (best := self._best_move(suggested)) is None:
                return self._work > 0
            self.state = self.state.replacing(best.old, best.new)
            size = self._families.size
            self.order = lawful(self.order, self.state.model.reach[:size, :size])
        return False

    def adopt(self, districts: Sequence[District]) -> list[District]:
        """Fit and record districts that were found on a sample of these rows."""
        design = self.state.space.design
        starts = [one.model.with_cuts(design.cut_counts) for one in districts]
        fits = [*self._families.spread(self.state.space.fit, starts)]
        for fit in fits:
            self._record(fit)
        return [*map(self._district, fits)]

    def _best_move(self, suggested: Sequence[tuple[int, ...]]) -> Outcome | None:
        """Each latent on a variable multiplies the cost of a fit, so the dearer moves wait."""
        model, keys = self.state.model, {}
        found = sorted(self._moves(suggested), key=lambda entry: entry[:2])
        for load in sorted({entry[0] for entry in found}):
            tier = {move: (move, _surroundings(model, move)) for own, _, move in found if own == load}
            keys |= tier
            waiting = [key for key in tier.values() if key not in self._tried]
            while waiting and self._work > 0:
                self._attempt(waiting[:BATCH])
                del waiting[:BATCH]
            # Old gains serve as forecasts: only the leader has to be up to date.
            while known := {key: own for key in keys.values() if (own := self._tried.get(key))}:
                leader, outcome = max(known.items(), key=lambda entry: self._gain(entry[1]))
                if self._gain(outcome) < 3 * self.state.space.tolerance:
                    break
                if set(outcome.old) <= set(self.state.fits) and self.state.space.admits(
                    self.state.replacing(outcome.old, outcome.new).model
                ):
                    return outcome
                self._attempt([leader])
        return None

    def _attempt(self, keys: list[tuple[Move, Hashable]]) -> None:
        outcomes = self._families.spread(partial(attempt, self.state), [move for move, _ in keys])
        for key, outcome in zip(keys, outcomes, strict=True):
            self._tried[key] = outcome if outcome and outcome.new else None
            self._work -= outcome.work if outcome else 0
            for fit in outcome.new if outcome else ():
                self._record(fit)

    def _gain(self, outcome: Outcome) -> float:
        return sum(map(self._term, outcome.new)) - sum(map(self._term, outcome.old))

    def _term(self, fit: Fit) -> float:
        if fit.model.factors:
            return self._families.score.district(self._district(fit), self.order)
        (v,) = fit.model.equations
        return self._families.term(v, _parents(fit.model, v))

    def _district(self, fit: Fit) -> District:
        return District(fit.model, fit.objective + sum(self._offsets[v] for v in fit.model.equations))

    def _record(self, fit: Fit) -> None:
        if fit.model.factors:
            district, required = self._district(fit), self._families.constraints.required
            self._families.add_district(district, self.order)
            for edge, simpler in district.without_an_edge(fit):
                if not required[edge] and district.log_likelihood - simpler.log_likelihood < 10*WINDOW:
                    self._families.add_district(simpler, self.order, self._term(fit) - WINDOW)

    def _moves(self, suggested: Sequence[tuple[int, ...]]) -> Iterator[tuple[int, float, Move]]:
        """Each with the latents that it stacks on, and minus the dependence that speaks for it."""
        model, held, dependence = self.state.model, self.state.space.held, self._dependence()
        fresh = (own for own in suggested if not any(model.shared_factor(*ends) for ends in combinations(own, 2)))
        wishes = [(Move(moves.edge_to_latent, own), ALWAYS) for own in fresh]
        forbidden, by_ranks = self._families.constraints.forbidden, self._families.score.weights.ranks
        for move, needed in dict([*proposals(model, dependence, held, self._is_clear), *wishes]).items():
            first, *others = move.variables
            sign, load = float(dependence[first, others].max()), 0 if needed == ALWAYS else moves.load(model, move)
            # Ranks cannot tell a latent from an edge, so they get one only where no edge may be.
            is_open = not by_ranks or all(forbidden[ends] for ends in permutations(move.variables, 2))
            if is_open and sign >= needed + LOADZ*load**2 and not held[[*move.variables]].any():
                yield load, -sign, move

    def _is_clear(self, a: int, b: int) -> bool:
        """Whether a -> b fits far better than b -> a, given the other parents of both."""
        model, term = self.state.model, self._families.score.evidence
        others = tuple(sorted({*_parents(model, a), *_parents(model, b)} - {a}))
        forward = term(a, others) + term(b, toggled(others, a))
        return forward - term(b, others) - term(a, toggled(others, b)) > float(os.environ.get('CLEAR',3)) * WINDOW

    def _dependence(self) -> Floats:
        """Variables by variables, between residuals, in standard deviations above chance."""
        design = self.state.space.design
        features = np.empty((len(design.data), 4, design.data.shape[1]), np.float32)
        for fit in self.state.fits:
            features[[*fit.model.equations]] = self._features.get(
                fit,
                lambda fit=fit: np.array([rank_features(standard_residual(design, fit.model, v)) for v in fit.model.equations]),
            )
        statistics, degrees = chi_squared(features, features)
        # With more variables, more pairs look dependent by chance.
        return (statistics - degrees) / np.sqrt(2 * degrees.clip(1)) - math.log(max(len(features) / 10, 1))


def _parents(model: Model, v: int) -> Parents:
    return tuple(sorted(model.equations[v].parents))


def _surroundings(model: Model, move: Move) -> Hashable:
    return tuple((_parents(model, v), frozenset(f.children for f in model.factors_of(v))) for v in move.variables)
