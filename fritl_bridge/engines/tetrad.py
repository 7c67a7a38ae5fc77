"""Tetrad's FCI and its variants, through JPype."""

import gc
import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.data.canonical import neutral_names
from fritl_bridge.engines import evidence
from fritl_bridge.engines.problem import (
    CHI_SQUARE,
    FISHER_Z,
    KCI,
    MANY_COLUMNS,
    MIXED,
    TEST_WISE,
    Problem,
    limit,
)
from fritl_bridge.engines.runtimes import jvm
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR, Jar, find_jar
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad_tests import (
    guarded,
    private_field,
    tetrad_class,
    variables,
)
from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, Pag
from fritl_bridge.settings import Settings

MARKS = {"CIRCLE": CIRCLE, "ARROW": ARROW, "TAIL": TAIL}

# The first name is 7.6.3's, and any others are 7.6.8's.
SEARCH_CLASSES = {
    "fci": ("Fci",),
    "cfci": ("Cfci",),
    "rfci": ("Rfci",),
    "gfci": ("GFci", "Gfci"),
    "bfci": ("BFci", "BossFci"),
}
_SET_PATH_LENGTH = ("setMaxPathLength", "setMaxDiscriminatingPathLength")
_SET_POSSIBLE_DSEP = ("setPossibleMsepSearchDone", "setDoPossibleDsep", "setPossibleDsepSearchDone")

# The default of Tetrad's own application for the BIC score.
PENALTY_DISCOUNT = 2.0

_ALL_RULES = {"setCompleteRuleSetUsed": True, "setDoDiscriminatingPathRule": True}
#: Every switch of 7.6.3's classes that no option of ours sets. Later versions drop some.
SWITCHES: dict[str, dict[str, Any]] = {
    "fci": {**_ALL_RULES, "setStable": True},
    "cfci": {**_ALL_RULES, "setMaxReachablePathLength": -1},
    "rfci": {},
    "gfci": {**_ALL_RULES, "setFaithfulnessAssumed": False, "setMaxDegree": -1},
    "bfci": {**_ALL_RULES, "setNumStarts": 1, "setBossUseBes": False},
}


def own_tests(settings: Settings, complete: bool) -> tuple[str, ...]:
    """The mixed test needs corrections that are known only for 7.6.3."""
    mixed = (MIXED,) if _jar(settings).version == "7.6.3" else ()
    return (TEST_WISE, CHI_SQUARE, *mixed)


def search(problem: Problem, deadline: Deadline) -> Pag:
    jar = _jar(problem.settings)
    # Only a search that `_abort` is known to end runs in this process. It cannot reach into one
    # kernel test, which may take minutes, nor into the thread pools of other versions.
    if jar.path == BUNDLED_JAR and problem.test != KCI and jvm.can_run_here(jar):
        with jvm.exclusive(deadline):
            return search_here(problem, jar, deadline)
    return jvm.call_in_worker(search_here, problem, jar, Deadline(), jar=jar, deadline=deadline)


def _jar(settings: Settings) -> Jar:
    return find_jar(None if settings.engine == "tetrad" else str(settings.engine))


@contextmanager
def _without_collections() -> Iterator[None]:
    """JPype follows each of Java's collections of garbage with a full one of Python's, which takes
    longer than most searches."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collections()
def search_here(problem: Problem, jar: Jar, deadline: Deadline) -> Pag:
    import jpype

    nodes = variables(problem, _names(problem))
    try:
        correlation = jpype.JArray.of(np.ascontiguousarray(problem.correlation))
        covariance = tetrad_class("data.CovarianceMatrix")(nodes, correlation, problem.rows)
        test, guard = guarded(problem, nodes, covariance)
        algorithm = build_search(test, covariance, problem.settings, problem.possible_dsep)

        # Asking Java for each pair's set would take a wide table seconds.
        is_plain = problem.test == FISHER_Z and problem.settings.algorithm == "fci"
        unasked = evidence.clearly_uncorrelated(problem) if is_plain else None

        def work() -> Pag:
            pag = read_result(algorithm.search(), algorithm, nodes, unasked)
            pag.notes = guard.notes()
            p_values = evidence.fisher_z(problem) if problem.values is None else guard.p_values
            _add_evidence(pag, problem, p_values)
            return pag

        pag = jvm.run_stoppable(work, lambda: _abort(nodes), deadline)
    except jpype.JException as error:
        raise _translate(error, jar) from None
    except (AttributeError, TypeError) as error:
        raise MissingRuntimeError(
            f"Tetrad {jar.version} cannot run {problem.settings.algorithm} as 7.6.3 and 7.6.8 do "
            f"({error}). Use one of those versions."
        ) from None
    pag.versions = {"tetrad": jar.version, "java": jvm.java_version()}
    return pag


def build_search(test: Any, covariance: Any, settings: Settings, possible_dsep: bool) -> Any:
    """Tetrad's search object, with every option set. Only scores need ``covariance``."""
    name = settings.algorithm
    arguments = [test]
    if name in ("gfci", "bfci"):
        score = tetrad_class("search.score.SemBicScore")(covariance)
        score.setPenaltyDiscount(PENALTY_DISCOUNT)
        score.setStructurePrior(0.0)
        arguments.append(score)
    algorithm = _search_class(name)(*arguments)
    algorithm.setVerbose(False)
    algorithm.setDepth(limit(settings.depth))
    for setter, value in SWITCHES[name].items():
        if hasattr(algorithm, setter):
            getattr(algorithm, setter)(value)
    if name in ("fci", "cfci"):
        _method(algorithm, _SET_POSSIBLE_DSEP)(possible_dsep)
    if name not in ("rfci", "cfci"):
        _method(algorithm, _SET_PATH_LENGTH)(limit(settings.max_path_length))
    return algorithm


