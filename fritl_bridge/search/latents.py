"""The search for latents, from the best model without them."""

from collections.abc import Sequence
from dataclasses import replace

from fritl_bridge.model import tuning
from fritl_bridge.search.climb import Optimum, climb
from fritl_bridge.search.moves import Move
from fritl_bridge.search.screen import misfit
from fritl_bridge.search.state import State, settle


def find_latents(
    start: State,
    suggested: Sequence[Move] = (),
    effort: float = 1.0,
    earlier: Optimum | None = None,
) -> Optimum:
    """Climb, and if the best model still does not fit, raise the prices in step with the misfit."""
    # Misfit at this point may be real confounding, so it only shortens the first try.
    doubtful = misfit(start) > tuning.MISFIT_THAT_COUNTS
    optimum = climb(start, suggested, effort * (0.2 if doubtful else 1.0), earlier)
    if (dispersion := misfit(optimum.state)) > tuning.MISFIT_THAT_COUNTS:
        dearer = replace(start.space, dispersion=dispersion)
        return climb(settle(dearer, optimum.state.model), effort=0.2 * effort)
    if doubtful and not optimum.converged:
        return climb(optimum.state, (), effort, optimum)
    return optimum
