"""Drawing missing cells: first with no graph in mind, and later from the fitted model.

Both are draws and not best guesses, so that they keep each variable's scatter. Both assume that
whether a cell is missing depends at most on what was observed.
"""

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.predictor import Causes

SWEEPS, DONORS, MAX_PREDICTORS, PROPOSALS = 5, 5, 12, 24
RARE_GAPS = 0.01


def match_donors(scores: Floats, rng: np.random.Generator) -> Ints:
    """For each cell of rows by columns, the row to take it from: itself, unless it is NaN.

    Chained predictive mean matching (Little 1988): a gap is filled from a row whose other columns
    predict about the same value. So every kind of column keeps to the values that it can have.
    """
    missing, (rows, size) = np.isnan(scores), scores.shape
    donors = np.repeat(np.arange(rows)[:, None], size, axis=1)
    gappy = np.flatnonzero(missing.any(axis=0))
    filled = np.nan_to_num(scores)
    # Where gaps are rare they seldom meet in a row, and then one draw does not affect another.
    for _ in range(SWEEPS if missing.mean(axis=0).max() > RARE_GAPS else 1):
        closeness = np.abs(filled.T @ filled[:, gappy])
        closeness[gappy, range(len(gappy))] = -1
        for v, close in zip(gappy, closeness.T, strict=True):
            seen, gaps = np.flatnonzero(~missing[:, v]), np.flatnonzero(missing[:, v])
            count = min(MAX_PREDICTORS, size - 1, len(seen) // 10)
            others = filled[:, np.argsort(-close, kind="stable")[:count]]
            bends = [np.tanh(others / 2) ** 2] if len(seen) > 30 * count else []
            regressors = np.column_stack([np.ones(rows), others, *bends])
            gram = regressors[seen].T @ regressors[seen] + 1e-6 * np.eye(regressors.shape[1])
            predicted = regressors @ np.linalg.solve(gram, regressors[seen].T @ scores[seen, v])
            # Equal predictions must not always pick the same few donors.
            predicted += rng.normal(0, 1e-6, rows)
            ranked = seen[np.argsort(predicted[seen])]
            nearest = np.searchsorted(predicted[ranked], predicted[gaps])
            nearest = np.abs(nearest + rng.integers(-DONORS, DONORS, len(gaps)))
            donors[gaps, v] = ranked[np.minimum(nearest, 2 * len(ranked) - 1 - nearest).clip(0)]
            filled[gaps, v] = scores[donors[gaps, v], v]
    return donors


def redraw(model: FittedModel, values: Floats, missing: Bools, rng: np.random.Generator) -> Floats:
    """Gibbs sampling of the missing cells and the latents, from complete rows by axes."""
    values, size = values.copy(), len(model.mechanisms)
    hidden = model.hidden(rng.random((model.sources, len(values))))
    children = [[w for w in range(size) if v in model.mechanisms[w].parents] for v in range(size)]
    for _ in range(SWEEPS):
        redraw_latents(model, values, hidden, rng)
        for v in model.order:
            if not len(rows := np.flatnonzero(missing[:, v])):
                continue
            # Proposals come from the variable's own mechanism, and its children choose among them.
            axis, table = model.axes[v], np.tile(values[rows], (PROPOSALS, 1))
            latents = np.tile(hidden[:, rows], PROPOSALS)
            causes, shared = Causes(model.axes, table), model.shared(v, latents)
            drawn = model.mechanisms[v].sample(axis, causes, shared, rng.random(len(table)))
            table[len(rows) :, v] = drawn[len(rows) :]
            fits = _log_likelihood(model, children[v], table, latents)
            fits[(table[:, v] < axis.values[0]) | (table[:, v] > axis.values[-1])] = -np.inf
            chosen = _choose(fits.reshape(PROPOSALS, -1), rng)
            values[rows, v] = table[chosen * len(rows) + np.arange(len(rows)), v]
    return values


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
