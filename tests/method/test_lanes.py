"""The vector arithmetic under the compiled loops, against NumPy's."""

import numpy as np
import pytest
from numba import njit

from fritl_bridge.stats import lanes, matrices
from fritl_bridge.stats.lanes import LANES, exp, load, log, padded, store, tiles, vectors

RNG = np.random.default_rng(0)


def as_padded(values, dtype=np.float32):
    values = np.atleast_2d(values)
    matrix = padded(len(values), values.shape[1], dtype)
    matrix[:, : values.shape[1]] = values
    return matrix


def applied(function, values, dtype=np.float32):
    @njit
    def run(source, target):
        for t in range(0, source.shape[1], LANES):
            store(target, 0, t, function(load(source, 0, t)))

    target = padded(1, len(values), np.float32)
    run(as_padded(values, dtype), target)
    return target[0, : len(values)]


@pytest.fixture(params=[8, 16])
def either_width(request, monkeypatch):
    """Both arrangements must be right on any processor."""
    for module in (vectors, tiles):
        monkeypatch.setattr(module, "register_width", lambda: request.param)


def test_exp_and_log_have_single_precision_over_their_whole_range():
    x = np.linspace(-87, 87, 5001, dtype=np.float32)
    assert applied(exp, x) == pytest.approx(np.exp(x.astype(float)), rel=2e-5, abs=0)
    for dtype, reach in ((np.float32, 37), (np.float64, 300)):
        y = np.r_[np.logspace(-reach, reach, 2001), np.linspace(0.5, 2, 2001)].astype(dtype)
        assert applied(log, y, dtype) == pytest.approx(np.log(y), rel=1e-6, abs=1e-6)


def test_pick_reaches_every_entry(either_width):
    @njit
    def run(matrix):
        store(matrix, 2, 0, lanes.pick(load(matrix, 0, 0), load(matrix, 1, 0)))

    table, places = RNG.normal(size=LANES), RNG.permutation(LANES)
    run(matrix := as_padded([table, places, np.zeros(LANES)]))
    assert matrix[2] == pytest.approx(table[places])


def test_products_are_added_at_their_corner(either_width):
    a, b, out = RNG.normal(size=(8, 100)), RNG.normal(size=(12, 100)), padded(10, 15)
    out += 1
    njit(matrices.add_products)(out, 2, 3, as_padded(a), as_padded(b), (16, 100), False)
    expected = np.ones_like(out)
    expected[2:10, 3:15] += a[:, 16:] @ b[:, 16:].T
    assert out == pytest.approx(expected, abs=1e-4)


def test_elimination_solves_a_system_wider_than_one_vector():
    root, right = RNG.normal(size=(21, 60)), RNG.normal(size=21)
    system = as_padded(np.column_stack([root @ root.T, right]), float)
    unknowns = as_padded(np.r_[np.zeros(21), -1], float)
    njit(matrices.eliminate)(system, 21, 21, padded(1, 21))
    njit(matrices.substitute)(system, 21, unknowns)
    assert unknowns[0, :21] == pytest.approx(np.linalg.solve(root @ root.T, right))
