"""From samples: each structure of the paper, settled by the stage that should settle it."""

import pytest

import fritl_bridge as fb
from tests.method.structures import PAPER_STRUCTURES, ignore_warnings, outline, sample

pytestmark = ignore_warnings


@pytest.mark.parametrize("noise", ["uniform", "bimodal"])
@pytest.mark.parametrize("name", PAPER_STRUCTURES)
def test_the_right_stage_recovers_it(name, noise):
    """Each run makes several tests at the 5% level, so two of three samples must succeed."""
    model, stage = PAPER_STRUCTURES[name]
    successes = 0
    for seed in range(3):
        data, truth = sample(*model, rows=8000, noise=noise, seed=seed)
        result = fb.fritl(data, preset="paper")
        deciders = {found.stage for found in (result.edges or result.latents)}
        successes += outline(result) == outline(truth) and deciders == {stage}
        if successes == 2:
            break
    assert successes == 2


@pytest.mark.parametrize("name", PAPER_STRUCTURES)
def test_refined_recovers_it(name):
    data, truth = sample(*PAPER_STRUCTURES[name][0], rows=4000, noise="mixed", seed=1)
    assert outline(fb.fritl(data)) == outline(truth)


@pytest.mark.parametrize("preset", ["paper", "refined"])
def test_an_inducing_path_gives_no_edge(preset):
    data, truth = sample(3, {(1, 2): 0.8, (2, 3): 0.7}, [{2: 0.9, 3: 0.8}], rows=5000)
    result = fb.fritl(data, preset=preset)
    assert len(result.stages["fci"].edges) == 3
    assert ("X1", "X3") not in result.stages["regression"].directed_edges()
    assert outline(result) == outline(truth)


@pytest.mark.parametrize("preset", ["paper", "refined"])
def test_a_confounded_edge_reports_both_effects_that_fit(preset):
    data, _ = sample(2, {(1, 2): 0.5}, [{1: 0.9, 2: 0.8}], rows=5000)
    (edge,) = fb.fritl(data * [1, 100], preset=preset).edges
    both = sorted([edge.effect, edge.alternative_effect])
    assert both == pytest.approx([50, 50 + 100 * 0.8 / 0.9], abs=10)


def test_a_latent_with_many_children_is_one_latent():
    data, truth = sample(7, {}, [{v: 0.6 + 0.07 * v for v in range(1, 8)}], rows=1300)
    result = fb.fritl(data)
    assert outline(result) == outline(truth)
    assert result.latents[0].loadings == pytest.approx(truth.latents[0].loadings, abs=0.05)


def test_a_clique_too_large_is_left_with_a_warning():
    data, _ = sample(*PAPER_STRUCTURES["three pairwise latents"][0], rows=8000)
    with pytest.warns(fb.FritlWarning, match="X1, X2, X3 undetermined.*max_clique is 2"):
        result = fb.fritl(data, preset="paper", max_clique=2)
    assert outline(result) == outline(result.stages["triad"])
