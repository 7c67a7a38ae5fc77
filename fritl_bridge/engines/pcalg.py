"""R's pcalg, in a worker process.

In the caller's process pcalg would ignore Ctrl-C, and under reticulate rpy2 would abort R.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.problem import Problem, limit
from fritl_bridge.engines.runtimes import r, worker
from fritl_bridge.graph.pag import Pag, pair

SCRIPT = Path(__file__).with_suffix(".R")

INSTALL_PCALG = 'In R, run `install.packages("BiocManager"); BiocManager::install("pcalg")`.'


def search(problem: Problem, deadline: Deadline) -> Pag:
    r.rscript()
    return read_answer(worker.call(ask_r, write_request(problem), deadline=deadline))


def write_request(problem: Problem) -> str:
    settings = problem.settings
    numbers = [
        settings.alpha,
        limit(settings.depth),
        limit(settings.max_path_length),
        int(problem.possible_dsep),
        problem.rows,
        len(problem.names),
        *problem.correlation.ravel().tolist(),
    ]
    return " ".join([settings.algorithm, *map(repr, numbers)])


def ask_r(request: str) -> dict[str, Any]:
    function, versions = r.load_function(SCRIPT)
    answer: dict[str, Any] = json.loads(function(request))
    if "missing" in answer:
        raise MissingRuntimeError(f"R cannot load pcalg: {answer['missing']}. {INSTALL_PCALG}")
    if "error" in answer:
        raise RuntimeError(f"pcalg failed: {answer['error']}")
    answer["versions"].update(versions)
    return answer


def read_answer(answer: dict[str, Any]) -> Pag:
    """From pcalg's conventions, which count from 1."""
    pag = Pag(np.array(answer["amat"], dtype=np.int8), versions=answer["versions"])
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
