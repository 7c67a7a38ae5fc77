"""With perfect tests, FCI has one right answer: the 200 PAGs of oracle_pags.jsonl."""

import json

import numpy as np

from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad import build_search, read_result, tetrad_class, turn_cache_off
from fritl_bridge.graph.pag import TAIL
from fritl_bridge.settings import Settings
from tests.engines.support import HERE, exact_sample, search

CASES = [json.loads(line) for line in (HERE / "oracle_pags.jsonl").read_text().splitlines()]

# On exact correlations this level takes all above 1e-8 for dependence, and rounding for none.
ORACLE_ALPHA = 1 - 1e-7


def population(case, seed):
    rng = np.random.default_rng(seed)
    matrix = np.eye(case["nodes"])
    for cause, effect in case["edges"]:
        matrix[effect, cause] = rng.uniform(0.5, 1) * rng.choice([-1, 1])
    mixing = np.linalg.inv(matrix)[: case["measured"]]
    return exact_sample(mixing @ mixing.T, [f"X{n}" for n in range(len(mixing))], rows=200)


def test_tetrad_with_its_d_separation_oracle():
    assert len(CASES) == 200
    for number, case in enumerate(CASES):
        nodes = [tetrad_class("graph.GraphNode")(f"X{n}") for n in range(case["nodes"])]
        for latent in nodes[case["measured"] :]:
            latent.setNodeType(tetrad_class("graph.NodeType").LATENT)
        dag = tetrad_class("graph.EdgeListGraph")(java_class("java.util.ArrayList")(nodes))
        for cause, effect in case["edges"]:
            dag.addDirectedEdge(nodes[cause], nodes[effect])
        oracle = tetrad_class("search.test.MsepTest")(dag)
        turn_cache_off(oracle)
        fci = build_search(oracle, None, Settings(), True)
        pag = read_result(fci.search(), fci, nodes[: case["measured"]])
        assert pag.marks.tolist() == case["pag"], number


def test_pcalg_on_population_correlations(pcalg):
    for number, case in enumerate(CASES):
        pag = search(population(case, number), engine=pcalg, alpha=ORACLE_ALPHA)
        assert pag.marks.tolist() == case["pag"], number


def test_tetrad_768_differs_only_by_extra_tails(tetrad_768):
    wrong = 0
    for number, case in enumerate(CASES):
        marks = search(population(case, number), engine=tetrad_768, alpha=ORACLE_ALPHA).marks
        differing = marks != case["pag"]
        assert (marks[differing] == TAIL).all(), number
        wrong += differing.any()
    assert wrong == 4
