"""Letting all the rows of a long table decide between graphs that a sample left level."""

from dataclasses import replace
from functools import partial

from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Model
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.moves import swap_with_noise
from fritl_bridge.search.rivals import still_applies
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.state import Outcome, gain_variance
from fritl_bridge.search.weak_edges import refit_group

MAX_CALLS = 8


def settle_close_calls(optimum: Optimum, whole: SearchSpace) -> Optimum:
    """Still on the sample, but with the gains that all rows give, wherever those are decisive."""
    state = optimum.state
    if state.space.dispersion > 1:
        # More rows would only measure the misfit more precisely.
        return optimum
    close = [one for one in optimum.rivals if _is_close_call(one) and still_applies(state, one)]
    close = sorted(close, key=lambda one: one.deficit)[:MAX_CALLS]
    close = [replace(one, old=state.fits_of(one.model.equations)) for one in close]
    fits = [*dict.fromkeys(fit for one in close for fit in (*one.old, *one.new))]
    refits = whole.spread(partial(refit_group, whole), [fit.model for fit in fits])
    longer = dict(zip(fits, refits, strict=True))

    def on_all_rows(one: Outcome) -> Outcome:
        old, new = ([longer[fit] for fit in side] for side in (one.old, one.new))
        gain = whole.score(new) - whole.score(old)
        return replace(one, gain=gain, variance=gain_variance(old, new))

    rivals = {one.move: one for one in optimum.rivals}
    for one in sorted(map(on_all_rows, close), key=lambda one: -one.gain):
        # What is left of the approximate shapes' errors grows with the rows.
        is_exact = not any(fit.model.factors for fit in (*one.old, *one.new)) and not whole.slack
        per_row = tuning.WEAKEST_EDGE_PER_ROW if is_exact else tuning.CONFOUNDED_EDGE_PRICE_PER_ROW
        if abs(one.gain) < per_row * whole.data.shape[1] + tuning.ARROW_MARGIN:
            continue
        if one.gain < 0:
            rivals[one.move] = one
        elif set(one.old) <= set(state.fits) and still_applies(state, one):
            state, former = state.replacing(one.old, one.new), Model.union(f.model for f in one.old)
            rivals[one.move] = replace(one, gain=-one.gain, model=former, old=one.new, new=one.old)
    return Optimum(state, [*rivals.values()], optimum.converged)


def _is_close_call(outcome: Outcome) -> bool:
    """Whether it would keep an edge or a latent from being claimed, and rows can tell."""
    near = outcome.deficit < tuning.ARROW_MARGIN
    if not (near and outcome.new) or outcome.move.edit is swap_with_noise:
        return False
    model, old = outcome.model, Model.union(fit.model for fit in outcome.old)
    lost = (
        f
        for f in old.factors
        if not any(g.loadings.keys() >= f.loadings.keys() for g in model.factors)
    )
    return bool(set(old.edges()) - set(model.edges()) or any(lost))
