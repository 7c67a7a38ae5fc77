"""A group's parameters as one vector, which is how the compiled code reads them.

The order is: coefficients, loadings, each latent's shape, then for each variable its location, log
scale and noise shape.
"""

import math
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.likelihood.model import Equation, Factor, Model
from fritl_bridge.model.likelihood.shapes import LATENT_TERMS, NOISE_TERMS

PER_VARIABLE = 2 + NOISE_TERMS


class Layout(NamedTuple):
    #: The data column of each variable in the group.
    columns: Ints
    #: Per coefficient: the parent's data column, and the child's number in the group.
    edges: Ints
    #: Per loading: the latent's number, and the child's number in the group.
    loadings: Ints
    #: Where the latents' shapes and the variables' noises begin in the parameter vector.
    latents_at: int
    noises_at: int


def layout_of(model: Model) -> Layout:
    number = {v: index for index, v in enumerate(model.equations)}
    edges = [(parent, number[child]) for parent, child in model.edges()]
    loadings = [(k, number[v]) for k, factor in enumerate(model.factors) for v in factor.loadings]
    latents_at = len(edges) + len(loadings)
    return Layout(
        np.array(list(number), dtype=np.int64),
        np.array(edges, dtype=np.int64).reshape(-1, 2),
        np.array(loadings, dtype=np.int64).reshape(-1, 2),
        latents_at,
        latents_at + LATENT_TERMS * len(model.factors),
    )


def pack(model: Model) -> Floats:
    equations = model.equations.values()
    return np.concatenate(
        [
            [value for equation in equations for value in equation.parents.values()],
            [value for factor in model.factors for value in factor.loadings.values()],
            *(factor.shape for factor in model.factors),
            *(part for e in equations for part in ((e.location, math.log(e.scale)), e.shape)),
        ]
    )


def unpack(model: Model, parameters: Floats) -> Model:
    numbers = iter(parameters.tolist())
    parents = [dict(zip(e.parents, numbers, strict=False)) for e in model.equations.values()]
    loadings = [dict(zip(f.loadings, numbers, strict=False)) for f in model.factors]
    noises_at = len(parameters) - PER_VARIABLE * len(parents)
    shapes = parameters[noises_at - LATENT_TERMS * len(loadings) : noises_at]
    noises = parameters[noises_at:].reshape(-1, PER_VARIABLE)
    equations = {
        v: Equation(own, noise[0], math.exp(noise[1]), noise[2:])
        for v, own, noise in zip(model.equations, parents, noises, strict=True)
    }
    return Model(equations, tuple(map(Factor, loadings, shapes.reshape(-1, LATENT_TERMS))))
