"""Which changes to the latents are worth a fit. Fits are dear, so cheap signs choose among them."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, islice

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.cliques import maximal_cliques
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents import moves
from fritl_bridge.model.latents.moves import Move

# The dependence between residuals that a move needs, in standard deviations above chance. A latent
# that is missing leaves it in full. One for which edges stand in leaves little.
MISSING, HIDDEN, ALWAYS = 2.0, 0.0, -math.inf
#: And what it needs more, times the square of the latents that it stacks on.
PER_LATENT = 0.3


def proposals(
    model: Model, dependence: Floats, held: Bools, is_clear: Callable[[int, int], bool]
) -> Iterator[tuple[Move, float]]:
    """Each move, with the dependence that it needs. ``is_clear`` says if an edge's direction is."""
    edges, reach = model.adjacency & ~held & ~held[:, None], model.reach
    linked = edges | edges.T
    yield from (
        (move, ALWAYS)
        for move in moves.latent_moves(model)
        if move.edit is not moves.child_to_cause
    )
    for a, b in np.argwhere(edges).tolist():
        is_reversible, is_confounded = not (reach[a] & edges[:, b]).any(), model.shared_factor(a, b)
        if (
            is_reversible
            and (model.factors_of(a) or model.factors_of(b))
            and (is_confounded or not is_clear(a, b))
        ):
            yield Move(moves.reverse, (a, b)), ALWAYS
        if not is_confounded:
            is_curved = any(a in term.causes for term in model.equations[b].terms)
            yield (
                Move(moves.edge_to_latent, (a, b)),
                HIDDEN if is_clear(a, b) and not is_curved else -MISSING,
            )
            yield Move(moves.latent_over_edge, (a, b)), MISSING
            yield Move(moves.strong_latent_over_edge, (a, b)), 2 * MISSING
            if is_reversible:
                yield Move(moves.latent_over_reversed_edge, (a, b)), MISSING
    for a, b in np.argwhere((dependence > MISSING) & ~linked & ~reach.T).tolist():
        if a != b and not model.shared_factor(a, b):
            yield Move(moves.latent_over_edge, (a, b)), 1.5 * MISSING
            yield Move(moves.edge_to_latent, (min(a, b), max(a, b))), MISSING
    # A latent with several children leaves them all linked.
    pairs = [(a, b) for a, b in np.argwhere(edges).tolist() if not model.shared_factor(a, b)]
    for clique in islice(maximal_cliques(pairs), 3 * len(edges)):
        if len(clique) > 3:
            yield Move(moves.edge_to_latent, tuple(clique)), HIDDEN
        yield from (
            (Move(moves.edge_to_latent, three), HIDDEN) for three in combinations(clique, 3)
        )
    for one, other in combinations([factor.children for factor in model.factors], 2):
        # A wide latent may have been found in parts.
        if len(union := {*one, *other}) > 3 and (
            linked[np.ix_(one, other)].sum() > 1 or {*one} & {*other}
        ):
            yield Move(moves.one_latent_afresh, tuple(sorted(union))), ALWAYS
    for factor in model.factors:
        if len(factor.children) == 3 and all(
            len(model.factors_of(v)) == 1 for v in factor.children
        ):
            yield Move(moves.split_into_pairs, factor.children), ALWAYS
        for child in sorted(model.equations.keys() - factor.loadings.keys()):
            yield Move(moves.add_child, (child, *factor.children)), 0.75 * MISSING
            if links := linked[child, factor.children].sum():
                yield (
                    Move(moves.add_child_for_edges, (child, *factor.children)),
                    HIDDEN if links == 1 else -MISSING,
                )


def behind_instruments(model: Model, known: Constraints) -> Iterator[Move]:
    """A latent over a -> b, where a cause of a may affect b but not directly.

    It leaves that cause and b dependent given a, which no lawful edge can do.
    """
    edges = model.adjacency
    for cause, b in np.argwhere(known.excluded).tolist():
        for a in np.flatnonzero(edges[cause] & (edges[b] | edges[:, b])).tolist():
            if not (model.shared_factor(a, b) or known.forbidden[a, b]):
                is_forward = edges[a, b]
                edit = moves.latent_over_edge if is_forward else moves.latent_over_reversed_edge
                yield Move(edit, (a, b) if is_forward else (b, a))
