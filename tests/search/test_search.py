"""The search's steps one by one, on models whose right answer is known."""

import numpy as np
import pytest
from numba import njit

from fritl_bridge.model import tuning
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.model.latents import moves
from fritl_bridge.paper.cliques.claims import supported_claims
from fritl_bridge.paper.cliques.climb import Optimum, climb
from fritl_bridge.search.families import Families, bits, members
from fritl_bridge.search.flexible import best_without_latents
from fritl_bridge.paper.cliques.linear_order import least_squares
from fritl_bridge.model.latents.moves import Move
from fritl_bridge.search.orders import Order, improve, substitute
from fritl_bridge.paper.cliques.scrutiny import scrutinize
from fritl_bridge.model.latents.state import attempt, settle
from fritl_bridge.stats import stepwise
from tests.model.support import space_of, state_of, uniform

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


def test_a_swap_with_the_noise_gives_the_twin_effect():
    state = climb(state_of(BOW, [(0, 1)])).state
    twin = attempt(state, Move(moves.swap_with_noise, (0, 1))).model
    slopes = sorted(model.equations[1].parents[0] for model in (state.model, twin))
    unit = np.std(BOW[0]) / np.std(BOW[1])
    assert slopes == pytest.approx([-0.4 * unit, 0.8 * unit], abs=0.1)


@pytest.mark.parametrize("lead", [0.5, 1.5])
def test_an_arrow_needs_a_lead_over_every_rival(lead):
    state = state_of(CHAIN, [(0, 1)])
    rival = attempt(state, Move(moves.reverse, (0, 1)))
    close = type(rival)(**{**vars(rival), "gain": -2.0 * lead, "variance": 0.0})
    claims = supported_claims(Optimum(state, [close], True), set())
    assert tuning.ARROW_MARGIN == 2.0
    assert (list(claims.arrows), claims.unclear) == (
        ([(0, 1)], {}) if lead > 1 else ([], {(0, 1): {(0, 1), (1, 0)}})
    )


def test_scrutiny_drops_an_edge_that_only_mended_a_latents_coarse_grid():
    mended = kept = 0
    for seed in range(4):
        wild = np.random.default_rng(seed).standard_t(3, 1300)
        columns = [wild + noise / 2 for noise in uniform(3, rows=1300, seed=seed)]
        state = state_of(columns, latents=[(0, 1, 2)])
        mended += len(state.model.edges())
        kept += len(scrutinize(Optimum(state, [], True)).state.model.edges())
    assert kept < mended


def test_an_exact_copy_keeps_some_noise():
    assert least_squares(np.ones((2, 2)), 1, [0]).scale > 0


def test_moving_variables_turns_a_reversed_order_round():
    middle = np.sin(2 * E0) + E1 / 3
    scores = Families(space_of(E0, middle, middle**2 + E2 / 3))
    order = improve(scores, Order.of(scores, [2, 1, 0]), np.random.default_rng(0))
    assert set(order.model.edges()) == {(0, 1), (1, 2)}


def test_a_close_copy_gives_way_to_the_real_cause():
    scores = Families(space_of(E0, E0 + E1 / 15, E0 + E2))
    order = Order.of(scores, [0, 1, 2])
    order.families[2] = scores.fit(2, bits([1]))
    assert members(substitute(scores, order).families[2].parents) == [0]


def test_gaussian_noise_gives_arrows_only_at_a_collider():
    def arrows(*columns):
        state = settle(*best_without_latents(space_of(*columns), range(len(columns))))
        return set(supported_claims(climb(state), state.gaussian_looking()).arrows)

    a, b, c, d = np.random.default_rng(0).normal(size=(4, 1500))
    assert arrows(a, a + b, a + b + c, a + b + c + d) == set()
    assert (2, 3) in arrows(a, b, a + b + c, a + b + c + d)


def test_a_scale_changes_only_where_the_equations_need_it():
    skewed = np.random.default_rng(0).exponential(size=len(E0))
    space, model = best_without_latents(
        space_of(skewed, skewed + E0, np.exp(skewed / 2 + E1)), range(3)
    )
    assert [column.scale != IDENTITY for column in space.design.columns] == [False, False, True]
    assert set(model.edges()) == {(0, 1), (0, 2)}


def test_a_term_enters_with_what_it_presupposes_or_not_at_all():
    @njit
    def choose(choice):
        stepwise.begin(choice, 2)
        stepwise.improve(choice, 2)

    for pull, chosen in ((3.0, [False, False]), (5.0, [True, True])):
        choice = stepwise.Choice.with_room(2)
        choice.matrix[:3, :3] = [[1, 0, 0], [0, 1, pull], [0, pull, 0]]
        choice.prices[:], choice.needs[1, 0] = 4.0, True
        choose(choice)
        assert choice.inside.tolist() == chosen
