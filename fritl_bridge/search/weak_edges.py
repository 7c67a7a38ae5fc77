"""Refitting on all the rows of a long table, and the edges too weak for a sample to show."""

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair
from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit, fit_group
from fritl_bridge.model.terms import Term
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.state import State

MAX_TRIED = 20


def refit_group(space: SearchSpace, group: Model, fine: bool = False) -> Fit:
    """From estimates that are already close, so a few steps do."""
    space.tick()
    start = group.with_cuts(space.design.cut_counts)
    return fit_group(space.design, start, tolerance=2.0, max_steps=3, fine=fine)


def refit(space: SearchSpace, model: Model) -> tuple[Fit, ...]:
    def fit(group: Model) -> Fit:
        # The slope between a latent's children is the one estimate that a coarse grid biases.
        fine = any(group.shared_factor(*ends) for ends in group.edges())
        return refit_group(space, group, fine)

    return tuple(space.spread(fit, model.groups()))


def add_weak_edges(
    state: State, barred: set[Pair]
) -> tuple[State, dict[Pair, tuple[float, float]]]:
    """The new state, and each new edge's lead over its absence and over its reversal."""
    space, found = state.space, {}
    gains, slopes = _forecasts(state)
    for a, b in barred:
        gains[a, b] = gains[b, a] = -np.inf
    for _ in range(MAX_TRIED):
        a, b = map(int, np.unravel_index(gains.argmax(), gains.shape))
        if gains[a, b] <= 0:
            break
        trials = {}
        for cause, effect in ((a, b), (b, a)):
            if np.isfinite(gains[cause, effect]):
                trials[cause, effect] = _with_edge(state, cause, effect, slopes[cause, effect])
        scores = {ends: trial.score for ends, trial in trials.items() if trial}
        gains[a, b] = gains[b, a] = -np.inf
        if not scores:
            continue
        ends = max(scores, key=scores.__getitem__)
        if (best := scores[ends]) - state.score <= _least_gain(state, ends[1]):
            continue
        found[ends] = (best - state.score, best - scores.get(ends[::-1], -np.inf))
        state = trials[ends] or state
        # The relatives of its cause looked promising for the same reason.
        gains = np.minimum(gains, _forecasts(state)[0])
        space.tick()
    return state, found


def _least_gain(state: State, effect: int) -> float:
    """Beyond its price. An edge can gain this much merely by mending approximate shapes."""
    space, model = state.space, state.model
    is_exact = space.is_plain(model, effect, *model.equations[effect].parents) and not space.slack
    per_row = tuning.WEAKEST_EDGE_PER_ROW if is_exact else tuning.EXTENSION_PRICE_PER_ROW
    return per_row * space.data.shape[1]


def _with_edge(state: State, cause: int, effect: int, slope: float) -> State | None:
    old = state.fit_of(effect)
    equation = old.model.equations[effect]
    grown = equation.with_terms({**equation.all_terms, Term.straight(cause): slope})
    group = Model({**old.model.equations, effect: grown}, old.model.factors)
    others = [fit.model for fit in state.fits if fit is not old]
    if not state.space.admits(Model.union([*others, group])):
        return None
    (new,) = refit(state.space, group)
    return state.replacing([old], [new])


def _forecasts(state: State) -> tuple[Floats, Floats]:
    """By least squares, each absent edge's gain in score and its slope."""
    space, model = state.space, state.model
    (size, rows), covariance = space.data.shape, space.covariance
    reach = model.reach | np.eye(size, dtype=bool)
    gains, slopes = np.full((size, size), -np.inf), np.zeros((size, size))
    for v in np.flatnonzero(~space.held).tolist():
        parents, residual = [*model.equations[v].parents], state.residual(v)
        # What descends from a latent's children goes with this residual anyway.
        kin = reach[[*model.siblings.get(v, [v])]].any(axis=0)
        pulls = np.where(kin, 0.0, space.data @ residual / rows)
        share = np.linalg.lstsq(covariance[np.ix_(parents, parents)], covariance[parents])[0]
        left = np.maximum(1 - np.einsum("ij,ij->j", covariance[parents], share), 1e-9)
        slopes[:, v] = (pulls - pulls[parents] @ share) / left
        per_row = slopes[:, v] ** 2 * left / (2 * residual.var())
        gains[:, v] = rows * per_row - _least_gain(state, v) - space.prices.edge
        closed = kin | space.constraints.forbidden[:, v]
        gains[closed, v] = gains[parents, v] = -np.inf
    return gains, slopes
