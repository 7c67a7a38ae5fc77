"""Stage I: an FCI search by an outside engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import InputError
from fritl_bridge.engines import causal_learn, pcalg, tetrad
from fritl_bridge.engines.problem import Problem
from fritl_bridge.engines.runtimes import jvm
from fritl_bridge.graph.pag import Pag
from fritl_bridge.settings import Settings, check_choice

ENGINES = ("tetrad", "pcalg", "causal-learn")

#: Each search, and the engines that have it. Tetrad 7.6.3's switch for FCI-stable does nothing.
ALGORITHMS = {
    "fci": ENGINES,
    "fci-stable": ("pcalg", "causal-learn"),
    "cfci": ("tetrad", "pcalg"),
    "rfci": ("tetrad", "pcalg"),
    "fci-plus": ("pcalg",),
    "gfci": ("tetrad",),
    "bfci": ("tetrad",),
}
WITH_POSSIBLE_DSEP = ("fci", "fci-stable", "cfci")

_ENGINES = {"tetrad": tetrad, "pcalg": pcalg, "causal-learn": causal_learn}


def family(engine: str) -> str:
    """Which of `ENGINES` this is. The path of a jar stands for Tetrad."""
    if str(engine).lower().endswith(".jar"):
        return "tetrad"
    if engine not in ENGINES:
        raise InputError(
            f"engine must be one of {', '.join(ENGINES)}, or the path of a Tetrad jar; "
            f"got {engine!r}."
        )
    return engine


def check_engine(settings: Settings) -> None:
    """Refuse an unknown engine, or options that it does not have, before any work starts."""
    engine, algorithm = family(settings.engine), settings.algorithm
    check_choice("algorithm", algorithm, tuple(ALGORITHMS))
    if engine not in ALGORITHMS[algorithm]:
        others = " or ".join(ALGORITHMS[algorithm])
        raise InputError(f"The {engine} engine has no {algorithm}. Set engine to {others}.")
    if settings.test == "kci" and engine == "pcalg":
        raise InputError("The pcalg engine has no kci test. Set engine to tetrad or causal-learn.")
    if settings.possible_dsep and algorithm not in WITH_POSSIBLE_DSEP:
        raise InputError(f"{algorithm} has no Possible-D-SEP step. Leave possible_dsep unset.")
    ignores_path_length = engine == "tetrad" and algorithm in ("rfci", "cfci")
    if settings.max_path_length is not None and ignores_path_length:
        raise InputError(
            f"Tetrad's {algorithm} cannot limit discriminating paths. Leave max_path_length "
            "unset, or set engine to pcalg."
        )


def prepare(engine: str | None = None, test: str | None = None) -> None:
    """Start the default engine's JVM in the background, for a search that is about to come."""
    if engine in (None, "tetrad") and test != "kci":
        jvm.start_in_background()


def search(
    values: Floats,
    names: Sequence[str],
    settings: Settings,
    deadline: Deadline,
    *,
    discrete: Sequence[bool] = (),
    is_start: bool = False,
) -> Pag:
    """The PAG over these columns, in their order.

    NaN marks a missing cell, and ``discrete`` the columns that hold the codes of categories.
    ``is_start`` is as in `Problem`.
    """
    deadline.check()
    if len(names) < 2:
        return Pag(np.zeros((len(names), len(names)), dtype=np.int8))
    engine = _ENGINES[family(settings.engine)]
    own_tests = engine.own_tests(settings, complete=not np.isnan(values).any())
    problem = replace(Problem.of(values, names, settings, discrete, own_tests), is_start=is_start)
    try:
        pag: Pag = engine.search(problem, deadline)
    except InputError:
        if problem.test not in own_tests:
            raise
        # As where one category is nested in another.
        note = f"The {problem.test} test could not be computed on these columns."
        problem = Problem.of(values, names, settings, discrete)
        problem = replace(problem, notes=(note, *problem.notes), is_start=is_start)
        pag = engine.search(problem, deadline)
    pag.test, pag.notes = problem.test, [*problem.notes, *pag.notes]
    pag.after_possible_dsep = problem.possible_dsep
    return pag


def as_pag(pag: Any, names: Sequence[str]) -> Pag:
    """A user's own PAG, over ``names`` in that order."""
    # Its readers import pandas, which would slow the start of every worker process.
    from fritl_bridge.engines.own_pag import read_pag

    return read_pag(pag, tuple(names))
