"""A fitted graph, and what one move would make of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents.moves import Move, swap_with_noise
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.latents.selection import select_edges
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.likelihood.fit import Fit, plan_of

# A rough fit this far behind is not polished.
HOPELESS = 4.0
MAX_ROUNDS = 5
#: A graph further behind, in log score, has under a hundredth of the best graph's likelihood.
MAX_DEFICIT = 5.0


@dataclass(frozen=True, eq=False)
class State:
    space: SearchSpace
    fits: tuple[Fit, ...]

    @cached_property
    def model(self) -> Model:
        return Model.union(fit.model for fit in self.fits)

    @cached_property
    def score(self) -> float:
        return self.space.score(self.fits)

    def residual(self, variable: int) -> Floats:
        """The variable less its parents' effects: its noise plus its latents."""
        return self.space.residual(self.model, variable)

    def fit_of(self, variable: int) -> Fit:
        return next(fit for fit in self.fits if variable in fit.model.equations)

    def replacing(self, old: Iterable[Fit], new: Iterable[Fit]) -> "State":
        gone = set(old)
        fits = [*(fit for fit in self.fits if fit not in gone), *new]
        return State(self.space, tuple(sorted(fits, key=lambda fit: min(fit.model.equations))))


@dataclass(frozen=True)
class Outcome:
    move: Move
    #: The change in score. For a hopeless move, an estimate.
    gain: float
    #: The variance of the gain over samples, from the rows' differences in log-likelihood.
    variance: float
    #: The edges and latents of the changed groups.
    model: Model
    old: tuple[Fit, ...]
    #: What would replace ``old``. Kept only for a close second or a gain, since fits are large.
    new: tuple[Fit, ...]
    work: int

    @property
    def deficit(self) -> float:
        """How clearly the move loses.

        Between right and wrong models of the right family the variance is about twice the loss.
        Where it is more, as when neither model fits, the loss is discounted to match (Vuong 1989).
        """
        loss = max(-self.gain, 0.0)
        return min(loss, 4 * loss**2 / (self.variance + 1e-9))


def settle(space: SearchSpace, model: Model) -> State:
    """Fit a whole model and choose its edges."""
    fits = (space.fit(group, rough=True) for group in model.groups())
    state = State(space, tuple(fits))
    return polish(state, state.fits)


def attempt(state: State, move: Move) -> Outcome | None:
    """Make a move, refit what it touches and choose the edges again. None if it is not allowed."""
    space = state.space
    space.tick()
    proposal = Proposal(space, state.model)
    move.edit(proposal, *move.variables)
    if space.held[[*proposal.touched]].any():
        return None
    model = proposal.finish()
    old = tuple(fit for fit in state.fits if proposal.touched & fit.model.equations.keys())
    members = {v for fit in old for v in fit.model.equations}
    groups = Model(
        {v: model.equations[v] for v in members},
        tuple(factor for factor in model.factors if factor.children[0] in members),
    ).groups()
    summable = (plan_of(group, space.data.shape[1]) for group in groups)
    if not (space.admits(model) and _one_latent_per_pair(model) and all(summable)):
        return None
    # Pruning can repay the penalty of a few edges; a fit further behind than that is given up.
    needed = sum(fit.objective for fit in old) - 3 * space.penalties.edge
    floor = needed if len(groups) == 1 else -math.inf
    new = tuple(space.fit(group, rough=True, floor=floor) for group in groups)
    before, work = space.score(old), sum(fit.work for fit in new)
    choices = [select_edges(space, model, fit) or (fit.model, 0.0) for fit in new]
    gain = space.score(new) + sum(forecast for _, forecast in choices) - before
    groups = [group for group, _ in choices]
    if gain + _tie_break(state, move, old, groups) > -HOPELESS:
        useless = before - HOPELESS - 2 * space.penalties.edge
        new, polishing = _polished(space, model, new, useless if len(new) == 1 else -math.inf)
        gain, groups, work = space.score(new) - before, [fit.model for fit in new], work + polishing
    gain += _tie_break(state, move, old, groups)
    if not math.isfinite(gain):
        return None
    outcome = Outcome(move, gain, gain_variance(old, new), Model.union(groups), old, new, work)
    is_close = outcome.deficit < MAX_DEFICIT or move.edit is swap_with_noise
    return outcome if is_close else replace(outcome, new=())


def gain_variance(old: Iterable[Fit], new: Iterable[Fit]) -> float:
    rows = sum(fit.log_likelihoods for fit in new) - sum(fit.log_likelihoods for fit in old)
    return float(np.var(rows)) * np.size(rows)


def _tie_break(state: State, move: Move, old: tuple[Fit, ...], new: list[Model]) -> float:
    """A swap fits exactly as well but for the approximate shapes, so sparsity must decide."""
    if move.edit is not swap_with_noise or len(state.model.factors_of(move.variables[0])) > 1:
        return 0.0
    saved = sum(len(fit.model.edges()) for fit in old) - sum(len(group.edges()) for group in new)
    return float(np.sign(saved)) * 2 * state.space.penalties.edge


def polish(state: State, fits: tuple[Fit, ...]) -> State:
    """Alternate between choosing each group's edges and fitting them, while the score rises."""
    return state.replacing(fits, _polished(state.space, state.model, fits)[0])


def _polished(
    space: SearchSpace, whole: Model, fits: tuple[Fit, ...], floor: float = -math.inf
) -> tuple[tuple[Fit, ...], int]:
    """And the work that it took. Gives up on a group whose score will not reach ``floor``."""
    found, work = [], 0
    for start in fits:
        space.tick()
        fit = start
        for _ in range(MAX_ROUNDS):
            if (choice := select_edges(space, whole, fit)) is None:
                break
            refit = space.fit(choice[0], floor=floor + space.penalties.of(choice[0]))
            work += refit.work
            if not space.score([refit]) > space.score([fit]):
                break
            if {*refit.model.edges()} != {*fit.model.edges()}:
                whole = whole.with_equations(refit.model.equations)
            fit = refit
            if space.score([fit]) < floor:
                break
        if fit is start and space.score([fit]) > floor:
            fit = space.fit(fit)
            work += fit.work
        found.append(fit)
    return tuple(found), work


def _one_latent_per_pair(model: Model) -> bool:
    pairs = [ends for factor in model.factors for ends in combinations(factor.children, 2)]
    return len(pairs) == len(set(pairs))
