"""The neighbours of a graph. Adding and dropping edges is not here: every fit ends with that."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.likelihood.shapes import latent_sd

# The correlation that a new latent starts with when it is laid over an edge.
STARTING_CORRELATION = 0.35


class Move(NamedTuple):
    edit: Callable[..., None]
    variables: tuple[int, ...]


def reverse(proposal: Proposal, a: int, b: int) -> None:
    """Turn a -> b round, and first any edge into b that lies on another path from a."""
    while True:
        reach = proposal.model.reach
        between = [v for v in proposal.parents(b) if reach[a, v]]
        last = max(between, key=lambda v: reach[:, v].sum(), default=a)
        proposal.cut(last, b)
        proposal.join(b, last)
        if last == a:
            return


def edge_to_latent(proposal: Proposal, *variables: int) -> None:
    """Replace the edges among the variables by one latent."""
    _cut_among(proposal, variables, variables)
    proposal.confound(list(variables))


def one_latent_afresh(proposal: Proposal, *variables: int) -> None:
    """Replace the edges and the latents among the variables by one latent."""
    for factor in proposal.model.factors:
        if len(factor.loadings.keys() & variables) > 1:
            proposal.set_factor(factor, None)
    edge_to_latent(proposal, *variables)
    for v in variables:
        proposal.forget_shape(v)


def one_latent_could_do(proposal: Proposal, *variables: int) -> bool:
    """Whether one latent can match the covariance that the edges among four or more explain."""
    _cut_among(proposal, variables, variables)
    constraints = len(variables) * (len(variables) - 3) / 2
    return proposal.one_factor(list(variables))[1] < 3 * constraints


def latent_over_edge(proposal: Proposal, a: int, b: int) -> None:
    """Keep a -> b, or add it, and confound it against its sign."""
    slope = STARTING_CORRELATION * (proposal.unexplained(b, b) / proposal.unexplained(a, a)) ** 0.5
    proposal.shear(a, b, slope if proposal.parents(b).get(a, 1) > 0 else -slope)
    proposal.confound([a, b])


def strong_latent_over_edge(proposal: Proposal, a: int, b: int) -> None:
    """A second start, with the other sign and blank shapes, for where the first gets stuck."""
    slope = (
        1.5
        * STARTING_CORRELATION
        * (proposal.unexplained(b, b) / proposal.unexplained(a, a)) ** 0.5
    )
    proposal.shear(a, b, -slope if proposal.parents(b)[a] > 0 else slope)
    proposal.confound([a, b])
    proposal.forget_shape(a)
    proposal.forget_shape(b)


def latent_over_reversed_edge(proposal: Proposal, a: int, b: int) -> None:
    reverse(proposal, a, b)
    latent_over_edge(proposal, b, a)


def add_child(proposal: Proposal, child: int, *siblings: int) -> None:
    """Give the siblings' latent another child, absorbing any latent that this makes redundant."""
    for other in proposal.model.factors_of(child):
        if set(other.loadings) <= {child, *siblings}:
            proposal.set_factor(other, None)
    factor = _factor(proposal, siblings)
    weights = {v: factor.loadings[v] / proposal.unexplained(v, v) for v in siblings}
    seen = sum(weights[v] * proposal.unexplained(child, v) for v in siblings)
    per_unit = sum(weights[v] * factor.loadings[v] for v in siblings)
    dispersion = latent_sd(factor.shape)
    most = 0.9 * proposal.unexplained(child, child) ** 0.5 / dispersion
    loading = min(max(seen / (per_unit * dispersion**2 + 1e-12), -most), most)
    proposal.set_factor(factor, replace(factor, loadings={**factor.loadings, child: loading}))


def add_child_for_edges(proposal: Proposal, child: int, *siblings: int) -> None:
    _cut_among(proposal, (child,), siblings)
    add_child(proposal, child, *siblings)


def child_to_effect(proposal: Proposal, child: int, *siblings: int) -> None:
    """Take a child from its latent, and let edges into it stand in where they can."""
    _drop_child(proposal, child, siblings, as_cause=False)


def child_to_cause(proposal: Proposal, child: int, *siblings: int) -> None:
    _drop_child(proposal, child, siblings, as_cause=True)


def swap_with_noise(proposal: Proposal, child: int, *siblings: int) -> None:
    """Exchange the latent and one child's noise. The fit stays equal, but may need fewer edges."""
    factor = _factor(proposal, (*siblings, child))
    dispersion = proposal.unexplained(child, child) ** 0.5
    own = factor.loadings[child]
    proposal.set_factor(factor, None)
    loadings = {child: dispersion}
    for sibling in siblings:
        ratio = factor.loadings[sibling] * own / (own**2 + 1e-4)
        proposal.shear(child, sibling, ratio)
        loadings[sibling] = -ratio * dispersion
    proposal.add_factor(loadings)


def split_into_pairs(proposal: Proposal, *children: int) -> None:
    """Replace a latent over three, and the edges among them, by one latent for each pair."""
    proposal.set_factor(_factor(proposal, children), None)
    _cut_among(proposal, children, children)
    pairs = list(combinations(children, 2))
    # Shrunk, so that every child keeps some noise of its own beside its two latents.
    starts = [0.9 * proposal.one_factor(list(ends))[0] for ends in pairs]
    for ends, loadings in zip(pairs, starts, strict=True):
        proposal.add_factor(dict(zip(ends, loadings.tolist(), strict=True)))


def latent_moves(model: Model) -> Iterator[Move]:
    """The moves that shrink an existing latent, or trade it for a noise."""
    edges = model.adjacency
    reach = model.reach
    for factor in model.factors:
        children = factor.children
        for child in children:
            siblings = tuple(v for v in children if v != child)
            if len(siblings) > 1 or not reach[child, siblings[0]]:
                yield Move(child_to_effect, (child, *siblings))
            if len(siblings) > 1 and not (reach[child, siblings] | reach[siblings, child]).all():
                yield Move(child_to_cause, (child, *siblings))
            if edges[child, siblings].any() and not reach[siblings, child].any():
                yield Move(swap_with_noise, (child, *siblings))


def load(model: Model, move: Move) -> int:
    """The most latents that a variable already has, among those to which the move gives one."""
    adopts = move.edit in (add_child, add_child_for_edges)
    receivers = () if move.edit is reverse else move.variables[: 1 if adopts else None]
    return max((len(model.factors_of(v)) for v in receivers), default=0)


def _factor(proposal: Proposal, children: tuple[int, ...]) -> Factor:
    return next(f for f in proposal.model.factors if set(f.loadings) == set(children))


def _cut_among(proposal: Proposal, some: tuple[int, ...], others: tuple[int, ...]) -> None:
    """Cut the edges between two sets, latest cause first, since a cut brings in its parents."""
    depth = proposal.model.reach.sum(axis=0)
    pairs = {ends for a in some for b in others if a != b for ends in ((a, b), (b, a))}
    for a, b in sorted(pairs, key=lambda ends: (-depth[ends[0]], ends)):
        proposal.cut(a, b)


def _drop_child(proposal: Proposal, child: int, siblings: tuple[int, ...], as_cause: bool) -> None:
    factor = _factor(proposal, (child, *siblings))
    rest = {v: factor.loadings[v] for v in siblings}
    proposal.set_factor(factor, replace(factor, loadings=rest) if len(rest) > 1 else None)
    for sibling in siblings:
        a, b = (child, sibling) if as_cause else (sibling, child)
        if proposal.model.reach[b, a]:
            a, b = b, a
        proposal.join(a, b)
