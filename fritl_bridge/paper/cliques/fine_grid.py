"""A second look at edges between a latent's children, the search's most fragile claims.

Such an edge can pay for itself by mending a latent's coarse grid, above all where the latent has
heavy tails. So groups that have one are fitted again on a fine grid, and their edges chosen again.
"""

from dataclasses import replace

from fritl_bridge.model.latents.moves import latent_moves, swap_with_noise
from fritl_bridge.model.latents.state import State, attempt, polish
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.paper.cliques.climb import Optimum

MAX_SWAPS = 3


def on_fine_grid(optimum: Optimum) -> Optimum:
    space = replace(optimum.state.space, fine_from=0)
    fragile = [
        fit
        for fit in optimum.state.fits
        if any(fit.model.shared_factor(*ends) for ends in fit.model.edges())
    ]
    refits = tuple(space.fit(fit.model) for fit in fragile)
    state = polish(State(space, optimum.state.fits).replacing(fragile, refits), refits)
    settled = {alternative.move for alternative in optimum.clear_losses}
    for _ in range(MAX_SWAPS):
        moves = [
            m for m in latent_moves(state.model) if m.edit is swap_with_noise and m not in settled
        ]
        swaps = [found for move in moves if (found := attempt(state, move))]
        best = max(swaps, key=lambda outcome: outcome.gain, default=None)
        if best is None or best.gain <= 0 or _edges(best.new) >= _edges(best.old):
            break
        state, swaps, settled = state.replacing(best.old, best.new), [], set()
    others = [
        r for r in optimum.alternatives if r.move.edit is not swap_with_noise or r.move in settled
    ]
    return Optimum(state, others + swaps)


def _edges(fits: tuple[Fit, ...]) -> int:
    return sum(len(fit.model.edges()) for fit in fits)
