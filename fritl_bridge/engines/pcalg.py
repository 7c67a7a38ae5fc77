"""R's pcalg, in a worker process.

In the caller's process pcalg would ignore Ctrl-C, and under reticulate rpy2 would abort R.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines import evidence
from fritl_bridge.engines.problem import CHI_SQUARE, Problem, limit
from fritl_bridge.engines.runtimes import r, worker
from fritl_bridge.graph.pag import Pag, pair
from fritl_bridge.settings import Settings

SCRIPT = Path(__file__).with_suffix(".R")

INSTALL_PCALG = 'In R, run `install.packages("BiocManager"); BiocManager::install("pcalg")`.'


def own_tests(settings: Settings, complete: bool) -> tuple[str, ...]:
    return (CHI_SQUARE,) if complete else ()


def search(problem: Problem, deadline: Deadline) -> Pag:
    r.rscript()
    return worker.call(search_here, problem, deadline=deadline)


def search_here(problem: Problem) -> Pag:
    request = write_request(problem)
    pag = read_answer(ask_r(request))

    def from_r(questions: Sequence[evidence.Question]) -> list[float]:
        asked = "".join(f";{' '.join(str(c + 1) for c in columns)}" for columns in questions)
        return list(map(float, ask_r(request + asked)["p_values"])) if questions else []

    p_values = evidence.fisher_z(problem) if problem.values is None else from_r
    pag.tests = evidence.pair_tests(pag, problem, p_values)
    return pag


def write_request(problem: Problem) -> str:
    """The options, then the correlations or, for the test of categories, the table by columns."""
    settings = problem.settings
    matrix = problem.correlation if problem.values is None else problem.values.T.astype(int)
    numbers = [
        settings.alpha,
        limit(settings.depth),
        limit(settings.max_path_length),
        int(problem.possible_dsep),
        problem.rows,
        len(problem.names),
        *matrix.ravel().tolist(),
    ]
    test = "" if problem.values is None else "/categories"
    return " ".join([settings.algorithm + test, *map(repr, numbers)])


def ask_r(request: str) -> dict[str, Any]:
    function, versions = r.load_function(SCRIPT)
    answer: dict[str, Any] = json.loads(function(request))
    if "missing" in answer:
        raise MissingRuntimeError(f"R cannot load pcalg: {answer['missing']}. {INSTALL_PCALG}")
    if "error" in answer:
        raise RuntimeError(f"pcalg failed: {answer['error']}")
    answer.get("versions", {}).update(versions)
    return answer


def read_answer(answer: dict[str, Any]) -> Pag:
    """From pcalg's conventions, which count from 1."""
    pag = Pag(np.array(answer["amat"], dtype=np.int8), versions=answer["versions"])
    pag.notes = evidence.unrun_notes(answer["unrun"])
    size = len(pag.marks)
    # A set is often stored on one side only. pcalg's rules read the union of the two sides.
    for x, y, *members in answer["sepsets"]:
        ends = pair(x - 1, y - 1)
        if x != y and not pag.marks[ends]:
            pag.sepsets[ends] = frozenset(m - 1 for m in members).union(pag.sepsets.get(ends, ()))
    # pcalg writes the triple (a, b, c) as the number (a * size + b) * size + c.
    for code in answer["ambiguous"]:
        rest, c = divmod(code - 1 - size - size * size, size)
        a, b = divmod(rest, size)
        pag.ambiguous.add((min(a, c), b, max(a, c)))
    return pag
