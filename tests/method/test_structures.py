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
    """Each draw has other noises, and a latent that is nearly Gaussian can be missed."""
    draws = (sample(*PAPER_STRUCTURES[name][0], rows=4000, noise="mixed", seed=s) for s in range(5))
    assert sum(outline(fb.fritl(data)) == outline(truth) for data, truth in draws) >= 3
