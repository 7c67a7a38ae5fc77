import fritl_bridge as fb
from fritl_bridge.search import latents
from fritl_bridge.search.families import CLEAR
from tests.method.structures import ignore_warnings

pytestmark = ignore_warnings


def test_a_move_that_lost_clearly_is_not_fitted_again(monkeypatch):
    data, truth = fb.simulate(variables=8, latent_ratio=0.25, standardize=True, seed=3)
    attempt, lost = latents.attempt, []

    def recorded(state, move):
        outcome = attempt(state, move)
        if outcome and not outcome.new and outcome.gain < -CLEAR:
            lost.append(move)
        return outcome

    monkeypatch.setattr(latents, "attempt", recorded)
    result = fb.fritl(data, model="linear")
    assert result.confounded_pairs() & truth.confounded_pairs()
    assert len(lost) == len({*lost}) > 5
