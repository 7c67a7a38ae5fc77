"""causal-learn's FCI, in a worker process, where it can be stopped and may print as it likes."""

from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.problem import Problem, limit
from fritl_bridge.engines.runtimes import worker
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL, Pag, pair

MARKS = {0: NONE, 2: CIRCLE, 1: ARROW, -1: TAIL}


def search(problem: Problem, deadline: Deadline) -> Pag:
    if find_spec("causallearn") is None:
        raise MissingRuntimeError(
            'causal-learn is not installed. Run `pip install "fritl_bridge[causal-learn]"`.'
        )
    return worker.call(search_here, problem, deadline=deadline)


def search_here(problem: Problem) -> Pag:
    module: Any = import_module("causallearn.search.ConstraintBased.FCI")
    settings = problem.settings
    make_test, possible_dsep_step = module.CIT, module.removeByPossibleDsep
    sepsets: dict[tuple[int, int], set[int]] = {}

    def test_from_correlations(*arguments: Any, **options: Any) -> Any:
        test = make_test(*arguments, **options)
        if problem.values is None:
            test.correlation_matrix, test.sample_size = problem.correlation, problem.rows
        return test

    # `fci` has no switch for this step, and does not return the separating sets.
    def optional_step(graph: Any, test: Any, alpha: float, found: Any) -> None:
        if problem.possible_dsep:
            possible_dsep_step(graph, test, alpha, found)
        sepsets.update(found)

    module.CIT, module.removeByPossibleDsep = test_from_correlations, optional_step
    try:
        graph, _ = module.fci(
            _table(problem),
            "fisherz" if problem.values is None else "kci",
            alpha=settings.alpha,
            depth=limit(settings.depth),
            max_path_length=limit(settings.max_path_length),
            show_progress=False,
        )
    finally:
        module.CIT, module.removeByPossibleDsep = make_test, possible_dsep_step
    # causal-learn puts the mark at the row's node.
    marks = np.array([[MARKS[code] for code in row] for row in graph.graph.T], dtype=np.int8)
    return Pag(
        marks,
        {pair(int(a), int(b)): frozenset(map(int, found)) for (a, b), found in sepsets.items()},
        versions={"causal-learn": version("causal-learn")},
    )


def _table(problem: Problem) -> Floats:
    """The rows for KCI. For Fisher Z, a small stand-in with the right number of columns."""
    return np.eye(len(problem.names)) if problem.values is None else problem.values
