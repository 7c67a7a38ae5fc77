"""Stage IV's steps one by one, on models whose right answer is known."""

import numpy as np
import pytest
from numba import njit

from fritl_bridge.model.latents import moves
from fritl_bridge.model.latents.moves import Move
from fritl_bridge.model.latents.state import attempt
from fritl_bridge.paper.cliques.claims import ARROW_MARGIN, supported_claims
from fritl_bridge.paper.cliques.climb import Optimum, climb
from fritl_bridge.paper.cliques.fine_grid import on_fine_grid
from fritl_bridge.paper.cliques.linear_order import least_squares
from fritl_bridge.stats import stepwise
from tests.model.support import state_of, uniform

E0, E1, E2, L, M, N = uniform(6, rows=2500)


def structure(model):
    return set(model.edges()), {factor.children for factor in model.factors}


CHAIN = (E0, E0 + E1)
F0, F1 = np.random.default_rng(0).laplace(size=(2, len(E0)))
PAIR = (L + E0, L + E1)
BOW = (L + E0, 0.8 * (L + E0) - 1.2 * L + E1)
TRIPLE = (L + E0, L + E1, L + E2)

#: The data, the wrong graph to start from, the move, and the graph that it should lead to.
MOVES = [
    (CHAIN, ([(1, 0)], []), Move(moves.reverse, (1, 0)), ({(0, 1)}, set())),
    (PAIR, ([(0, 1)], []), Move(moves.edge_to_latent, (0, 1)), (set(), {(0, 1)})),
    (BOW, ([(0, 1)], []), Move(moves.latent_over_edge, (0, 1)), ({(0, 1)}, {(0, 1)})),
    (BOW, ([(1, 0)], []), Move(moves.latent_over_reversed_edge, (1, 0)), ({(0, 1)}, {(0, 1)})),
    ((F0, F0 + F1), ([], [(0, 1)]), Move(moves.child_to_effect, (1, 0)), ({(0, 1)}, set())),
    (TRIPLE, ([], [(0, 1)]), Move(moves.add_child_for_edges, (2, 0, 1)), (set(), {(0, 1, 2)})),
    (
        (L + M + E0 / 2, M + N + E1 / 2, L + N + E2 / 2),
        ([], [(0, 1, 2)]),
        Move(moves.split_into_pairs, (0, 1, 2)),
        (set(), {(0, 1), (1, 2), (0, 2)}),
    ),
    (
        (*TRIPLE, L + M),
        ([(1, 2)], [(0, 1), (2, 3)]),
        Move(moves.one_latent_afresh, (0, 1, 2, 3)),
        (set(), {(0, 1, 2, 3)}),
    ),
]


@pytest.mark.parametrize(
    ("columns", "start", "move", "right"), MOVES, ids=[case[2].edit.__name__ for case in MOVES]
)
def test_a_move_reaches_the_right_graph_and_gains(columns, start, move, right):
    outcome = attempt(state_of(columns, *start), move)
    assert structure(outcome.model) == right
    assert outcome.gain > 0


def test_a_move_away_from_the_right_graph_loses():
    state = state_of(CHAIN, [(0, 1)])
    assert attempt(state, Move(moves.reverse, (0, 1))).gain < -50
    assert attempt(state, Move(moves.latent_over_edge, (0, 1))).gain < 0


def test_a_swap_with_the_noise_gives_the_equivalent_effect():
    state = climb(state_of(BOW, [(0, 1)])).state
    equivalent = attempt(state, Move(moves.swap_with_noise, (0, 1))).model
    slopes = sorted(model.equations[1].parents[0] for model in (state.model, equivalent))
    unit = np.std(BOW[0]) / np.std(BOW[1])
    assert slopes == pytest.approx([-0.4 * unit, 0.8 * unit], abs=0.1)


@pytest.mark.parametrize("lead", [0.5, 1.5])
def test_an_arrow_needs_a_lead_over_every_alternative(lead):
    state = state_of(CHAIN, [(0, 1)])
    alternative = attempt(state, Move(moves.reverse, (0, 1)))
    close = type(alternative)(**{**vars(alternative), "gain": -2.0 * lead, "variance": 0.0})
    claims = supported_claims(Optimum(state, [close]))
    assert ARROW_MARGIN == 2.0
    assert (list(claims.arrows), claims.unclear) == (
        ([(0, 1)], {}) if lead > 1 else ([], {(0, 1): {(0, 1), (1, 0)}})
    )


def test_the_fine_grid_drops_an_edge_that_only_mended_a_latents_coarse_grid():
    mended = kept = 0
    for seed in range(4):
        wild = np.random.default_rng(seed).standard_t(3, 1300)
        columns = [wild + noise / 2 for noise in uniform(3, rows=1300, seed=seed)]
        state = state_of(columns, latents=[(0, 1, 2)])
        mended += len(state.model.edges())
        kept += len(on_fine_grid(Optimum(state, [])).state.model.edges())
    assert kept < mended


def test_an_exact_copy_keeps_some_noise():
    assert least_squares(np.ones((2, 2)), 1, [0]).scale > 0


def test_a_term_enters_with_what_it_presupposes_or_not_at_all():
    @njit
    def choose(choice):
        stepwise.begin(choice, 2)
        stepwise.improve(choice, 2)

    for pull, chosen in ((3.0, [False, False]), (5.0, [True, True])):
        choice = stepwise.Choice.with_room(2)
        choice.matrix[:3, :3] = [[1, 0, 0], [0, 1, pull], [0, pull, 0]]
        choice.penalties[:], choice.needs[1, 0] = 4.0, True
        choose(choice)
        assert choice.inside.tolist() == chosen
