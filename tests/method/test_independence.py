import numpy as np
import pytest
from scipy import stats

import fritl_bridge as fb
from fritl_bridge.simulation.linear import SAMPLERS
from fritl_bridge.stats.residuals import Residual, SampleTests, residual


def dense_test(x, y, widths):
    """KCI's statistic and gamma approximation from the full Gram matrices."""
    rows, grams = len(x), []
    for values, width in zip((x, y), widths, strict=True):
        gram = np.exp(-(np.subtract.outer(values, values) ** 2) / (2 * width**2))
        grams.append(gram - gram.mean(0) - gram.mean(1)[:, None] + gram.mean())
    first, second = grams
    statistic = np.sum(first * second) / rows
    mean = np.trace(first) * np.trace(second) / rows**2
    variance = 2 * np.sum(first**2) * np.sum(second**2) / rows**4
    return statistic, stats.gamma.sf(statistic, mean**2 / variance, scale=variance / mean)


DRAWS = {
    **SAMPLERS,
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal": lambda rng, n: rng.lognormal(0, 2, n),
    "binary": lambda rng, n: rng.integers(0, 2, n).astype(float),
}


@pytest.mark.parametrize("noise", DRAWS)
@pytest.mark.parametrize(("rows", "link"), [(60, 0), (500, 0.08), (2100, 0)])
def test_agrees_with_the_dense_computation(noise, rows, link):
    rng = np.random.default_rng(rows)
    x = DRAWS[noise](rng, rows)
    y = 50 + 1000 * (link * x + DRAWS[noise](rng, rows))
    found = fb.independence_test(x, y)
    statistic, p_value = dense_test(x, y, found.widths)
    assert found.statistic == pytest.approx(statistic, rel=1e-3)
    assert found.p_value == pytest.approx(p_value, abs=1e-4)


@pytest.mark.parametrize("noise", ["uniform", "exponential", "student-t"])
def test_rejects_independent_pairs_at_its_level(noise):
    rng = np.random.default_rng(0)
    p_values = [
        fb.independence_test(DRAWS[noise](rng, 300), DRAWS[noise](rng, 300)).p_value
        for _ in range(1500)
    ]
    assert 0.03 < np.mean(np.array(p_values) < 0.05) < 0.07


def test_sees_dependence_without_correlation():
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, 300)
    assert fb.independence_test(np.cos(angle), np.sin(angle)).p_value < 1e-6


@pytest.mark.parametrize("noise", ["uniform", "laplace", "exponential"])
def test_calibrated_test_holds_its_level_on_residuals(noise):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(800):
        latent, *noises = (DRAWS[noise](rng, 600) for _ in range(5))
        a, b, c = (0.8 * latent + own for own in noises[:3])
        values = np.column_stack([a, b, c, 0.7 * a + noises[3]])
        tests = SampleTests(values - values.mean(axis=0), calibrated=True)
        pairs = [(0, residual(3, [0])), (0, Residual(2, (1,), (0,)))]
        rejected.append([tests.independent(*terms) < 0.05 for terms in pairs])
    # The band is 3-7% widened by one standard error; benchmarks/calibration.py has more draws.
    assert np.mean(rejected, axis=0) == pytest.approx([0.05, 0.05], abs=0.028)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (range(10), range(11), "10 values but y has 11"),
        ([1] * 10, range(10), "x is constant"),
        (range(10), [np.nan] * 10, "y has missing"),
        (list("abcdefgh"), range(8), "x must hold numbers"),
        (np.ones((10, 2)), range(10), "one column"),
        ([1e308, -1e308] * 5, range(10), "x is too large"),
    ],
)
def test_bad_input_is_named(x, y, message):
    with pytest.raises(fb.InputError, match=message):
        fb.independence_test(x, y)