def read_result(graph: Any, algorithm: Any, nodes: Any, unasked: Bools | None = None) -> Pag:
    """The ``unasked`` pairs are known to be separated by the empty set."""
    nodes = list(nodes)
    column = {str(node.getName()): index for index, node in enumerate(nodes)}

    def index(node: Any) -> int:
        return column[str(node.getName())]

    pag = Pag(np.zeros((len(nodes), len(nodes)), dtype=np.int8))
    for edge in graph.getEdges():
        a, b = index(edge.getNode1()), index(edge.getNode2())
        pag.marks[b, a] = MARKS[str(edge.getEndpoint1().name())]
        pag.marks[a, b] = MARKS[str(edge.getEndpoint2().name())]
    if hasattr(algorithm, "getSepsets"):
        sepset, empty = algorithm.getSepsets().get, frozenset[int]()
        for a, b in np.argwhere(np.triu(pag.marks == 0, 1)).tolist():
            if unasked is not None and unasked.item(a, b):
                pag.sepsets[a, b] = empty
            elif (found := sepset(nodes[a], nodes[b])) is not None:
                pag.sepsets[a, b] = frozenset(() if found.isEmpty() else map(index, found))
    return pag


def _add_evidence(pag: Pag, problem: Problem, p_values: evidence.PValues) -> None:
    pag.tests = evidence.pair_tests(pag, problem, p_values)
    if problem.settings.algorithm != "cfci":
        return
    # Cfci forgets the adjacency search's sets, and lists every non-collider as ambiguous.
    alpha = problem.settings.alpha
    neighbours = [np.flatnonzero(row).tolist() for row in pag.marks]
    for (a, c), (given, p_value) in pag.tests.items():
        if pag.marks[a, c]:
            continue
        if p_value > alpha:
            pag.sepsets[a, c] = given
        if middles := set(neighbours[a]) & set(neighbours[c]):
            sets = [*evidence.neighbour_sets(a, c, neighbours, problem), tuple(given)]
            found = p_values([(a, c, *members) for members in sets])
            separating = [members for members, p in zip(sets, found, strict=True) if p > alpha]
            pag.ambiguous.update(
                (a, b, c) for b in middles if len({b in members for members in separating}) != 1
            )


def _names(problem: Problem) -> Sequence[str]:
    """The names as they are, since they set the search order, unless Tetrad would choke on one."""
    names = problem.names
    if len(names) > MANY_COLUMNS and problem.settings.column_order == "canonical":
        # An edge's hash is the sum of its names' hashes, and those of X1, X2, ... collide.
        return [f"{hashlib.sha256(name.encode()).hexdigest()[:12]}_" for name in names]
    return names if all(map(_is_usable, names)) else neutral_names(len(names))


def _is_usable(name: str) -> bool:
    # To sort names such as X12 and X:12, Tetrad reads their digits as one 32-bit number.
    numbered = re.fullmatch(r"[a-zA-Z]+[0-9]+|.+:[0-9]+", name)
    too_large = numbered and int(re.sub("[^0-9]", "", name)) >= 2**31
    return not too_large and not re.search(r"\s", name)


def _abort(nodes: Any) -> None:
    """Make a running search throw.

    Possible-D-SEP and the path rules ignore Java's interrupt flag. But every loop looks nodes up
    by the hashes of their names, and these nodes belong to this search alone.
    """
    name = private_field(tetrad_class("data.AbstractVariable").class_, "name")
    for node in nodes:
        name.set(node, None)


def _search_class(algorithm: str) -> Any:
    *earlier, last = SEARCH_CLASSES[algorithm]
    for name in earlier:
        with suppress(TypeError):
            return tetrad_class(f"search.{name}")
    return tetrad_class(f"search.{last}")


def _method(owner: Any, names: tuple[str, ...]) -> Any:
    return getattr(owner, next((name for name in names if hasattr(owner, name)), names[0]))


def _translate(error: Any, jar: Jar) -> Exception:
    """No Java type reaches the user."""
    if isinstance(error, java_class("java.lang.OutOfMemoryError")):
        return MemoryError(
            "Tetrad ran out of memory. Lower alpha or depth, or give Java more, for example with "
            "JAVA_TOOL_OPTIONS=-Xmx16g."
        )
    if isinstance(error, java_class("java.lang.LinkageError")):
        return MissingRuntimeError(
            f"{jar.path} lacks a class that it needs ({error}). Use a jar that holds Tetrad's "
            "dependencies too: tetrad-lib's shaded jar or tetrad-gui's launch jar."
        )
    if re.search("singular|undefined (p-value|likelihood)", str(error), re.IGNORECASE):
        return InputError(
            "Tetrad could not compute a test: some columns are nearly collinear, or there are too "
            "few rows. Drop columns or set a depth."
        )
    return RuntimeError(f"Tetrad {jar.version} failed: {error.stacktrace()}")
