"""Tetrad's FCI and its variants, through JPype."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.data.canonical import neutral_names
from fritl_bridge.engines.problem import Problem, limit
from fritl_bridge.engines.runtimes import jvm, worker
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR, Jar, find_jar, find_java
from fritl_bridge.engines.runtimes.jvm import java_class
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


def search(problem: Problem, deadline: Deadline) -> Pag:
    engine = str(problem.settings.engine)
    jar = find_jar(None if engine == "tetrad" else engine)
    # Only a search that `_abort` is known to end runs in this process. It cannot reach into one
    # kernel test, which may take minutes, nor into the thread pools of other versions.
    if jar.path == BUNDLED_JAR and problem.values is None and jvm.can_run_here(jar):
        return search_here(problem, jar, deadline)
    find_java(jar)
    environment = {"FRITL_TETRAD_JAR": str(jar.path)}
    return worker.call(
        search_here, problem, jar, Deadline(), deadline=deadline, environment=environment
    )


def search_here(problem: Problem, jar: Jar, deadline: Deadline) -> Pag:
    import jpype

    variable = tetrad_class("data.ContinuousVariable")
    nodes = java_class("java.util.ArrayList")([variable(name) for name in _names(problem.names)])
    try:
        correlation = jpype.JArray.of(np.ascontiguousarray(problem.correlation))
        covariance = tetrad_class("data.CovarianceMatrix")(nodes, correlation, problem.rows)
        test = _independence_test(problem, nodes, covariance)
        algorithm = build_search(test, covariance, problem.settings, problem.possible_dsep)
        graph = jvm.run_stoppable(algorithm.search, lambda: _abort(nodes), deadline)
    except jpype.JException as error:
        raise _translate(error, jar) from None
    except (AttributeError, TypeError) as error:
        raise MissingRuntimeError(
            f"Tetrad {jar.version} cannot run {problem.settings.algorithm} as 7.6.3 and 7.6.8 do "
            f"({error}). Use one of those versions."
        ) from None
    pag = read_result(graph, algorithm, nodes)
    pag.versions = {"tetrad": jar.version, "java": jvm.java_version()}
    return pag


def tetrad_class(name: str) -> Any:
    return java_class(f"edu.cmu.tetrad.{name}")


def build_search(test: Any, covariance: Any, settings: Settings, possible_dsep: bool) -> Any:
    """Tetrad's search object, with every option set. Only scores need ``covariance``."""
    name = settings.algorithm
    arguments = [test]
    if name in ("gfci", "bfci"):
        score = tetrad_class("search.score.SemBicScore")(covariance)
        score.setPenaltyDiscount(PENALTY_DISCOUNT)
        arguments.append(score)
    algorithm = _search_class(name)(*arguments)
    algorithm.setVerbose(False)
    algorithm.setDepth(limit(settings.depth))
    if name != "rfci":
        algorithm.setCompleteRuleSetUsed(True)
    if name in ("fci", "cfci"):
        _method(algorithm, _SET_POSSIBLE_DSEP)(possible_dsep)
    if settings.max_path_length is not None:
        _method(algorithm, _SET_PATH_LENGTH)(limit(settings.max_path_length))
    return algorithm


def read_result(graph: Any, algorithm: Any, nodes: Any) -> Pag:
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
        sepset = algorithm.getSepsets().get
        for a, b in combinations(range(len(nodes)), 2):
            if not pag.marks[a, b] and (found := sepset(nodes[a], nodes[b])) is not None:
                pag.sepsets[a, b] = frozenset(() if found.isEmpty() else map(index, found))
    if hasattr(algorithm, "getAmbiguousTriples"):
        for triple in algorithm.getAmbiguousTriples():
            a, c = sorted((index(triple.getX()), index(triple.getZ())))
            pag.ambiguous.add((a, index(triple.getY()), c))
    return pag


def turn_cache_off(test: Any) -> None:
    """In 7.6.3 every key of a test's cache hashes to 1, so a lookup costs more than the test."""
    with suppress(java_class("java.lang.NoSuchFieldException")):
        cache = _private_field(test.getClass(), "facts")
        cache.set(test, java_class("org.apache.commons.collections4.map.LRUMap")(1))


def _names(names: Sequence[str]) -> Sequence[str]:
    """The names as they are, since they set the search order, unless Tetrad would choke on one."""
    return names if all(map(_is_usable, names)) else neutral_names(len(names))


def _is_usable(name: str) -> bool:
    # To sort names such as X12 and X:12, Tetrad reads their digits as one 32-bit number.
    numbered = re.fullmatch(r"[a-zA-Z]+[0-9]+|.+:[0-9]+", name)
    too_large = numbered and int(re.sub("[^0-9]", "", name)) >= 2**31
    return not too_large and not re.search(r"\s", name)


def _independence_test(problem: Problem, nodes: Any, covariance: Any) -> Any:
    import jpype

    alpha = problem.settings.alpha
    if problem.values is not None:
        columns = jpype.JArray.of(np.ascontiguousarray(problem.values.T, dtype=float))
        box = tetrad_class("data.VerticalDoubleDataBox")(columns)
        test = tetrad_class("search.test.Kci")(tetrad_class("data.BoxDataSet")(box, nodes), alpha)
        # The gamma approximation, as in Tetrad's own application.
        test.setApproximate(True)
        if hasattr(test, "setKernelType"):
            # 7.6.8 would use a linear kernel, which sees no more than Fisher Z.
            test.setKernelType(tetrad_class("search.test.Kci$KernelType").GAUSSIAN)
    else:
        test = tetrad_class("search.test.IndTestFisherZ")(covariance, alpha)
        turn_cache_off(test)
    test.setVerbose(False)
    return test


def _abort(nodes: Any) -> None:
    """Make a running search throw.

    Possible-D-SEP and the path rules ignore Java's interrupt flag. But every loop looks nodes up
    by the hashes of their names, and these nodes belong to this search alone.
    """
    name = _private_field(tetrad_class("data.AbstractVariable").class_, "name")
    for node in nodes:
        name.set(node, None)


def _private_field(owner: Any, name: str) -> Any:
    field = owner.getDeclaredField(name)
    field.setAccessible(True)
    return field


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
    if re.search("singular|undefined p-value", str(error), re.IGNORECASE):
        return InputError(
            "Tetrad could not compute a test: some columns are nearly collinear, or there are too "
            "few rows. Drop columns or set a depth."
        )
    return RuntimeError(f"Tetrad {jar.version} failed: {error.stacktrace()}")
