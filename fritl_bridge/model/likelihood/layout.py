"""A group's parameters as one vector, which is how the compiled code reads them.

The order is: the edges' slopes, the other terms of the means, loadings, the terms of the spreads,
the shifts of cut points, each latent's shape, then for each variable its location, log scale and
noise shape.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.likelihood.shapes import LATENT_TERMS, NOISE_TERMS
from fritl_bridge.model.terms import Term

PER_VARIABLE = 2 + NOISE_TERMS
#: Intervals say little about a density's shape.
ORDERED_STIFFNESS = 20.0


class Layout(NamedTuple):
    """Regressors and responses are given by their row in the array that comes with the layout."""

    #: Per variable of the group: its response, or the upper bounds of an ordered one.
    columns: Ints
    #: Its lower bounds, or -1.
    lowers: Ints
    stiffness: Floats
    #: Per coefficient of a mean: the regressor, and the child's number in the group.
    edges: Ints
    #: Per loading: the latent's number, and the child's number in the group.
    loadings: Ints
    #: As ``edges``, for the log of the spreads.
    spreads: Ints
    #: Per shift of cut points: its effect on upper and on lower bounds, and the variable's number.
    cuts: Ints
    #: Where the latents' shapes and the variables' noises begin in the parameter vector.
    latents_at: int
    noises_at: int


def term_slots(model: Model, spread: bool) -> list[tuple[Term, int]]:
    """The terms of the means, beyond the edges, or those of the spreads; each with its variable."""
    return [(t, v) for v, e in model.equations.items() for t in e.terms if t.spread == spread]


def term_places(model: Model) -> dict[tuple[Term, int], int]:
    """Where each variable's terms stand in the parameter vector."""
    means = [(Term.straight(a), b) for a, b in model.edges()] + term_slots(model, spread=False)
    spreads_at = len(means) + sum(len(factor.loadings) for factor in model.factors)
    places = [*enumerate(means), *enumerate(term_slots(model, spread=True), spreads_at)]
    return {slot: at for at, slot in places}


def layout_of(design: Design, model: Model) -> tuple[Layout, Floats]:
    """The layout, and the array of responses and regressors that it refers to."""
    number = {v: index for index, v in enumerate(model.equations)}
    rows: list[Floats] = []

    def add(row: Floats) -> int:
        rows.append(row)
        return len(rows) - 1

    columns, lowers, stiffness, cuts, place = [], [], [], [], {}
    for v, equation in model.equations.items():
        if levels := design.levels(v):
            (upper, *ups), (lower, *lows) = ([*map(add, side)] for side in levels.bounds)
            cuts += [(up, low, number[v]) for up, low in zip(ups, lows, strict=True)]
        else:
            upper, lower = add(design.response(v)), -1
        columns.append(upper)
        lowers.append(lower)
        stiffness.append(design.stiffness * (ORDERED_STIFFNESS if levels else 1))
        if terms := [*equation.terms]:
            for term, row in zip(terms, design.regressors(terms, equation), strict=True):
                place[term, v] = (add(row), number[v])
    edges = [(add(design.data[parent]), number[child]) for parent, child in model.edges()]
    edges += [place[slot] for slot in term_slots(model, spread=False)]
    spreads = [place[slot] for slot in term_slots(model, spread=True)]
    loadings = [(k, number[v]) for k, factor in enumerate(model.factors) for v in factor.loadings]
    latents_at = len(edges) + len(loadings) + len(spreads) + len(cuts)
    layout = Layout(
        np.array(columns, dtype=np.int64),
        np.array(lowers, dtype=np.int64),
        np.array(stiffness, dtype=float),
        np.array(edges, dtype=np.int64).reshape(-1, 2),
        np.array(loadings, dtype=np.int64).reshape(-1, 2),
        np.array(spreads, dtype=np.int64).reshape(-1, 2),
        np.array(cuts, dtype=np.int64).reshape(-1, 3),
        latents_at,
        latents_at + LATENT_TERMS * len(model.factors),
    )
    return layout, np.array(rows)


def pack(model: Model) -> Floats:
    equations = model.equations
    return np.concatenate(
        [
            [value for equation in equations.values() for value in equation.parents.values()],
            [equations[v].terms[term] for term, v in term_slots(model, spread=False)],
            [value for factor in model.factors for value in factor.loadings.values()],
            [equations[v].terms[term] for term, v in term_slots(model, spread=True)],
            [shift for equation in equations.values() for shift in equation.cuts],
            *(factor.shape for factor in model.factors),
            *(p for e in equations.values() for p in ((e.location, math.log(e.scale)), e.shape)),
        ]
    )


def unpack(model: Model, parameters: Floats) -> Model:
    numbers, old = iter(parameters.tolist()), model.equations
    parents = [dict(zip(e.parents, numbers, strict=False)) for e in old.values()]
    values = dict(zip(term_slots(model, spread=False), numbers, strict=False))
    loadings = [dict(zip(f.loadings, numbers, strict=False)) for f in model.factors]
    values.update(zip(term_slots(model, spread=True), numbers, strict=False))
    noises_at = len(parameters) - PER_VARIABLE * len(parents)
    shapes = parameters[noises_at - LATENT_TERMS * len(loadings) : noises_at]
    noises = parameters[noises_at:].reshape(-1, PER_VARIABLE)
    equations = {
        v: replace(
            equation,
            parents=own,
            location=noise[0],
            scale=math.exp(noise[1]),
            shape=noise[2:],
            terms={term: values[term, v] for term in equation.terms},
            cuts=tuple(next(numbers) for _ in equation.cuts),
        )
        for (v, equation), own, noise in zip(old.items(), parents, noises, strict=True)
    }
    return Model(equations, tuple(map(Factor, loadings, shapes.reshape(-1, LATENT_TERMS))))
