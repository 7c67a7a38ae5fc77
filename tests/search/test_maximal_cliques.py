import networkx as nx
import pytest

from fritl_bridge.graph.cliques import maximal_cliques


@pytest.mark.parametrize("density", [0, 0.1, 0.5, 0.9, 1])
def test_the_cliques_are_those_of_networkx_each_once(density):
    for seed in range(20):
        edges = [*nx.gnp_random_graph(12, density, seed).edges]
        expected = sorted(map(sorted, nx.find_cliques(nx.Graph(edges))))
        assert sorted(maximal_cliques(edges)) == expected
