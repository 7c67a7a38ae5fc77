"""The graphs that fit nearly as well as the best, kept so that later answers can allow for them."""

from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.search.claims import Claims
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.moves import Move, reverse, swap_with_noise
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.state import MAX_DEFICIT, Outcome, State, attempt

MAX_RIVALS = 24


def close_rivals(optimum: Optimum, claims: Claims) -> list[tuple[float, tuple[Fit, ...]]]:
    """Each one's deficit and the groups in which it differs, the closest first."""
    state, space = optimum.state, optimum.state.space
    outcomes = {outcome.move: outcome for outcome in optimum.rivals}
    deficits = {move: outcome.deficit / space.dispersion for move, outcome in outcomes.items()}
    for a, b in state.model.edges():
        move = Move(reverse, (a, b))
        if (b, a) in claims.unclear.get((min(a, b), max(a, b)), ()):
            found = outcomes.get(move) or attempt(state, move)
            if found:
                outcomes[move], deficits[move] = found, min(found.deficit, claims.leads[a, b])
    for move, outcome in outcomes.items():
        # A twin that needs no more edges fits exactly as well, whatever the fitted shapes say.
        edges = sum(len(fit.model.edges()) for fit in outcome.old)
        if move.edit is swap_with_noise and len(outcome.model.edges()) <= edges:
            deficits[move] = 0.0
    close = sorted((m for m in outcomes if deficits[m] < MAX_DEFICIT), key=deficits.__getitem__)
    usable = [move for move in close if still_applies(state, outcomes[move])][:MAX_RIVALS]
    return [(deficits[move], _fits(space, outcomes[move])) for move in usable]


def _fits(space: SearchSpace, outcome: Outcome) -> tuple[Fit, ...]:
    return outcome.new or tuple(space.fit(group, rough=True) for group in outcome.model.groups())


def still_applies(state: State, outcome: Outcome) -> bool:
    """The best graph may have changed elsewhere since the rival was fitted."""
    members = outcome.model.equations.keys()
    others = [fit.model for fit in state.fits if not fit.model.equations.keys() <= members]
    if any(members & other.equations.keys() for other in others):
        return False
    own = [fit.model for fit in outcome.new] or [outcome.model]
    return state.space.admits(Model.union([*others, *own]))
