"""With perfect tests, FCI has one right answer: the 200 PAGs of oracle_pags.jsonl."""

import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.engines.problem import Problem
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad import build_search, read_result
from fritl_bridge.engines.tetrad_tests import tetrad_class, turn_cache_off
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


# Graph 163 needs Possible-D-SEP, which RFCI lacks. The conservative searches then look for its
# separating set among neighbours only, and fciPlus shrinks that set at a level of its own.
@pytest.mark.parametrize(
    ("engine", "algorithm", "wrong"),
    [
        ("tetrad", "fci", []),
        ("tetrad", "cfci", [163]),
        ("tetrad", "rfci", [163]),
        ("tetrad", "gfci", [22]),
        ("tetrad", "bfci", [25]),
        ("pcalg", "fci", []),
        ("pcalg", "cfci", [163]),
        ("pcalg", "rfci", [163]),
        ("pcalg", "fci-plus", [163]),
        ("causal_learn", "fci", [10, 54, 122, 129]),
    ],
    indirect=["engine"],
)
def test_every_algorithm_on_population_correlations(engine, algorithm, wrong, monkeypatch):
    # With many rows and next to no penalty, the score becomes an oracle too.
    monkeypatch.setattr("fritl_bridge.engines.tetrad.PENALTY_DISCOUNT", 1e-5)
    settings = Settings(engine=engine, algorithm=algorithm, alpha=ORACLE_ALPHA)
    module = import_module(f"fritl_bridge.engines.{engine.replace('-', '_')}")
    found = []
    for number, case in enumerate(CASES):
        table = population(case, number)
        problem = Problem.of(table.to_numpy(), list(table), settings)
        if algorithm in ("gfci", "bfci"):
            problem = replace(problem, rows=10**6)
        pag = module.search(problem, Deadline(60))
        if pag.marks.tolist() != case["pag"]:
            found.append(number)
        else:
            assert not pag.ambiguous, number
    assert found == wrong


def test_tetrad_768_differs_only_by_extra_tails(tetrad_768):
    wrong = 0
    for number, case in enumerate(CASES):
        marks = search(population(case, number), engine=tetrad_768, alpha=ORACLE_ALPHA).marks
        differing = marks != case["pag"]
        assert (marks[differing] == TAIL).all(), number
        wrong += differing.any()
    assert wrong == 4
