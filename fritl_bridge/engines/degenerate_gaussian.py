"""The degenerate Gaussian test (Andrews, Ramsey and Cooper 2019) from one correlation matrix.

Tetrad's own reads every row again for each covariance of each test.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from fritl_bridge.engines.problem import Problem

#: With a smaller eigenvalue, rounding could decide whether a test can be computed at all.
_NEARLY_SINGULAR = 1e-6


def from_correlations(problem: Problem) -> Callable[..., float] | None:
    """The p-value for two columns given others. None where the rows themselves are needed."""
    # SciPy would slow the start of every worker process.
    from scipy.linalg.lapack import dpotrf
    from scipy.special import chdtrc

    if problem.values is None or np.isnan(problem.values).any():
        return None
    embedded = [
        # As in Tetrad, the last category to appear has no indicator.
        np.equal.outer(column, [*dict.fromkeys(column.tolist())][:-1])
        if levels
        else column[:, None]
        for column, levels in zip(problem.values.T, problem.levels, strict=True)
    ]
    widths = [part.shape[1] for part in embedded]
    if not all(widths):
        return None
    centred = np.hstack(embedded, dtype=float)
    # Tetrad's means are over one row too few, which a close call must not notice.
    centred -= centred.sum(axis=0) / (problem.rows - 1)
    centred /= np.linalg.norm(centred, axis=0)
    correlation = centred.T @ centred
    if not np.linalg.eigvalsh(correlation)[0] > _NEARLY_SINGULAR:
        return None
    places = [own.tolist() for own in np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])]

    @cache
    def log_determinant(columns: frozenset[int]) -> float:
        own = [at for column in sorted(columns) for at in places[column]]
        root = dpotrf(correlation.take(own, 0).take(own, 1))[0] if own else np.eye(0)
        return 2 * float(np.log(root.diagonal()).sum())

    def p_value(a: int, b: int, *given: int) -> float:
        rest = frozenset(given)
        apart = log_determinant(rest | {a}) + log_determinant(rest | {b})
        gain = apart - log_determinant(rest | {a, b}) - log_determinant(rest)
        return float(chdtrc(widths[a] * widths[b], problem.rows * max(gain, 0)))

    return p_value
