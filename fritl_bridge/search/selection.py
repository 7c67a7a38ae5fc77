"""Which edges and terms a fitted group may choose among."""

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.selection import Slot, promising_terms, select_terms
from fritl_bridge.model.terms import Term
from fritl_bridge.search.space import SearchSpace, closure

MAX_CANDIDATES = 40


def select_edges(
    space: SearchSpace, whole: Model, fit: Fit, *, extend: bool = False
) -> tuple[Model, float] | None:
    """The group with better edges and the gain in score to expect, or None if it has the best.

    Curves, products and spreads can always go, but new ones are offered only with ``extend``.
    """
    if space.held[next(iter(fit.model.equations))]:
        return None
    reach = closure(space.adjacency(whole))
    candidates = _candidates(space, whole, fit, reach)
    if extend and space.flexible:
        candidates += promising_terms(space.design, space.prices, fit)
    known = space.constraints
    return select_terms(
        space.design, space.prices, fit, candidates, known.required, (reach, known.later)
    )


def _candidates(space: SearchSpace, whole: Model, fit: Fit, reach: Bools) -> list[Slot]:
    """The absent edges with the steepest slopes."""
    members = list(fit.model.equations)
    closed = (space.banned(whole) | reach.T | space.adjacency(fit.model))[:, members]
    closed[members, range(len(members))] = True
    if (~closed).sum() > MAX_CANDIDATES:
        noise_scores = fit.noise_scores()
        steepness = np.abs(space.data @ noise_scores.T) / np.linalg.norm(noise_scores, axis=1)
        closed |= steepness < np.sort(steepness[~closed])[-MAX_CANDIDATES]
    return [(Term.straight(a), members[k]) for a, k in np.argwhere(~closed).tolist()]
