"""Scores and search spaces from plain columns, with no Stage I in between."""

import numpy as np

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.latents.state import settle
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.likelihood.layout import pack, unpack
from fritl_bridge.model.score import Score
from fritl_bridge.paper.cliques.linear_order import least_squares
from fritl_bridge.paper.cliques.penalties import clique_penalties


def uniform(count, rows=1000, seed=0):
    """Independent columns of unit variance."""
    return np.random.default_rng(seed).uniform(-(3**0.5), 3**0.5, (count, rows))


def score_of(*columns, **kinds):
    """Each keyword is a kind, and lists the columns that have it. The others are continuous."""
    built, kind_of = [], {v: kind for kind, own in kinds.items() for v in own}
    for v, column in enumerate(columns):
        standard = (column - np.mean(column)) / np.std(column)
        built.append(
            Column.discrete(standard, column, kind_of[v])
            if v in kind_of
            else Column(standard, standard)
        )
    return Score.of(Design.of(built), np.ones(len(built)))


def state_of(columns, edges=(), latents=()):
    """As Stage IV holds a clique."""
    data = score_of(*columns).design.data
    space = SearchSpace(Design(data), Constraints.none(len(data)), clique_penalties(*data.shape))
    parents = {v: [a for a, b in edges if b == v] for v in range(len(columns))}
    model = Model({v: least_squares(space.covariance, v, own) for v, own in parents.items()})
    proposal = Proposal(space, model)
    for children in latents:
        proposal.confound(list(children))
    return settle(space, proposal.finish())


def gradient_and_slopes(design, model, step, cyclic=False):
    """Near the model: the objective's gradient, and its slopes by central differences."""

    def at(parameters):
        return fit_group(design, unpack(model, parameters), max_steps=0, cyclic=cyclic)

    start = pack(model) + 0.02
    steps = step * np.eye(len(start))
    slopes = [(at(start + one).objective - at(start - one).objective) / (2 * step) for one in steps]
    return at(start).gradient, slopes
