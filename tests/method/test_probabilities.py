"""What a probability means, and what must not move it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.refine.shown import _ground
from tests.method.structures import ignore_warnings, outline, sample

pytestmark = ignore_warnings

#: Few enough rows, and weak enough edges, to leave much open.
DOUBTFUL = sample(4, {(1, 2): 0.6, (2, 3): 0.5, (1, 4): 0.25}, rows=300, noise="gaussian", seed=1)[
    0
]


@pytest.fixture(scope="module")
def doubtful():
    return fb.fritl(DOUBTFUL)


def test_every_probability_is_a_share_of_the_weight():
    result = fb.fritl(sample(4, {(1, 2): 0.7, (3, 4): 0.3}, [{2: 0.8, 3: 0.8}], rows=1000)[0])
    arrows, confounded = (0 * result.edge_probabilities() for _ in range(2))
    for weight, graph in result.graphs:
        for a, b in graph.directed_edges():
            arrows.loc[a, b] += weight
        for a, b in graph.confounded_pairs():
            confounded.loc[a, b] = confounded.loc[b, a] = confounded.loc[a, b] + weight
    assert len(result.graphs) > 1
    assert sum(weight for weight, _ in result.graphs) == pytest.approx(1)
    assert result.edge_probabilities().to_numpy() == pytest.approx(arrows.to_numpy())
    assert result.confounding_probabilities().to_numpy() == pytest.approx(confounded.to_numpy())
    assert [latent.confidence for latent in result.latents] == pytest.approx(
        [confounded.loc["X2", "X3"]], abs=0.05
    )
    for edge in result.edges:
        assert edge.type != "-->" or edge.confidence == pytest.approx(
            arrows.loc[edge.source, edge.target]
        )


@pytest.mark.parametrize("least", [0.5, 0.7, 0.95])
def test_min_confidence_decides_what_is_shown_and_nothing_else(doubtful, least):
    result = fb.fritl(DOUBTFUL, min_confidence=least)
    arrows = result.edge_probabilities()
    assert (result.graphs, result.model) == (doubtful.graphs, doubtful.model)
    assert result.directed_edges() == {ends for ends, p in arrows.stack().items() if p >= least}
    links = {
        frozenset(ends): p
        for ends, p in (arrows + arrows.T + result.confounding_probabilities()).stack().items()
        if p >= least
    }
    assert {frozenset((edge.source, edge.target)) for edge in result.edges} == links.keys()
    for edge in result.edges:
        if edge.type == "o-o":
            assert edge.confidence == pytest.approx(
                links[frozenset((edge.source, edge.target))], abs=0.02
            )


@pytest.mark.parametrize("least", [0.4, 1.1, True, "high"])
def test_a_min_confidence_that_is_no_majority_is_refused(least):
    with pytest.raises(fb.InputError, match=r"min_confidence must be a number from 0\.5 to 1"):
        fb.fritl(DOUBTFUL, min_confidence=least)


def largest_move(first, second):
    before = first.edge_probabilities()
    return np.abs(second.edge_probabilities().loc[before.index, before.columns] - before).max(
        axis=None
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_column_of_noise_moves_no_probability_far(doubtful, seed):
    noise = np.random.default_rng([seed, 1]).normal(size=len(DOUBTFUL))
    # A chance correlation is evidence like any other, so it is taken out.
    noise -= DOUBTFUL @ np.linalg.lstsq(DOUBTFUL, noise, rcond=None)[0]
    assert largest_move(doubtful, fb.fritl(DOUBTFUL.assign(noise=noise))) <= 0.05


def test_the_order_of_rows_and_columns_moves_nothing_and_the_seed_little():
    rounded = DOUBTFUL.round(1)
    first = fb.fritl(rounded)
    assert largest_move(first, fb.fritl(rounded.iloc[::-1, ::-1])) < 0.03
    assert 0 < largest_move(first, fb.fritl(rounded, seed=1)) < 0.04


def test_under_the_model_stated_probabilities_come_true_as_often():
    claims = []
    for seed in range(120):
        data, truth = fb.simulate(
            variables=4, indegree=1, latent_ratio=0, rows=120, noise="mixed", seed=seed
        )
        stated = fb.fritl(data).edge_probabilities().stack()
        claims += [(p, ends in truth.directed_edges()) for ends, p in stated.items()]
    stated, true = np.array(claims).T
    for low, high in ((0.05, 0.35), (0.35, 0.65), (0.65, 0.9), (0.9, 1.1)):
        band = (low <= stated) & (stated < high)
        assert band.sum() > 20
        assert true[band].mean() == pytest.approx(stated[band].mean(), abs=0.15)


def test_a_collider_is_found_on_any_monotone_scale():
    data = sample(3, {(1, 3): 0.8, (2, 3): 0.8}, rows=500, noise="gaussian")[0]
    bent = pd.DataFrame(
        {"X1": data["X1"] ** 3, "X2": np.floor(4 * data["X2"]), "X3": np.exp(4 * data["X3"])}
    )
    assert outline(fb.fritl(bent)) == ({"X1 --> X3", "X2 --> X3"}, set())


def test_each_arrow_says_what_it_rests_on():
    rng, arm = np.random.default_rng(0), np.arange(90) % 3
    data = pd.DataFrame(
        {"arm": np.array(["a", "b", "c"])[arm], "gain": arm / 2 + rng.normal(size=90)}
    )
    for knowledge, ground in ((None, "design"), ({"tiers": [["arm"], ["gain"]]}, "knowledge")):
        (edge,) = fb.fritl(data, knowledge=knowledge).edges
        assert (edge.source, edge.type, edge.evidence["rests_on"]) == ("arm", "-->", ground)


@pytest.mark.parametrize(
    ("alone", "with_design", "ground"),
    [(0.68, 0.72, "independences"), (0.55, 0.9, "design"), (0.6, 0.65, "shape")],
)
def test_a_design_gets_the_credit_only_for_most_of_the_lead(alone, with_design, ground):
    first, second = (np.array([[0, p], [1 - p, 0]]) for p in (alone, with_design))
    assert _ground(SimpleNamespace(by_independences=first, by_design=second), 0, 1, 0.7) == ground


def test_shapes_keep_half_the_weight_in_a_plain_table_unless_it_is_gaussian(doubtful):
    for seed in range(6):
        x, noise = np.random.default_rng(seed).standard_t(12, size=(2, 2000))
        assert fb.fritl(pd.DataFrame({"x": x, "y": 0.15 * x + noise})).diagnostics["trust"] > 0.4
    assert doubtful.diagnostics["trust"] < 0.25


@pytest.mark.parametrize("design", ["median split", "case-control"])
def test_an_outcome_in_two_equal_halves_is_not_taken_for_a_treatment(design):
    data = sample(
        3, {(1, 3): 1, (2, 3): 1}, rows=1000 if design == "median split" else 4000, noise="gaussian"
    )[0]
    data["X3"] = data["X3"] > data["X3"].quantile(0.5 if design == "median split" else 0.875)
    data = data.groupby("X3").head(500)
    causes = fb.fritl(data).edge_probabilities().loc["X3"]
    assert causes.max() < (0.1 if design == "median split" else 0.9)


def test_the_shapes_of_ranks_alone_never_make_an_arrow_sure():
    rng = np.random.default_rng(0)
    cause = rng.normal(size=2000)
    effect = np.abs(cause - 0.3) + rng.normal(0, 0.3, 2000)
    # On these scales no equation fits, so only the ranks are left.
    bent = pd.DataFrame({"x": np.sinh(4 * cause), "y": np.sin(5 * effect) + 5 * effect})
    result = fb.fritl(bent)
    assert result.diagnostics["trust"] < 0.2
    assert 0.75 < result.edge_probabilities().loc["x", "y"] < 0.85
