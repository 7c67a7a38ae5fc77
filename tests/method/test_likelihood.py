from itertools import product

import numpy as np
import pytest

from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.likelihood import shapes
from fritl_bridge.model.likelihood.fit import fit_group, plan_of
from fritl_bridge.paper.cliques.overcomplete import canonical_model, overcomplete_ica
from tests.method.structures import OVER_THREE, sample
from tests.model.support import gradient_and_slopes

TRIANGLE = Model(
    {0: Equation({}, 0.1, 0.8), 1: Equation({0: 0.3}, 0, 0.7), 2: Equation({1: -0.2}, 0, 0.9)},
    (
        Factor({0: 0.4, 1: 0.3}, np.array([0.2, -0.1, 0.0])),
        Factor({1: -0.3, 2: 0.5}),
        Factor({0: 0.2, 2: 0.3}),
    ),
)


def standardized(data):
    return np.ascontiguousarray(((data - data.mean()) / data.std()).to_numpy().T)


@pytest.mark.parametrize("rows", [300, 1500])
def test_elimination_equals_the_sum_over_every_combination(rows):
    data = standardized(sample(3, {}, OVER_THREE, rows=rows)[0])
    plan = plan_of(TRIANGLE, rows)
    values = [plan.basis[0] + factor.shape @ plan.basis[1:] for factor in TRIANGLE.factors]
    total = np.zeros(rows)
    for points in product(range(len(plan.weights)), repeat=3):
        density = plan.weights[list(points)].prod()
        for v, equation in TRIANGLE.equations.items():
            noise = data[v] - equation.location
            noise = noise - sum(value * data[parent] for parent, value in equation.parents.items())
            for factor, own, point in zip(TRIANGLE.factors, values, points, strict=True):
                noise = noise - factor.loadings.get(v, 0) * own[point]
            density = density * np.exp(-((noise / equation.scale) ** 2) / 2) / equation.scale
        total += density / (2 * np.pi) ** 1.5
    found = fit_group(Design(data), TRIANGLE, max_steps=0).log_likelihoods
    # The default shape is a spline through the normal density, not that density itself.
    assert found == pytest.approx(np.log(total), abs=0.1)


@pytest.mark.parametrize("cyclic", [False, True])
def test_gradient_is_the_objectives_slope(cyclic):
    data = standardized(sample(3, {}, OVER_THREE, rows=500)[0])
    model = TRIANGLE
    if cyclic:
        model = Model({**model.equations, 0: Equation({1: 0.4, 2: 0.3})}, model.factors)
    gradient, slopes = gradient_and_slopes(Design(data), model, 1e-3, cyclic)
    assert gradient == pytest.approx(slopes, abs=1, rel=0.01)


@pytest.mark.parametrize(("noise", "negentropy"), [("uniform", 0.176), ("laplace", 0.072)])
def test_the_noise_shape_is_learned(noise, negentropy):
    data = standardized(sample(1, rows=20_000, noise=noise)[0])
    gain = (
        fit_group(Design(data), Model({0: Equation({})})).objective / 20_000
        + np.log(2 * np.pi * np.e) / 2
    )
    # The roughness penalty rounds a uniform's edges, which costs part of what it could gain.
    assert 0.7 * negentropy < gain < negentropy + 0.01


def test_latents_too_entangled_to_sum_are_refused():
    equations = {v: Equation({}, shape=shapes.GAUSSIAN_SHAPE) for v in range(5)}
    star = tuple(Factor({0: 0.3, v: 0.3}) for v in range(1, 5))
    assert plan_of(Model(equations, star[:3]), 1000) is not None
    assert plan_of(Model(equations, star), 1000) is None


def test_overcomplete_ica_finds_three_sources_in_two_variables():
    data = sample(2, {(1, 2): 0.5}, [{1: 0.9, 2: -1.2}], rows=5000)[0]
    centred = np.ascontiguousarray((data - data.mean()).to_numpy().T) * 3
    mixing = overcomplete_ica(centred, 1, 6, np.random.default_rng(0)).mixing
    true = np.array([[0.9, 1, 0], [-0.75, 0.5, 1]])
    cosines = (true / np.linalg.norm(true, axis=0)).T @ (mixing / np.linalg.norm(mixing, axis=0))
    assert np.abs(cosines).max(axis=1).min() > 0.99


def test_a_mixing_matrix_gives_its_sparsest_model():
    effects = np.array([[0, 0, 0], [0.8, 0, 0], [0, 0.7, 0]])
    mixing = np.linalg.solve(np.eye(3) - effects, np.hstack([[[0], [0.9], [0.6]], np.eye(3)]))
    model = canonical_model(mixing[:, [2, 0, 3, 1]] * [1, -1, 1, -1], np.zeros((3, 3), bool))
    assert sorted(model.edges()) == [(0, 1), (1, 2)]
    assert [factor.children for factor in model.factors] == [(1, 2)]
    assert model.equations[2].parents[1] == pytest.approx(0.7)
