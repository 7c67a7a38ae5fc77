"""The paper's precision, recall and F1."""

from collections.abc import Set
from typing import NamedTuple

from fritl_bridge.base.errors import InputError
from fritl_bridge.graph.named import NamedGraph


class Accuracy(NamedTuple):
    """Precision is NaN when nothing was claimed, recall when nothing is true, F1 when both."""

    precision: float
    recall: float
    f1: float


class Score(NamedTuple):
    directed: Accuracy
    confounded: Accuracy


def score(found: NamedGraph, truth: NamedGraph) -> Score:
    """Compare a graph with the truth, on ``-->`` edges and on confounded pairs.

    Lagged edges are not scored.

    Returns
    -------
    tuple
        ``directed`` and ``confounded``, each with its ``precision``, ``recall`` and ``f1``.
        Precision is NaN when nothing was claimed, and recall when nothing is true.

    Examples
    --------
    >>> from fritl_bridge import simulate
    >>> truth = simulate().truth
    >>> score(truth, truth).directed
    Accuracy(precision=1.0, recall=1.0, f1=1.0)
    """
    if odd := set(found.variables) ^ set(truth.variables):
        raise InputError(f"Only one of the two graphs has {', '.join(sorted(odd))}.")
    return Score(
        accuracy(found.directed_edges(), truth.directed_edges()),
        accuracy(found.confounded_pairs(), truth.confounded_pairs()),
    )


def accuracy(found: Set[object], true: Set[object]) -> Accuracy:
    hits = len(found & true)
    wholes = (len(found), len(true), (len(found) + len(true)) / 2)
    return Accuracy(*(hits / whole if whole else float("nan") for whole in wholes))
