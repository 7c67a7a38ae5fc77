"""The sampler, and the whole search, against a sum over every graph."""

from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model import trust
from fritl_bridge.search.draws import draw, explore
from fritl_bridge.search.families import Families
from fritl_bridge.search.orders import Dag, _best_place, climb
from fritl_bridge.search.pace import Pace
from fritl_bridge.search.readings import Reader, Reading, Start
from fritl_bridge.search.sampler import Parts, sample
from tests.model.support import score_of, uniform

SIZE = 4


def parent_sets(v):
    others = [a for a in range(SIZE) if a != v]
    return [own for count in range(SIZE) for own in combinations(others, count)]


def is_lawful(parents, tiers=(-1,) * SIZE):
    graph = nx.DiGraph((a, v) for v, own in enumerate(parents) for a in own)
    graph.add_edges_from(
        (a, b) for a, b in product(range(SIZE), repeat=2) if 0 <= tiers[a] < tiers[b]
    )
    return nx.is_directed_acyclic_graph(graph)


def exact_shares(lists, tiers):
    """Of each family, over every choice of districts and of families for the other variables."""
    rows = [row for own in lists for row in own]
    shares = np.zeros(len(rows))
    district_of = [max(number - SIZE, -1) for number, own in enumerate(lists) for _ in own]
    for graph in product(
        *([at for at, row in enumerate(rows) if row[0] == v] for v in range(SIZE))
    ):
        used = [district_of[at] for at in graph]
        is_whole = all(used.count(one) == len(lists[SIZE + one]) for one in used if one >= 0)
        if is_whole and is_lawful([rows[at][1] for at in graph], tiers):
            shares[[*graph]] += np.exp(sum(rows[at][2] for at in graph))
    return shares / shares.sum() * SIZE


DISTRICTS = [
    [(0, (), 1.5), (1, (0,), 1.5)],
    [(2, (), 1.0), (1, (2, 3), 2.0)],
    [(2, (0,), 1.0), (3, (0, 2), 1.5)],
]


@pytest.mark.parametrize(
    ("spread", "tiers", "districts"),
    [
        (0, [-1, -1, -1, -1], []),
        (3, [-1, -1, -1, -1], []),
        (1, [0, -1, 1, 1], []),
        (1, [-1, -1, -1, -1], DISTRICTS),
    ],
    ids=["even", "peaked", "tiers", "latents"],
)
def test_each_family_is_drawn_as_often_as_its_weight_says(spread, tiers, districts):
    rng = np.random.default_rng(0)
    lists = [[(v, own, spread * rng.normal()) for own in parent_sets(v)] for v in range(SIZE)]
    lists = [sorted(own, key=lambda row: -row[2]) for own in lists] + districts
    drawn = sample(Parts.of(lists, np.array(tiers)), range(SIZE), [], 30_000, 0)
    exact = exact_shares(lists, tiers)
    assert np.bincount(drawn.ravel(), minlength=len(exact)) / len(drawn) == pytest.approx(
        exact, abs=0.015
    )


@pytest.mark.parametrize("reading", [trust.ranks_alone, trust.cautious, trust.literal])
@pytest.mark.parametrize("seed", range(2))
def test_the_search_finds_all_the_families_that_have_weight(reading, seed):
    a, b, c, d = uniform(SIZE, rows=80, seed=seed)
    score = reading(score_of(a, b + 0.4 * a, c + 0.4 * b + 0.5 * a, d + 0.4 * c))
    exact, total = np.zeros((SIZE, SIZE)), []
    graphs = [own for own in product(*map(parent_sets, range(SIZE))) if is_lawful(own)]
    total = np.array([sum(score.family(*one) for one in enumerate(own)) for own in graphs])
    for graph, weight in zip(graphs, np.exp(total - np.logaddexp.reduce(total)), strict=True):
        for v, own in enumerate(graph):
            exact[own, v] += weight
    families = Families(score, Constraints.none(SIZE), lambda: None)
    order = climb(families, range(SIZE)).order
    explore(families, order, [], np.random.default_rng(0), 1)
    assert len(graphs) == 543
    assert draw(families, order, [], 1, 0).arrows(SIZE) == pytest.approx(exact, abs=0.04)


def test_moving_variables_turns_a_reversed_order_round():
    first, second, third = uniform(3, rows=2000)
    middle = np.sin(2 * first) + second / 3
    families = Families(
        score_of(first, middle, middle**2 + third / 3), Constraints.none(3), lambda: None
    )
    assert climb(families, [2, 1, 0]).parents == [(), (0,), (1,)]


def test_a_variable_moves_ahead_of_one_that_wants_it_though_it_wants_none():
    cause, noise = uniform(2)
    known = Constraints.none(2)
    known.forbidden[1, 0] = True
    families = Families(score_of(cause, cause + noise), known, lambda: None)
    wanted = [families.wanted(v, ()) for v in range(2)]
    assert wanted == [set(), {0}]
    place, changed = _best_place(families, Dag([1, 0], [(), ()]), 0, [1, 0], wanted, set())
    assert (place, changed[1]) == (0, (0,))


def test_on_all_rows_only_the_clear_arrows_are_kept_in_their_order():
    a, b = uniform(2, rows=2000)
    c, d = np.random.default_rng(0).normal(size=(2, 2000))
    score = trust.literal(score_of(a, a + b, c, c + d))
    families = Families(score, Constraints.none(4), lambda: None)
    dag = climb(families, range(4))
    reader = Reader(families.constraints, Start(dag, []), np.random.default_rng(0), Pace())
    longer = reader.on_all_rows(Reading.of(families, dag), score).families
    assert np.argwhere(longer.precedes).tolist() == [[0, 1]]
