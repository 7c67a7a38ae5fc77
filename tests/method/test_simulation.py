import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.graph.named import Edge, Latent
from fritl_bridge.simulation.linear import SAMPLERS


@pytest.mark.parametrize("seed", range(10))
def test_the_graph_follows_the_paper(seed):
    truth = fb.simulate(indegree=3.5, latent_ratio=0.5, rows=2, seed=seed).truth
    assert (len(truth.edges), len(truth.latents)) == (35, 5)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(truth.directed_edges())))
    assert all(0.2 <= abs(edge.effect) < 1 for edge in truth.edges)
    assert all(len(latent.children) in (2, 3) for latent in truth.latents)
    assert all(len({*a.children} & {*b.children}) < 2 for a, b in combinations(truth.latents, 2))


@pytest.mark.parametrize("standardize", [False, True])
def test_the_true_effects_are_those_in_the_data(standardize):
    data, truth = fb.simulate(latent_ratio=0, rows=50_000, standardize=standardize)
    for child in {edge.target for edge in truth.edges}:
        effects = {edge.source: edge.effect for edge in truth.edges if edge.target == child}
        slopes = np.linalg.lstsq(data[list(effects)], data[child], rcond=None)[0]
        assert slopes == pytest.approx(list(effects.values()), abs=0.02)


@pytest.mark.parametrize("noise", SAMPLERS)
def test_every_family_has_the_spread_of_the_papers_noise(noise):
    data = fb.simulate(variables=3, indegree=0, latent_ratio=0, rows=50_000, noise=noise).data
    assert data.std().to_numpy() == pytest.approx(12**-0.5, rel=0.03)
    assert data.mean().to_numpy() == pytest.approx(0, abs=0.01)


def test_impossible_settings_are_refused():
    with pytest.raises(fb.InputError, match="indegree must lie between 0 and 1"):
        fb.simulate(variables=3, indegree=2)
    with pytest.raises(fb.InputError, match="no room for 2 latents"):
        fb.simulate(variables=2, indegree=0, latent_ratio=1)


def test_scores_count_arrows_and_confounded_pairs():
    def graph(edges, latents=()):
        edges = tuple(Edge(a, b, kind, "truth") for a, kind, b in map(str.split, edges))
        return fb.Graph(
            tuple("abcd"), edges, tuple(Latent("L", tuple(c), "truth") for c in latents)
        )

    truth = graph(["a --> b", "b --> c", "c --> d"], ["acd"])
    found = fb.score(graph(["a --> b", "c --> b", "c o-> d", "a <-> d"]), truth)
    assert found.directed == pytest.approx((1 / 2, 1 / 3, 2 / 5))
    assert found.confounded == pytest.approx((1, 1 / 3, 1 / 2))
    silent = fb.score(graph([]), truth).directed
    assert math.isnan(silent.precision)
    assert silent.f1 == 0


def test_without_faults_the_data_are_those_of_the_first_release():
    assert fb.simulate(seed=4, noise="mixed").data.iloc[0, :3].tolist() == pytest.approx(
        [-0.073295288, 0.039781386, 0.21392964]
    )


def test_faults_change_the_data_as_named_and_keep_the_graph():
    plain = fb.simulate(seed=4)
    data, truth = fb.simulate(seed=4, faults={"discrete": 1, "missing": 0.5})
    assert truth.directed_edges() == plain.truth.directed_edges()
    assert sorted(data.nunique().clip(upper=6))[:3] == [2, 2, 2]
    assert (data.nunique() <= 5).sum() == 6
    assert data.isna().to_numpy().mean() == pytest.approx(0.1, abs=0.01)
    with pytest.raises(fb.InputError, match="faults must be one of"):
        fb.simulate(faults="wobbly")
