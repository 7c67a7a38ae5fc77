"""Designs and search spaces from plain columns, with no Stage I in between."""

import numpy as np

from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.design import Column, Design
from fritl_bridge.search.space import SearchSpace


def uniform(count, rows=1000, seed=0):
    """Independent columns of unit variance."""
    return np.random.default_rng(seed).uniform(-(3**0.5), 3**0.5, (count, rows))


def space_of(*columns, ordered=(), categorical=(), flexible=True):
    built = []
    for v, column in enumerate(columns):
        standard = (column - np.mean(column)) / np.std(column)
        if v in (*ordered, *categorical):
            built.append(Column.discrete(standard, is_ordered=v in ordered))
        else:
            built.append(Column(standard, standard))
    return SearchSpace(Design.of(built), Constraints.none(len(built)), flexible=flexible)
