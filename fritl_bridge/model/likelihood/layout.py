"""A group's parameters as one vector, which is how the compiled code reads them.

The order is: the edges' slopes, the other terms of the means, loadings, the terms of the
dispersions, the shifts of cut points, each latent's shape, then for each variable its location, log
scale and noise shape.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.likelihood.shapes import LATENT_TERMS, NOISE_TERMS
from fritl_bridge.model.terms import Term
from fritl_bridge.stats.lanes import padded

PER_VARIABLE = 2 + NOISE_TERMS
#: Intervals say little about a density's shape.
ORDERED_STIFFNESS = 20.0


#: The row of the data that is 1 for a real row, and 0 in the padding.
ONES = 0


class Layout(NamedTuple):
    """Regressors and responses are given by their row in the array that comes with the layout."""

    rows: int
    #: Per variable of the group: its response twice and 0; or, for an ordered one, its upper and
    #: its lower bounds and its number of levels.
    variables: Ints
    stiffness: Floats
    #: Per coefficient of a mean: the regressor, and the child's number in the group.
    edges: Ints
    #: Per loading: the latent's number, and the child's number in the group.
    loadings: Ints
    #: As ``edges``, for the log of the dispersions.
    dispersions: Ints
    #: Per shift of cut points: its effect on upper and on lower bounds, and the variable's number.
    cuts: Ints
    #: In a cyclic model, per edge within the group: its parameter, its child and its parent.
    loops: Ints
    #: Where the latents' shapes and the variables' noises begin in the parameter vector.
    latents_at: int
    noises_at: int


def term_slots(model: Model, dispersion: bool) -> list[tuple[Term, int]]:
    """The means' terms beyond the edges, or the dispersions'; each with its variable."""
    return [
        (t, v) for v, e in model.equations.items() for t in e.terms if t.dispersion == dispersion
    ]


def term_places(model: Model) -> dict[tuple[Term, int], int]:
    """Where each variable's terms stand in the parameter vector."""
    means = [(Term.straight(a), b) for a, b in model.edges()] + term_slots(model, dispersion=False)
    dispersions_at = len(means) + sum(len(factor.loadings) for factor in model.factors)
    places = [*enumerate(means), *enumerate(term_slots(model, dispersion=True), dispersions_at)]
    return {slot: at for at, slot in places}


def layout_of(design: Design, model: Model, cyclic: bool = False) -> tuple[Layout, Singles]:
    """The layout, and the array of responses and regressors that it refers to."""
    number = {v: index for index, v in enumerate(model.equations)}
    rows: list[Floats | float] = [1.0]

    def add(row: Floats) -> int:
        rows.append(row)
        return len(rows) - 1

    variables: list[int] = []
    edges: list[int] = []
    curves: list[int] = []
    dispersions: list[int] = []
    stiffness, cuts = [], []
    for own, (v, equation) in enumerate(model.equations.items()):
        if levels := design.levels(v):
            (upper, *ups), (lower, *lows) = ([*map(add, side)] for side in levels.bounds)
            variables += upper, lower, len(levels.cuts) + 1
            cuts += [at for up, low in zip(ups, lows, strict=True) for at in (up, low, own)]
        else:
            variables += add(design.response(v)), len(rows) - 1, 0
        stiffness.append(design.stiffness * (ORDERED_STIFFNESS if levels else 1))
        for parent in equation.parents:
            edges += add(design.data[parent]), own
        if terms := [*equation.terms]:
            for term, row in zip(terms, design.regressors(terms, equation), strict=True):
                (dispersions if term.dispersion else curves).extend((add(row), own))
    loadings = [
        at for k, f in enumerate(model.factors) for v in f.loadings for at in (k, number[v])
    ]
    within = enumerate(model.edges() if cyclic else ())
    loops = [at for k, (a, b) in within if a in number for at in (k, number[b], number[a])]
    latents_at = (len(edges) + len(curves) + len(loadings) + len(dispersions)) // 2 + len(cuts) // 3
    count = design.data.shape[1]
    data = padded(len(rows), count, np.float32)
    for target, values in zip(data[:, :count], rows, strict=True):
        target[:] = values
    layout = Layout(
        count,
        _in_rows(variables, 3),
        np.array(stiffness, dtype=float),
        _in_rows(edges + curves, 2),
        _in_rows(loadings, 2),
        _in_rows(dispersions, 2),
        _in_rows(cuts, 3),
        _in_rows(loops, 3),
        latents_at,
        latents_at + LATENT_TERMS * len(model.factors),
    )
    return layout, data


def _in_rows(numbers: list[int], width: int) -> Ints:
    return np.array(numbers, dtype=np.int64).reshape(-1, width)


def pack(model: Model) -> Floats:
    equations = model.equations
    return np.concatenate(
        [
            [value for equation in equations.values() for value in equation.parents.values()],
            [equations[v].terms[term] for term, v in term_slots(model, dispersion=False)],
            [value for factor in model.factors for value in factor.loadings.values()],
            [equations[v].terms[term] for term, v in term_slots(model, dispersion=True)],
            [shift for equation in equations.values() for shift in equation.cuts],
            *(factor.shape for factor in model.factors),
            *(p for e in equations.values() for p in ((e.location, math.log(e.scale)), e.shape)),
        ]
    )


def unpack(model: Model, parameters: Floats) -> Model:
    numbers, old = iter(parameters.tolist()), model.equations
    parents = [dict(zip(e.parents, numbers, strict=False)) for e in old.values()]
    values = dict(zip(term_slots(model, dispersion=False), numbers, strict=False))
    loadings = [dict(zip(f.loadings, numbers, strict=False)) for f in model.factors]
    values.update(zip(term_slots(model, dispersion=True), numbers, strict=False))
    noises_at = len(parameters) - PER_VARIABLE * len(parents)
    shapes = parameters[noises_at - LATENT_TERMS * len(loadings) : noises_at]
    noises = parameters[noises_at:].reshape(-1, PER_VARIABLE)
    equations = {
        v: Equation(
            own,
            float(noise[0]),
            math.exp(noise[1]),
            noise[2:],
            {term: values[term, v] for term in equation.terms},
            equation.index,
            tuple(islice(numbers, len(equation.cuts))),
        )
        for (v, equation), own, noise in zip(old.items(), parents, noises, strict=True)
    }
    return Model(equations, tuple(map(Factor, loadings, shapes.reshape(-1, LATENT_TERMS))))
