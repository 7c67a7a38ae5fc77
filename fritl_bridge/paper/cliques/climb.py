"""Best-first hill climbing, which refits a move only when its result could matter."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents.moves import Move, edge_to_latent, latent_moves, load
from fritl_bridge.model.latents.state import Outcome, State, attempt
from fritl_bridge.paper.cliques.screen import promising_moves

# In multiples of the fits' tolerance.
LEAST_GAIN = 3
# A move that lost less than this is refitted on the final state before it counts as an alternative.
CLOSE = 4.0
#: More than the penalties that a move can add, so the loss is in fit, and grows with the rows.
CLEAR_LOSS = 15.0
# In the units of `Fit.work`. Data that fit the model seldom need half of it; data that do not
# would go on collecting latents.
WORK_PER_VARIABLE = 50_000
BATCH = 16


class Optimum(NamedTuple):
    state: State
    #: What the moves from here would give.
    alternatives: list[Outcome]

    @property
    def clear_losses(self) -> list[Outcome]:
        return [one for one in self.alternatives if one.deficit > CLEAR_LOSS]


def climb(state: State) -> Optimum:
    """Take the best move until none helps."""
    memory, suggested = _Memory(), list[Move]()
    allowance = WORK_PER_VARIABLE * len(state.model.equations)
    while True:
        open_suggestions = (m for m in suggested if _unconfounded(state.model, m.variables))
        undoing = list(latent_moves(state.model))
        moves = list(dict.fromkeys([*undoing, *open_suggestions, *promising_moves(state)]))
        # Every latent is put to the test, whatever has been spent.
        memory.attempt(state, [move for move in undoing if move not in memory.trials])
        # Each latent on a variable multiplies the cost of a fit, and a cheap move often removes
        # the signs that pointed to a dear one. So the dear ones wait.
        loads = {move: 0 if move in undoing else load(state.model, move) for move in moves}
        best = None
        for most in sorted({*loads.values()}):
            tier = [move for move in moves if loads[move] <= most]
            memory.attempt(state, [move for move in tier if move not in memory.trials], allowance)
            if best := memory.best(state, moves):
                break
            retries = [move for move in tier if memory.deserves_retry(state, move)]
            memory.attempt(state, retries, allowance)
            if best := memory.best(state, moves):
                break
        if best is None or memory.work > 1.3 * allowance:
            alternatives = [outcome for _, outcome in memory.recall(moves)]
            return Optimum(state, alternatives)
        state = state.replacing(best.old, best.new)
        # A latent that gained beside the winner may no longer pass the screen.
        gainers = (
            m for m, one in memory.recall(moves) if one.gain > 0 and m.edit is edge_to_latent
        )
        suggested = [*dict.fromkeys([*suggested, *gainers])]


class _Memory:
    def __init__(self) -> None:
        self.work = 0
        self.trials: dict[Move, tuple[State, Outcome | None]] = {}

    def attempt(self, state: State, moves: list[Move], allowance: float = math.inf) -> None:
        for start in range(0, len(moves), BATCH):
            batch = moves[start : start + BATCH]
            if self.work > allowance:
                return
            outcomes = [attempt(state, move) for move in batch]
            for move, outcome in zip(batch, outcomes, strict=True):
                self.trials[move] = (state, outcome)
                self.work += outcome.work if outcome else 0

    def recall(self, moves: list[Move]) -> list[tuple[Move, Outcome]]:
        known = ((move, self.trials[move][1]) for move in moves if move in self.trials)
        return [(move, outcome) for move, outcome in known if outcome]

    def best(self, state: State, moves: list[Move]) -> Outcome | None:
        """Old gains serve as forecasts: only the leading move has to be up to date."""
        while known := self.recall(moves):
            move, outcome = max(known, key=lambda entry: entry[1].gain)
            if outcome.gain < LEAST_GAIN * state.space.tolerance:
                break
            if not self._is_stale(state, move):
                return outcome
            self.attempt(state, [move])
        return None

    def deserves_retry(self, state: State, move: Move) -> bool:
        if move not in self.trials:
            return False
        tried_on, outcome = self.trials[move]
        if _surroundings(tried_on.model, move) != _surroundings(state.model, move):
            return True
        return outcome is not None and outcome.gain > -CLOSE and self._is_stale(state, move)

    def _is_stale(self, state: State, move: Move) -> bool:
        tried_on, outcome = self.trials[move]
        if outcome is None or tried_on is state:
            return False
        if not set(outcome.old) <= set(state.fits):
            return True
        return outcome.gain > 0 and not state.space.admits(
            state.replacing(outcome.old, outcome.new).model
        )


def _unconfounded(model: Model, variables: tuple[int, ...]) -> bool:
    return not any(len(set(variables) & set(factor.loadings)) > 1 for factor in model.factors)


def _surroundings(model: Model, move: Move) -> Hashable:
    return tuple(
        (frozenset(model.equations[v].parents), frozenset(f.children for f in model.factors_of(v)))
        for v in move.variables
    )
