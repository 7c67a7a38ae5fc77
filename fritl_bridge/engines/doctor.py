"""Checking that each runtime works, by running a small search in it."""

import platform
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np

from fritl_bridge import engines
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.pcalg import INSTALL_PCALG
from fritl_bridge.engines.runtimes import r, worker
from fritl_bridge.engines.runtimes.java_files import find_jar, find_java
from fritl_bridge.graph.pag import ARROW, CIRCLE
from fritl_bridge.settings import Settings

# Long enough for a cold disk on a busy machine.
SECONDS_PER_CHECK = 120


@dataclass(frozen=True)
class Finding:
    name: str
    ok: bool
    #: The version and place of what works; otherwise the fault and its remedy.
    detail: str
    #: What needs it, unless every run does.
    needed_for: str | None = None


def diagnose() -> Iterator[Finding]:
    """Each runtime is tried in a child process, so one that crashes is reported like any other."""
    yield Finding("fritl", True, f"{version('fritl_bridge')}, Python {platform.python_version()}")
    yield _check("Numba", lambda: worker.call(_numba, deadline=_patience()))
    java = _check("Java", _java)
    yield java
    yield _check("Tetrad", _tetrad) if java.ok else Finding("Tetrad", False, "It needs Java.")
    for_pcalg = "the pcalg engine"
    base = _check("R", _r, "the pcalg engine and output for R")
    yield base
    if base.ok:
        yield _check("pcalg", lambda: try_engine("pcalg")["pcalg"], for_pcalg)
        yield _check("rpy2", lambda: worker.call(_rpy2, deadline=_patience()), "to_igraph()")
    else:
        yield Finding("pcalg", False, f"It needs R. {INSTALL_PCALG}", for_pcalg)
        yield Finding("rpy2", False, f"It needs R. {r.INSTALL_RPY2}", "to_igraph()")
    yield _check(
        "causal-learn",
        lambda: try_engine("causal-learn")["causal-learn"],
        "the causal-learn engine",
    )


def _check(name: str, probe: Callable[[], str], needed_for: str | None = None) -> Finding:
    try:
        return Finding(name, True, probe(), needed_for)
    except TimeUp:
        return Finding(name, False, f"It gave no answer in {SECONDS_PER_CHECK} s.", needed_for)
    except (RuntimeError, ImportError, OSError) as error:
        return Finding(name, False, str(error), needed_for)


def _patience() -> Deadline:
    return Deadline(SECONDS_PER_CHECK)


def _numba() -> str:
    from fritl_bridge.stats.compiled import try_compiler
    from fritl_bridge.stats.machine_code import level_in_use

    folder, level = try_compiler(), level_in_use()
    if level:
        return f"{version('numba')}, with code compiled in advance for {level}"
    found = f"{version('numba')}; the install has no code for this Numba and processor"
    if folder:
        return f"{found}, so the first run compiles it, and keeps it in {folder}"
    return (
        f"{found}, and none can be kept, so every run compiles anew. Set NUMBA_CACHE_DIR to a "
        "folder that you can write to."
    )


def _java() -> str:
    java = find_java()
    return f"{java.major or 'unknown version'} in {java.home}"


def _tetrad() -> str:
    versions = worker.call(try_engine, "tetrad", deadline=_patience())
    return f"{versions['tetrad']} on Java {versions['java']}, from {find_jar().path}"


def _r() -> str:
    return f"{r.version(SECONDS_PER_CHECK)}, run by {r.rscript()}"


def _rpy2() -> str:
    r.robjects()
    return version("rpy2")


def try_engine(engine: str) -> dict[str, str]:
    """Search a table in which two uncorrelated columns cause a third. Returns the versions."""
    signs = np.tile([[1, 1], [1, -1], [-1, 1], [-1, -1]], (25, 1))
    values = np.column_stack([signs, signs.sum(axis=1) + signs.prod(axis=1)]).astype(float)
    pag = engines.search(values, ["A", "B", "C"], Settings(engine=engine), _patience())
    if pag.marks.tolist() != [[0, 0, ARROW], [0, 0, ARROW], [CIRCLE, CIRCLE, 0]]:
        raise MissingRuntimeError("It runs, but misses the collider in a test table. Reinstall it.")
    return pag.versions
