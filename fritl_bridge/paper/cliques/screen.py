"""Which moves are worth a fit. Fits are dear, so cheap signs choose among the many moves."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, islice

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Singles
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents import moves
from fritl_bridge.model.latents.moves import Move
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.latents.state import State
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.stats.evidence import log_evidence
from fritl_bridge.stats.independence import kernel_test

# The dependence needed to try one more latent on a variable that has none, one, two or three.
# Each one multiplies the cost of a fit by the number of a latent's points.
BARS = (0.3, 0.8, 3.5, 1e9)

# An edge whose direction is less clear than this may be a weak latent that leaves no other sign.
CLEAR_DIRECTION = 10.0
# The further dependence needed to trade one, two, three or more edges for a latent's new child.
LINKED_BARS = (1.0, -0.5, -0.5, -np.inf)
MAX_CLIQUES = 30
TRIAD_LEVEL = 0.05

# Pairs of features (z, z^2, z^3, score, score * z), weighted towards the low orders, where a
# latent shows most. The two residuals' plain correlation is the edges' business.
_WEIGHTS = np.array(
    [
        [0.0, 1.0, 1.0, 1.0, 0.5],
        [1.0, 1.0, 0.5, 0.5, 0.5],
        [1.0, 0.5, 0.5, 0.3, 0.3],
        [1.0, 0.5, 0.3, 0.3, 0.3],
        [0.5, 0.5, 0.3, 0.3, 0.3],
    ]
)
NULL_SD = np.sqrt(2 * np.sum(_WEIGHTS**2))
_FEATURES: Memo[Fit, Singles] = Memo()


def promising_moves(state: State) -> list[Move]:
    """Moves that add to the latents or reverse an edge, those on the most dependent pairs first."""
    model = state.model
    bars = np.zeros(len(state.space.data))
    for v in model.equations:
        bars[v] = BARS[len(model.factors_of(v))]
    # More variables give more pairs that look dependent by chance; more rows, clearer true signs.
    has_room = bars < BARS[2]
    longer = np.log(max(state.space.data.shape[1] / 1400, 1))
    bars += np.log(max(len(bars) / 10, 1)) + longer * (0.4 + bars / 2)
    dependence = residual_dependence(state)
    excess = dependence - np.maximum.outer(bars, bars)
    found = [
        *_pair_moves(state, excess, has_room),
        *_child_moves(state, dependence, bars),
    ]
    found.sort(key=lambda move: -excess[move.variables[0], move.variables[1:]].mean())
    return [*_wide_latents(state), *found, *_splits(state)]


def residual_dependence(state: State) -> Floats:
    """Variables by variables: the dependence between residuals, in null standard deviations."""
    size, rows = state.space.data.shape
    features = np.zeros((size, len(_WEIGHTS), rows), dtype=np.float32)
    for fit in state.fits:
        features[[*fit.model.equations]] = _FEATURES.get(fit, partial(_features, state, fit))
    flat = features.reshape(-1, rows)
    squares = rows * (flat @ flat.T).reshape(size, len(_WEIGHTS), size, -1) ** 2
    total = np.einsum("aibj,ij->ab", squares, _WEIGHTS)
    return (total - _WEIGHTS.sum()) / NULL_SD


def _features(state: State, fit: Fit) -> Singles:
    """Variables by orthonormal functions by rows."""
    residuals, scores = np.array([*map(state.residual, fit.model.equations)]), fit.noise_scores()
    z = np.arcsinh(residuals / (1.5 * residuals.std(axis=1, keepdims=True)), dtype=np.float32)
    tamed = np.arcsinh(scores / (3 * scores.std(axis=1, keepdims=True) + 1e-12))
    raw = np.stack([z, z * z, z * z * z, tamed, tamed * z], axis=1, dtype=float)
    raw -= raw.mean(axis=2, keepdims=True)
    gram = raw @ raw.transpose(0, 2, 1) + 1e-9 * raw.shape[2] * np.eye(len(_WEIGHTS))
    return (np.linalg.inv(np.linalg.cholesky(gram)) @ raw).astype(np.float32)


def _pair_moves(state: State, excess: Floats, has_room: Bools) -> Iterator[Move]:
    model = state.model
    edges = model.adjacency
    reach = model.reach
    adjacent = edges | edges.T
    for a, b in model.edges():
        reversible = not (reach[a] & edges[:, b]).any()
        confounded = model.shared_factor(a, b)
        weak = direction_evidence(state, a, b) < CLEAR_DIRECTION
        if reversible and (confounded or weak):
            yield Move(moves.reverse, (a, b))
        if confounded:
            continue
        suspect = weak or _cut_saves_an_edge(model, a, b)
        if excess[a, b] > 0 or (suspect and has_room[a] and has_room[b]):
            yield Move(moves.edge_to_latent, (a, b))
        if excess[a, b] > 0.8:
            yield Move(moves.latent_over_edge, (a, b))
        if excess[a, b] > 6:
            yield Move(moves.strong_latent_over_edge, (a, b))
        if excess[a, b] > 1 and reversible:
            yield Move(moves.latent_over_reversed_edge, (a, b))
    for a, b in np.argwhere((excess > 2.5) & ~adjacent & ~reach.T).tolist():
        if a != b and not model.shared_factor(a, b):
            yield Move(moves.latent_over_edge, (a, b))
    forbidden = state.space.constraints.forbidden
    for a, b in np.argwhere(np.triu(forbidden | forbidden.T, 1) & ~adjacent).tolist():
        if not model.shared_factor(a, b) and _correlated(state, a, b):
            yield Move(moves.edge_to_latent, (a, b))
    for a, b in np.argwhere(np.triu(adjacent)).tolist():
        for c in np.flatnonzero(adjacent[a] & adjacent[b]).tolist():
            pairs = list(combinations((a, b, c), 2))
            suspect = sum(excess[e] for e in pairs) > 0
            if c > b and suspect and not any(model.shared_factor(*ends) for ends in pairs):
                yield Move(moves.edge_to_latent, (a, b, c))


def _wide_latents(state: State) -> Iterator[Move]:
    """A latent with many children looks like a clique, which no smaller latent improves on."""
    cliques = (c for c in nx.find_cliques(nx.Graph(state.model.edges())) if len(c) > 3)
    for clique in sorted(map(sorted, islice(cliques, MAX_CLIQUES))):
        if moves.one_latent_could_do(Proposal(state.space, state.model), *clique):
            yield Move(moves.edge_to_latent, tuple(clique))


def _splits(state: State) -> Iterator[Move]:
    """Three pairwise latents can match the covariance of one over three, but not its Triads."""
    for factor in state.model.factors:
        children, loadings = factor.children, factor.loadings
        if len(children) != 3 or any(len(state.model.factors_of(v)) > 1 for v in children):
            continue
        own = {v: state.residual(v) for v in children}
        triads = (
            kernel_test(own[a], loadings[b] * own[c] - loadings[c] * own[b]).p_value
            for a, b, c in (children[first:] + children[:first] for first in range(3))
        )
        if min(triads) < TRIAD_LEVEL:
            yield Move(moves.split_into_pairs, children)


def _child_moves(state: State, dependence: Floats, bars: Floats) -> Iterator[Move]:
    model = state.model
    edges = model.adjacency
    for fit in state.fits:
        for factor, expected in zip(fit.model.factors, fit.latents, strict=True):
            siblings = list(factor.children)
            for child in sorted(model.equations.keys() - siblings):
                gain = _gain_from_child(fit, expected, state.fit_of(child), child)
                absorbs = any(model.shared_factor(child, v) for v in siblings)
                if gain > (0.5 if absorbs else bars[child] + 1):
                    yield Move(moves.add_child, (child, *siblings))
                links = (edges[child, siblings] | edges[siblings, child]).sum()
                excess = dependence[child, siblings].max() - bars[child]
                is_cheap = absorbs or not model.factors_of(child)
                is_dependent = is_cheap and excess > LINKED_BARS[min(links, 4) - 1]
                if links and (gain > bars[child] + 1 or is_dependent):
                    yield Move(moves.add_child_for_edges, (child, *siblings))


def _gain_from_child(fit: Fit, expected: Floats, own: Fit, child: int) -> float:
    """The score test's forecast of the log-likelihood that one more loading would gain."""
    slope = own.noise_scores()[list(own.model.equations).index(child)]
    shares = slope * expected.astype(np.float32)
    total = variance = float(shares @ shares)
    for group in (fit,) if own is fit else (fit, own):
        overlap = group.scores @ shares
        variance -= overlap @ group.covariance @ overlap
    return float(shares.sum()) ** 2 / (2 * max(variance, 1e-3 * total, 1e-9))


def _correlated(state: State, a: int, b: int) -> bool:
    """Whether two residuals correlate enough to pay for an edge, were one allowed."""
    space = state.space
    squared = np.corrcoef(state.residual(a), state.residual(b))[0, 1] ** 2
    return bool(space.data.shape[1] * squared / 2 > space.penalties.edge)


def _cut_saves_an_edge(model: Model, a: int, b: int) -> bool:
    """Whether b's edge from one of a's parents only undoes what a -> b would pass on."""
    into_a, into_b = model.equations[a].parents, model.equations[b].parents
    common = into_a.keys() & into_b.keys()
    return any(abs(into_b[v] + into_b[a] * into_a[v]) < abs(into_b[v]) / 3 for v in common)


def direction_evidence(state: State, a: int, b: int) -> float:
    """A quick estimate of the log-likelihood that a -> b has over b -> a, ignoring latents."""
    space, model = state.space, state.model
    cause = space.residual(model, a)
    effect = space.residual(model, b) + model.equations[b].parents[a] * cause
    shared = cause @ effect
    forward = effect - shared / (cause @ cause) * cause
    backward = cause - shared / (effect @ effect) * effect
    return float(log_evidence(np.array([cause, forward, effect, backward])) @ [1, 1, -1, -1])
