"""Stages II and III under a population oracle: nothing false, and all that the theory promises."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, Pag
from fritl_bridge.graph.working import WorkingGraph
from fritl_bridge.paper.regression import orient_by_regression
from fritl_bridge.paper.triad import find_shared_latents
from fritl_bridge.simulation.linear import LinearModel, random_model
from fritl_bridge.stats.residuals import Levels
from tests.paper.population import PopulationOracle, dag_of, true_pag

LEVELS = Levels(0.5, 0.5)


def solve(model):
    graph = true_pag(dag_of(model), len(model.effects))
    oracle = PopulationOracle(model)
    orient_by_regression(graph, oracle, LEVELS)
    find_shared_latents(graph, oracle, LEVELS)
    return graph


@pytest.fixture(scope="module")
def solved():
    cases = []
    for seed in range(600):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(5, 10))
        model = random_model(size, rng.choice([0.2, 0.5, 1, 1.5, 2]), rng.uniform(0, 0.45), rng)
        cases.append((seed, model, solve(model)))
    return cases


def true_latents(model):
    return [set(np.flatnonzero(column)) for column in model.loadings.T]


def test_every_mark_is_true(solved):
    for seed, model, graph in solved:
        dag = dag_of(model)
        for a, b in np.argwhere(graph.marks == ARROW).tolist():
            assert not nx.has_path(dag, b, a), seed
        for b, a in np.argwhere(graph.marks == TAIL).tolist():
            assert nx.has_path(dag, a, b), seed
            assert graph.decisions[min(a, b), max(a, b)].stage == "fci" or (a, b) in graph.direct
        assert all(dag.has_edge(*ends) for ends in graph.direct), seed
        assert all(nx.has_path(dag, *ends) for ends in graph.indirect), seed


def test_no_true_edge_is_removed_or_ruled_out(solved):
    assert sum(len(graph.lone_triads) for _, _, graph in solved) > 20
    for seed, model, graph in solved:
        for effect, cause in np.argwhere(model.effects).tolist():
            assert graph.adjacent(cause, effect), seed
        for given, *others in graph.lone_triads:
            assert not model.effects[given, others].any(), seed
            if {given, *others} in true_latents(model):
                assert not model.effects[others, given].any(), seed


def test_every_latent_is_true(solved):
    assert sum(len(graph.latents) for _, _, graph in solved) > 50
    for seed, model, graph in solved:
        assert all(set(latent.children) in true_latents(model) for latent in graph.latents), seed


def test_an_edge_is_oriented_if_either_end_has_no_latent_parent(solved):
    for seed, model, graph in solved:
        clear = ~model.loadings.any(axis=1)
        for effect, cause in np.argwhere(model.effects).tolist():
            if clear[effect]:
                assert (cause, effect) in graph.direct, seed
            elif clear[cause]:
                assert cause in graph.known_causes(effect), seed


def test_a_latent_over_three_is_found_if_it_touches_no_other_confounding(solved):
    promised = 0
    for seed, model, graph in solved:
        dag = dag_of(model)
        for children in true_latents(model):
            alone = all(model.loadings[child].astype(bool).sum() == 1 for child in children)
            unrelated = not any(
                nx.has_path(dag, a, b) or nx.has_path(dag, b, a)
                for a, b in combinations(children, 2)
            )
            parents_clear = not model.loadings[model.effects[list(children)].any(axis=0)].any()
            if len(children) == 3 and alone and unrelated and parents_clear:
                outside = {v for child in children for v in graph.neighbours(child)} - children
                if not model.loadings[list(outside)].any():
                    promised += 1
                    assert children in [set(latent.children) for latent in graph.latents], seed
    assert promised > 20


def test_triples_merge_into_one_latent_with_its_loadings():
    loadings = np.array([[0.9], [-0.7], [0.5], [0.8], [0.6]])
    graph = solve(LinearModel(np.zeros((5, 5)), loadings))
    (latent,) = graph.latents
    assert latent.loadings == pytest.approx(loadings[:, 0])
    assert not graph.marks.any()


def test_two_latents_that_share_a_child_stay_apart():
    loadings = np.array([[0.9, 0.7, 0.5, 0, 0], [0, 0, 0.8, 0.6, -0.7]]).T
    graph = solve(LinearModel(np.zeros((5, 5)), loadings))
    assert [latent.children for latent in graph.latents] == [(0, 1, 2), (2, 3, 4)]


def test_an_inducing_path_is_not_called_an_edge():
    effects = np.array([[0, 0, 0], [0.8, 0, 0], [0, 0.7, 0]])
    graph = solve(LinearModel(effects, np.array([[0], [0.9], [0.6]])))
    # The tests cannot tell 0 -> 1 -> 2 from 0 -> 2 -> 1, so neither edge is certain.
    assert graph.indirect == {(0, 1), (0, 2)}
    assert not graph.directed(0, 2)


def test_a_measured_variable_that_relays_the_common_cause_is_no_latent():
    """X0 feeds X1, X2 and X3, but Stage I is taken to have joined it to X1 alone."""
    effects = np.zeros((4, 4))
    effects[1:, 0] = [0.9, -0.8, 0.7]
    marks = np.full((4, 4), CIRCLE, dtype=np.int8)
    np.fill_diagonal(marks, 0)
    marks[0, 2:] = marks[2:, 0] = 0
    graph = WorkingGraph(Pag(marks))
    find_shared_latents(graph, PopulationOracle(LinearModel(effects, np.zeros((4, 0)))), LEVELS)
    assert not graph.latents
