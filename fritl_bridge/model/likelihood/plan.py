"""A recipe for summing a group's latents out, by variable elimination.

Every number that one row needs has a slot: each variable's density under each combination of its
latents' values, then the latents' probabilities, a constant 1, and the intermediate sums. The
recipe is a list of steps ``slot[out] += slot[a] * slot[b]`` that ends with the row's likelihood.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.likelihood.shapes import LATENT_WEIGHTS, latent_basis

#: The most latents that one variable, or one step of the elimination, may involve.
MAX_JOINT_LATENTS = 3


class Plan(NamedTuple):
    #: Variable v's densities fill the slots from ``starts[v]`` to ``starts[v + 1]``.
    starts: Ints
    #: Per density slot and latent parent: loading number * points + that latent's point, or -1.
    points: Ints
    #: The same for each latent's first child alone, as the latent's number and its point.
    witnesses: Ints
    steps: Ints
    slots: int
    #: A column of what the slots after the densities hold.
    constants: Floats
    #: The probabilities of a latent's points, and `latent_basis` on them.
    weights: Floats
    basis: Floats


_Table = tuple[tuple[int, ...], int]  # the latents that it ranges over, and its first slot


@lru_cache(maxsize=4096)
def plan_for(size: int, children: tuple[tuple[int, ...], ...], count: int) -> Plan | None:
    """For variables 0..size-1 and latents of ``count`` points; None if it would cost too much."""
    loadings = [(latent, child) for latent, group in enumerate(children) for child in group]
    tables: list[_Table] = []
    points, starts = [], [0]
    for variable in range(size):
        own = [number for number, (_, child) in enumerate(loadings) if child == variable]
        if len(own) > MAX_JOINT_LATENTS:
            return None
        block = np.full((count ** len(own), MAX_JOINT_LATENTS), -1)
        block[:, : len(own)] = _grid(len(own), count).T + np.array(own, dtype=int) * count
        points.append(block)
        tables.append((tuple(loadings[number][0] for number in own), starts[-1]))
        starts.append(starts[-1] + len(block))
    weights, one = starts[-1], starts[-1] + count
    steps: list[Ints] = []
    free = one + 1

    def multiply(a: _Table, b: _Table, summed: int | None = None) -> _Table:
        nonlocal free
        joint = tuple(sorted({*a[0], *b[0]}))
        out = (tuple(latent for latent in joint if latent != summed), free)
        steps.append(np.column_stack([_slots(table, joint, count) for table in (out, a, b)]))
        free += count ** len(out[0])
        return out

    remaining = list(range(len(children)))
    while remaining:
        reach = {k: {j for scope, _ in tables if k in scope for j in scope} for k in remaining}
        latent = min(remaining, key=lambda k: len(reach[k]))
        if len(reach[latent]) > MAX_JOINT_LATENTS:
            return None
        remaining.remove(latent)
        touching = sorted((t for t in tables if latent in t[0]), key=lambda t: len(t[0]))
        product: _Table = ((latent,), weights)
        for table in touching[:-1]:
            product = multiply(product, table)
        tables = [t for t in tables if latent not in t[0]]
        tables.append(multiply(product, touching[-1], summed=latent))
    total: _Table = ((), one)
    for table in tables:
        total = multiply(total, table)
    every = np.vstack(points)
    firsts = [k if child == children[k][0] else -1 for k, child in loadings]
    return Plan(
        np.array(starts),
        every,
        np.stack([np.array([*firsts, -1])[every // count], every % count], axis=-1),
        np.vstack(steps),
        free,
        np.r_[LATENT_WEIGHTS[count], 1.0][:, None],
        LATENT_WEIGHTS[count],
        latent_basis(count),
    )


def _grid(latents: int, count: int) -> Ints:
    """Latents by combinations: every combination of points."""
    return np.indices((count,) * latents).reshape(latents, count**latents)


def _slots(table: _Table, joint: tuple[int, ...], count: int) -> Ints:
    grid = _grid(len(joint), count)
    index = np.zeros(grid.shape[1], dtype=int)
    for latent in table[0]:
        index = index * count + grid[joint.index(latent)]
    return index + table[1]
