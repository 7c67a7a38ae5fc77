"""Finding the districts worth weighing: a climb from the best graph, led by its residuals."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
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
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE
from fritl_bridge.model.mechanisms import Regression, kind_beside_latents
from fritl_bridge.model.readings import as_readings
from fritl_bridge.model.residuals import standard_residual
from fritl_bridge.model.score import WINDOW, Parents
from fritl_bridge.search.families import CLEAR, Families
from fritl_bridge.search.orders import Dag
from fritl_bridge.search.proposals import ALWAYS, PER_LATENT, behind_instruments, proposals

#: A bound on the work, in the units of `Fit.work`.
WORK_PER_VARIABLE = 40_000
#: Moves are fitted side by side in batches of a fixed size, so threads cannot change the result.
BATCH = 8
#: The most log-likelihood per row that curves and dispersions can gain by standing in for a latent.
MIMICRY = 0.2
#: The most that a latent's few values lose per row, against a noise's density of the same shape.
COARSENESS = 0.04

#: A move, and the edges and latents around it when it was tried.
_Trial = tuple[Move, Hashable]


class LatentSearch:
    """Every district that it fits, and that comes near the best, is added to the families."""

    def __init__(self, families: Families, dag: Dag) -> None:
        self._families = families
        self.order = dag.order
        score = families.score
        space = SearchSpace(
            score.design, families.constraints, score.penalties, tick=families.tick, fine_from=3
        )
        parents = [*dag.parents, *[()] * score.design.exogenous]
        starts = [self._regression(*one) for one in enumerate(parents)]
        models = [Model({v: one.equation()}) for v, one in enumerate(starts)]
        self._state = State(space, tuple(families.parallel_map(space.fit, models)))
        # A district's densities are fitted more closely than a family's. This sets the two level.
        self._offsets = [
            one.evidence - fit.objective + score.penalties.of_extras(fit.model)
            for one, fit in zip(starts, self._state.fits, strict=True)
        ]
        self._features: Memo[Fit, Singles] = Memo()
        self._tried: dict[_Trial, Outcome | None] = {}
        #: The moves that lost so clearly that no change around them would save them.
        self._hopeless: set[Move] = set()
        self._effort = self._work = 0.0
        self._is_straight = False

    @property
    def districts(self) -> list[District]:
        """Those of the best graph so far."""
        return [self._district(fit) for fit in self._state.fits if fit.model.factors]

    def climb(self, suggested: Sequence[Parents], effort: float) -> bool:
        """``suggested`` are the children of latents to try. Returns whether it finished.

        ``effort`` is the share of the bound on the work that this and earlier climbs may use.
        """
        is_first = not self._effort
        work = (effort - self._effort) * WORK_PER_VARIABLE * self._families.size
        self._effort = effort
        if is_first and self._straightened:
            # Curves and dispersions can copy a latent so well that they leave no sign of it.
            before = self._state, self.order, self._families.score
            self._state, self._is_straight, self._work = self._straightened, True, work / 2
            self._ascend(suggested)
            self._is_straight, self._work = False, min(self._work, 0)
            self._tried, self._hopeless = {}, set()
            lone = [fit for fit in self._state.fits if not fit.model.factors]
            bent = [
                Model({v: self._regression(v, _parents(fit.model, v)).equation()})
                for fit in lone
                for v in fit.model.equations
            ]
            if self.districts and self._total(self._state) > self._total(before[0]):
                self._state = self._state.replacing(
                    lone, self._families.parallel_map(self._state.space.fit, bent)
                )
            else:
                self._state, self.order, self._families.score = before
        self._work += work
        self._ascend(suggested)
        return self._work > 0

    def adopt(self, districts: Sequence[District]) -> list[District]:
        """Fit and record districts that were found on a sample of these rows."""
        starts = [one.model.with_cuts(self._state.space.design.cut_counts) for one in districts]
        return [
            self._record(fit) for fit in self._families.parallel_map(self._state.space.fit, starts)
        ]

    def _regression(self, v: int, parents: Parents) -> Regression:
        """By the kind of mechanism that a latent can enter, even where another fits better."""
        score = self._families.score
        found, kind = score.fit(v, parents), kind_beside_latents(score.design.column(v))
        if kind is None or kind is found.kind:
            return found
        return kind.regress(score.design, score.penalties, v, [*parents])

    @cached_property
    def _straightened(self) -> State | None:
        """The start without its curves and dispersions, if it has some and all are slight."""
        state, changed = self._state, {}
        for fit in state.fits:
            ((v, own),) = fit.model.equations.items()
            terms = {
                t: x for t, x in own.all_terms.items() if not state.space.penalties.is_extra(t)
            }
            if len(terms) < len(own.all_terms) and not state.space.design.levels(v):
                plain = state.space.fit(
                    Model({v: replace(own, shape=GAUSSIAN_SHAPE).with_terms(terms)})
                )
                if fit.objective - plain.objective > MIMICRY * self._families.score.rows:
                    return None
                changed[fit] = plain
        return state.replacing(changed, changed.values()) if changed else None

    def _ascend(self, suggested: Sequence[Parents]) -> None:
        families, size = self._families, self._families.size
        while True:
            prior = families.score.prior.with_latents(self._state.model)
            if families.constraints.excluded.any():
                # Whoever names an instrument expects a latent.
                prior = prior._replace(latent_odds=1.0)
            families.score = families.score.with_prior(prior)
            if (best := self._best_move(suggested)) is None:
                return
            self._state = self._state.replacing(best.old, best.new)
            self.order = lawful(self.order, self._state.model.reach[:size, :size])

    def _total(self, state: State) -> float:
        return sum(
            self._term(fit) for fit in state.fits if min(fit.model.equations) < self._families.size
        )

    def _best_move(self, suggested: Sequence[Parents]) -> Outcome | None:
        """Each latent on a variable multiplies the cost of a fit, so the dearer moves wait."""
        state, trials = self._state, list[_Trial]()
        found = sorted(self._moves(suggested), key=lambda entry: entry[:2])
        for load in sorted({entry[0] for entry in found}):
            trials += [
                (move, _surroundings(state.model, move)) for own, _, move in found if own == load
            ]
            waiting = [x for x in trials if not (x in self._tried or x[0] in self._hopeless)]
            while waiting and self._work > 0:
                self._attempt(waiting[:BATCH])
                del waiting[:BATCH]
            # Old gains serve as forecasts: only the leader has to be up to date.
            while known := {trial: own for trial in trials if (own := self._tried.get(trial))}:
                leader, outcome = max(known.items(), key=lambda entry: self._gain(entry[1]))
                if self._gain(outcome) < 3 * state.space.tolerance:
                    break
                is_current = set(outcome.old) <= set(state.fits)
                if is_current and state.space.admits(
                    state.replacing(outcome.old, outcome.new).model
                ):
                    return outcome
                if self._work <= 0:
                    return None
                self._attempt([leader])
        return None

    def _attempt(self, trials: list[_Trial]) -> None:
        outcomes = self._families.parallel_map(
            partial(attempt, self._state), [move for move, _ in trials]
        )
        for trial, outcome in zip(trials, outcomes, strict=True):
            outcome = outcome and _levelled(self._state.space, outcome)
            self._tried[trial] = outcome if outcome and outcome.new else None
            self._work -= outcome.work if outcome else 0
            if outcome and not outcome.new and outcome.gain < -CLEAR:
                self._hopeless.add(trial[0])
            for fit in outcome.new if outcome else ():
                if fit.model.factors:
                    self._record(fit)

    def _gain(self, outcome: Outcome) -> float:
        return sum(map(self._term, outcome.new)) - sum(map(self._term, outcome.old))

    def _term(self, fit: Fit) -> float:
        if fit.model.factors or self._is_straight:
            return self._families.score.district(self._district(fit), self.order)
        (v,) = fit.model.equations
        return self._families.term(v, _parents(fit.model, v))

    def _district(self, fit: Fit) -> District:
        return District(
            fit.model, fit.objective + sum(self._offsets[v] for v in fit.model.equations)
        )

    def _record(self, fit: Fit) -> District:
        district, score = self._district(fit), self._families.score
        floor = self._term(fit) - WINDOW
        self._families.add_district(district, self.order)
        for edge, simpler in district.without_an_edge(fit):
            if score.design.levels(edge[1]):
                # Wald's test loses all power on a strong effect on a discrete variable (Hauck and
                # Donner 1977). The edge is worth at least what the ranks show.
                loss = self._by_ranks(district) - self._by_ranks(simpler)
                least = min(simpler.log_likelihood, district.log_likelihood - loss)
                simpler = simpler._replace(log_likelihood=least)
            if not self._families.constraints.required[edge]:
                self._families.add_district(simpler, self.order, floor)
        for model, loss in as_readings(fit, score.design, self._families.constraints):
            readings = District(model, district.log_likelihood - loss)
            self._families.add_district(readings, self.order, floor)
        return district

    def _by_ranks(self, district: District) -> float:
        evidence = self._families.score.ranks.evidence
        return sum(evidence(*family) for family in district.cover(self.order).items())

    def _moves(self, suggested: Sequence[Parents]) -> Iterator[tuple[int, float, Move]]:
        """Each with the latents that it stacks on, and minus the dependence that speaks for it."""
        model, space = self._state.model, self._state.space
        dependence = self._dependence(self._state)
        wanted = dict(proposals(model, dependence, space.held, self._is_clear))
        for children in suggested:
            if not any(model.shared_factor(*ends) for ends in combinations(children, 2)):
                wanted[Move(moves.edge_to_latent, children)] = ALWAYS
        if self._families.score.weights.ranks:
            barred = space.constraints.forbidden
            wanted = {
                move: needed
                for move, needed in wanted.items()
                if all(barred[ends] for ends in permutations(move.variables, 2))
            }
        wanted.update(dict.fromkeys(behind_instruments(model, space.constraints), ALWAYS))
        for move, needed in wanted.items():
            sign = float(dependence[move.variables[0], move.variables[1:]].max())
            load = 0 if needed == ALWAYS else moves.load(model, move)
            if sign >= needed + PER_LATENT * load**2 and not space.held[[*move.variables]].any():
                yield load, -sign, move

    def _is_clear(self, a: int, b: int) -> bool:
        model = self._state.model
        others = tuple(sorted({*_parents(model, a), *_parents(model, b)} - {a}))
        return self._families.is_clear(a, b, others)

    def _dependence(self, state: State) -> Floats:
        """Variables by variables, between residuals, in standard deviations above chance."""
        features: dict[int, Singles] = {}
        for fit in state.fits:
            own = self._features.get(fit, partial(self._residual_features, fit.model))
            features.update(zip(fit.model.equations, own, strict=True))
        stack = np.array([features[v] for v in sorted(features)])
        statistics, degrees = chi_squared(stack, stack)
        # With more variables, more pairs look dependent by chance.
        return (statistics - degrees) / np.sqrt(2 * degrees.clip(1)) - math.log(
            max(len(stack) / 10, 1)
        )

    def _residual_features(self, model: Model) -> Singles:
        design = self._state.space.design
        return np.array(
            [rank_features(standard_residual(design, model, v)) for v in model.equations]
        )


def _levelled(space: SearchSpace, outcome: Outcome) -> Outcome:
    """A latent and a noise that trade places fit equally well, but for their approximate shapes."""
    old, new = outcome.old[0], outcome.model
    if outcome.move.edit is not moves.swap_with_noise or not {*new.edges()} < {*old.model.edges()}:
        return outcome
    fit = space.fit(new)
    if old.objective - fit.objective > COARSENESS * len(fit.log_likelihoods):
        return outcome
    return replace(outcome, new=(replace(fit, objective=max(fit.objective, old.objective)),))


def _parents(model: Model, v: int) -> Parents:
    return tuple(sorted(model.equations[v].parents))


def _surroundings(model: Model, move: Move) -> Hashable:
    return tuple(
        (_parents(model, v), frozenset(f.children for f in model.factors_of(v)))
        for v in move.variables
    )
