"""Drawing what was not observed: missing cells, and each row's latents.

These are draws and not best guesses, so that they keep each variable's scatter. They assume that
whether a cell is missing depends at most on what was observed.
"""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.predictor import Causes

SWEEPS, DONORS, MAX_PREDICTORS = 5, 5, 12
RARE_GAPS = 0.01


def match_donors(scores: Floats, rng: np.random.Generator) -> Ints:
    """For each cell of rows by columns, the row to take it from: itself, unless it is NaN.

    Chained predictive mean matching (Little 1988): a gap is filled from a row whose other columns
    predict about the same value. So every kind of column keeps to the values that it can have.
    """
    missing, (rows, size) = np.isnan(scores), scores.shape
    donors = np.repeat(np.arange(rows)[:, None], size, axis=1)
    gappy = np.flatnonzero(missing.any(axis=0))
    filled = np.asfortranarray(np.where(missing, 0.0, scores))
    # Two columns that no row has together would each learn from the other's draws, and drift.
    is_unseen = (~missing).T.astype(np.float32) @ ~missing[:, gappy] == 0
    # Where gaps are rare they seldom meet in a row, and then one draw does not affect another.
    for _ in range(SWEEPS if missing.mean(axis=0).max() > RARE_GAPS else 1):
        closeness = np.abs(filled.T @ filled[:, gappy])
        closeness[gappy, range(len(gappy))] = closeness[is_unseen] = -1
        for v, close in zip(gappy, closeness.T, strict=True):
            seen, gaps = np.flatnonzero(~missing[:, v]), np.flatnonzero(missing[:, v])
            count = min(MAX_PREDICTORS, int((close >= 0).sum()), len(seen) // 10)
            others = filled.T[np.argsort(-close, kind="stable")[:count]]
            bends = [np.tanh(others / 2) ** 2] if len(seen) > 30 * count else []
            regressors = np.vstack([np.ones(rows), others, *bends])
            known = regressors.take(seen, axis=1)
            gram = known @ known.T + 1e-6 * np.eye(len(known))
            predicted = np.linalg.solve(gram, known @ scores[seen, v]) @ regressors
            # Equal predictions must not always pick the same few donors.
            predicted += rng.normal(0, 1e-6, rows)
            ranked = seen[np.argsort(predicted[seen])]
            nearest = np.searchsorted(predicted[ranked], predicted[gaps])
            nearest = np.abs(nearest + rng.integers(-DONORS, DONORS, len(gaps)))
            donors[gaps, v] = ranked[np.minimum(nearest, 2 * len(ranked) - 1 - nearest).clip(0)]
            filled[gaps, v] = scores[donors[gaps, v], v]
    return donors


def redraw_latents(
    model: FittedModel, values: Floats, hidden: Floats, rng: np.random.Generator
) -> None:
    """One Gibbs sweep over ``hidden``, latents by rows, given complete rows by axes."""
    for k, latent in enumerate(model.latents):
        trials = np.tile(hidden, len(latent.values))
        trials[k] = np.repeat(latent.values, len(values))
        table = np.tile(values, (len(latent.values), 1))
        fits = _log_likelihood(model, [*latent.children], table, trials).reshape(-1, len(values))
        hidden[k] = latent.values[_choose(fits + np.log(latent.weights)[:, None], rng)]


def _log_likelihood(
    model: FittedModel, variables: list[int], table: Floats, latents: Floats
) -> Floats:
    causes, total = Causes(model.axes, table), np.zeros(len(table))
    for w in variables:
        shared = model.shared(w, latents)
        total += model.mechanisms[w].log_likelihood(model.axes[w], causes, shared, table[:, w])
    return total


def _choose(log_weights: Floats, rng: np.random.Generator) -> Ints:
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=0)
