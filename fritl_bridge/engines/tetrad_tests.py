"""Tetrad's independence tests, with the faults of 7.6.3 that would change an answer put right."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.engines.degenerate_gaussian import from_correlations
from fritl_bridge.engines.evidence import GuardedTest
from fritl_bridge.engines.problem import CHI_SQUARE, FISHER_Z, KCI, MIXED, TEST_WISE, Problem
from fritl_bridge.engines.runtimes.jvm import java_class

_MISSING_CATEGORY = -99


def tetrad_class(name: str) -> Any:
    return java_class(f"edu.cmu.tetrad.{name}")


def private_field(owner: Any, name: str) -> Any:
    field = owner.getDeclaredField(name)
    field.setAccessible(True)
    return field


def variables(problem: Problem, names: Sequence[str]) -> Any:
    as_numbers = problem.test in (FISHER_Z, KCI, TEST_WISE)
    number, category = (tetrad_class(f"data.{kind}Variable") for kind in ("Continuous", "Discrete"))
    return java_class("java.util.ArrayList")(
        [
            number(name) if as_numbers or not levels else category(name, levels)
            for name, levels in zip(names, problem.levels, strict=True)
        ]
    )


def independence_test(problem: Problem, nodes: Any, covariance: Any) -> Any:
    alpha, values = problem.settings.alpha, problem.values
    if values is None:
        test = tetrad_class("search.test.IndTestFisherZ")(covariance, alpha)
    elif problem.test == TEST_WISE:
        test = tetrad_class("search.test.IndTestFisherZ")(_data_set(values, nodes), alpha)
    elif problem.test == CHI_SQUARE:
        codes = np.nan_to_num(values, nan=_MISSING_CATEGORY).astype(np.int32)
        test = tetrad_class("search.test.IndTestChiSquare")(_data_set(codes, nodes), alpha)
    elif problem.test == KCI:
        return _kernel_test(values, nodes, alpha)
    else:
        return _mixed_test(problem, values, nodes)
    turn_cache_off(test)
    test.setVerbose(False)
    return test


def turn_cache_off(test: Any) -> None:
    """In 7.6.3 every key of a test's cache hashes to 1, so a lookup costs more than the test."""
    with suppress(java_class("java.lang.NoSuchFieldException")):
        cache = private_field(test.getClass(), "facts")
        cache.set(test, java_class("org.apache.commons.collections4.map.LRUMap")(1))


def _data_set(values: Any, nodes: Any) -> Any:
    import jpype

    kind = "Int" if values.dtype == np.int32 else "Double"
    columns = jpype.JArray.of(np.ascontiguousarray(values.T))
    return tetrad_class("data.BoxDataSet")(
        tetrad_class(f"data.Vertical{kind}DataBox")(columns), nodes
    )


def _kernel_test(values: Floats, nodes: Any, alpha: float) -> Any:
    test = tetrad_class("search.test.Kci")(_data_set(values.astype(float), nodes), alpha)
    # The gamma approximation, as in Tetrad's own application.
    test.setApproximate(True)
    test.setVerbose(False)
    if hasattr(test, "setKernelType"):
        # 7.6.8 would use a linear kernel, which sees no more than Fisher Z.
        test.setKernelType(tetrad_class("search.test.Kci$KernelType").GAUSSIAN)
    # A kernel's width is Silverman's, from the median absolute deviation of the standardized
    # column. Where that is zero, every p-value would be 0: take the standard deviation, 1.
    with suppress(java_class("java.lang.NoSuchFieldException")):
        widths = private_field(test.getClass(), "h").get(test)
        # 7.6.3 keeps them in an array, and 7.6.8 in a Vector.
        store = widths.set if hasattr(widths, "set") else widths.__setitem__
        deviations = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
        for column in np.flatnonzero(deviations == 0).tolist():
            store(column, (4 / 3 / len(values)) ** 0.2)
    return test


def _mixed_test(problem: Problem, values: Floats, nodes: Any) -> Any:
    """The degenerate Gaussian likelihood-ratio test."""
    # It would take a missing category for one more category, so their indicators are blanked later.
    filled = np.where(np.isnan(values) & (np.array(problem.levels) > 0), 0.0, values)
    test = tetrad_class("search.test.IndTestDegenerateGaussianLrt")(_data_set(filled, nodes))
    test.setAlpha(problem.settings.alpha)
    turn_cache_off(test)

    def field(name: str) -> Any:
        return private_field(test.getClass(), name)

    indicators, embedding = field("ddata").get(test), field("embedding").get(test)
    for column, its_indicators in embedding.items():
        missing = np.flatnonzero(np.isnan(values[:, int(column)])).tolist()
        for row in missing if problem.levels[int(column)] else ():
            indicators.setDouble(row, int(its_indicators[0]), np.nan)
    # Both are sorted maps, which it searches for every row of every test.
    for name in ("nodeHash", "embedding"):
        field(name).set(test, java_class("java.util.HashMap")(field(name).get(test)))
    return test


def guarded(problem: Problem, nodes: Any, covariance: Any) -> tuple[Any, GuardedTest]:
    """The test as a search should see it, and its p-values by column."""
    import jpype

    # Whoever came for the published stages gets Tetrad's own arithmetic, to its last digit.
    if problem.test == MIXED and problem.is_start and (p_value := from_correlations(problem)):
        test = independence_test(replace(problem, values=None), nodes, covariance)
    else:
        test = independence_test(problem, nodes, covariance)
        p_value = _by_column(test, problem)
    guard, alpha = GuardedTest(p_value), problem.settings.alpha
    if problem.test not in (CHI_SQUARE, MIXED):
        return test, guard
    column = {node: index for index, node in enumerate(test.getVariables())}
    fact = tetrad_class("graph.IndependenceFact")
    result = tetrad_class("search.test.IndependenceResult")

    def check(x: Any, y: Any, given: Any) -> Any:
        found = guard.for_search(column[x], column[y], *map(column.__getitem__, given.toArray()))
        return result(fact(x, y, given), found > alpha, found, alpha - found)

    passed_on = ("getVariables", "getData", "isVerbose", "setVerbose", "toString", "getAlpha")
    methods = {name: getattr(test, name) for name in passed_on}
    interface = tetrad_class("search.IndependenceTest")
    return interface @ jpype.JProxy(interface, dict={**methods, "checkIndependence": check}), guard


def _by_column(test: Any, problem: Problem) -> Callable[..., float]:
    nodes, as_set = list(test.getVariables()), java_class("java.util.HashSet")

    def p_value(a: int, b: int, *given: int) -> float:
        found = test.checkIndependence(nodes[a], nodes[b], as_set([nodes[c] for c in given]))
        if problem.test != MIXED:
            return float(found.getPValue())
        from scipy.special import chdtrc, chdtri

        # 7.6.3 doubles the statistic, so that a level of 0.05 rejects 16% or more of true nulls.
        degrees = max(problem.levels[a] - 1, 1) * max(problem.levels[b] - 1, 1)
        return float(chdtrc(degrees, chdtri(degrees, found.getPValue()) / 2))

    return p_value
