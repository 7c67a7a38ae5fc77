"""What all the rows add to a search on a sample."""

from dataclasses import replace

import numpy as np
import pytest

from fritl_bridge.model.latents import moves
from fritl_bridge.paper.cliques.claims import supported_claims
from fritl_bridge.paper.cliques.climb import Optimum
from fritl_bridge.search.close_calls import settle_close_calls
from fritl_bridge.model.latents.moves import Move
from fritl_bridge.model.latents.state import State, attempt
from fritl_bridge.search.weak_edges import add_weak_edges, refit
from tests.model.support import space_of, state_of, uniform

ROWS = 100_000


@pytest.mark.parametrize("edge", [(0, 1), (1, 0)], ids=["right", "wrong"])
def test_all_rows_orient_an_edge_that_the_sample_leaves_open(edge):
    cause, noise = np.random.default_rng(0).gamma(60, size=(2, ROWS))
    columns = (cause, cause + noise)
    state = state_of([column[:200] for column in columns], [edge])
    # Whatever so few rows happen to say, take it for a tie.
    rival = replace(attempt(state, Move(moves.reverse, edge)), gain=-0.5)
    level = Optimum(state, [rival], True)
    assert not supported_claims(level, set()).arrows
    settled = settle_close_calls(level, space_of(*columns, flexible=False))
    assert list(supported_claims(settled, set()).arrows) == [(0, 1)]


def test_a_cause_of_a_confounded_parent_is_not_even_tried():
    first, latent, second, third = uniform(4, rows=ROWS)
    middle = first + latent + second
    state = state_of((first, middle, middle + latent + third), [(0, 1), (1, 2)], [(1, 2)])
    fits, trials = refit(state.space, state.model), []
    counting = replace(state.space, tick=lambda: trials.append(1))
    assert add_weak_edges(State(counting, fits), set())[1] == {}
    assert not trials


@pytest.mark.parametrize(("size", "found"), [(0.0, []), (0.03, [(2, 1)])])
def test_a_slight_bend_grows_no_edge_and_hides_none(size, found):
    first, second, third, fourth = uniform(4, rows=ROWS)
    middle = first + 0.03 * first**2 + second + size * third
    state = state_of((first, middle, third, middle + fourth), [(0, 1), (1, 3)])
    assert [*add_weak_edges(state, set())[1]] == found
