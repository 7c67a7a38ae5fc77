"""Which edges and terms a fitted group may choose among."""

import numpy as np

from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.selection import Edges, extensions, select_terms
from fritl_bridge.search.space import SearchSpace

MAX_CANDIDATES = 40


def select_edges(
    space: SearchSpace, whole: Model, fit: Fit, *, extend: bool = False
) -> tuple[Model, float] | None:
    """The group with better edges and the gain in score to expect, or None if it has the best.

    Curves, products and spreads can always go, but new ones are offered only with ``extend``.
    """
    if space.held[next(iter(fit.model.equations))]:
        return None
    design, known = space.design, space.constraints
    terms = extensions(design, space.prices, fit) if extend and space.flexible else []
    edges = Edges(_candidates(space, whole, fit), known.required, whole.reach, known.later)
    return select_terms(design, space.prices, fit, terms, edges)


def _candidates(space: SearchSpace, whole: Model, fit: Fit) -> list[tuple[int, int]]:
    """The absent edges with the steepest slopes."""
    members = list(fit.model.equations)
    closed = space.banned(whole).T[members] | whole.reach[members]
    for row, (v, equation) in zip(closed, fit.model.equations.items(), strict=True):
        row[v] = True
        for parent in equation.parents:
            row[parent] = True
    effects, causes = (~closed).nonzero()
    if len(causes) > MAX_CANDIDATES:
        slopes = fit.noise_scores()
        pulls = slopes @ space.design.singles[:, : slopes.shape[1]].T
        steepness = (pulls**2 / np.einsum("ij,ij->i", slopes, slopes)[:, None])[effects, causes]
        kept = np.sort(np.argsort(-steepness, kind="stable")[:MAX_CANDIDATES])
        effects, causes = effects[kept], causes[kept]
    return [(a, members[k]) for a, k in zip(causes.tolist(), effects.tolist(), strict=True)]
