"""causal-learn's FCI, in a worker process, where it can be stopped and may print as it likes."""

from copy import copy
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.engines import evidence
from fritl_bridge.engines.problem import CHI_SQUARE, FISHER_Z, KCI, TEST_WISE, Problem, limit
from fritl_bridge.engines.runtimes import worker
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL, Pag, pair
from fritl_bridge.settings import Settings

MARKS = {0: NONE, 2: CIRCLE, 1: ARROW, -1: TAIL}
TESTS = {FISHER_Z: "fisherz", KCI: "kci", TEST_WISE: "mv_fisherz", CHI_SQUARE: "chisq"}


def own_tests(settings: Settings, complete: bool) -> tuple[str, ...]:
    return (CHI_SQUARE,) if complete else (TEST_WISE,)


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
    own = _test(problem, make_test)
    guarded = evidence.GuardedTest(lambda a, b, *given: _p_value(own(a, b, given)))

    # The search accepts only a test of causal-learn's own class.
    test = copy(own)
    call = {"__call__": lambda _, a, b, given=(): guarded.for_search(a, b, *given)}
    test.__class__ = type("Guarded", (type(own),), call)
    sepsets: dict[tuple[int, int], set[int]] = {}

    # `fci` has no switch for this step, and does not return the separating sets.
    def optional_step(graph: Any, test: Any, alpha: float, found: Any) -> None:
        if problem.possible_dsep:
            possible_dsep_step(graph, test, alpha, found)
        sepsets.update(found)

    module.CIT, module.removeByPossibleDsep = lambda *_, **__: test, optional_step
    try:
        graph, _ = module.fci(
            _table(problem),
            TESTS[problem.test],
            alpha=settings.alpha,
            depth=limit(settings.depth),
            max_path_length=limit(settings.max_path_length),
            background_knowledge=None,
            show_progress=False,
        )
    except AssertionError as error:
        raise InputError(f"causal-learn could not compute a test: {error}") from None
    finally:
        module.CIT, module.removeByPossibleDsep = make_test, possible_dsep_step
    # causal-learn puts the mark at the row's node.
    marks = np.array([[MARKS[code] for code in row] for row in graph.graph.T], dtype=np.int8)
    pag = Pag(
        marks,
        {pair(int(a), int(b)): frozenset(map(int, found)) for (a, b), found in sepsets.items()},
        versions={"causal-learn": version("causal-learn")},
        notes=guarded.notes(),
    )
    pag.tests = evidence.pair_tests(pag, problem, guarded.p_values)
    return pag


def _p_value(answer: float) -> float:
    """Its chi-square test answers with the integer 1 where no degree of freedom is left."""
    return np.nan if isinstance(answer, int) else answer


def _test(problem: Problem, make_test: Any) -> Any:
    kernel = {"approx": True, "est_width": "empirical"} if problem.test == KCI else {}
    test = make_test(_table(problem), TESTS[problem.test], **kernel)
    if problem.values is None:
        test.correlation_matrix, test.sample_size = problem.correlation, problem.rows
    return test


def _table(problem: Problem) -> Floats:
    """The rows. For Fisher Z, a small stand-in with the right number of columns."""
    return np.eye(len(problem.names)) if problem.values is None else problem.values
