"""Linear algebra inside compiled code, on the padded matrices of `fritl_bridge.stats.lanes`."""

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.stats.compiled import inlined, subroutine
from fritl_bridge.stats.lanes import LANES, TILE, add_tile, add_to, load, store, total, zeros


def tiled(rows: int) -> int:
    return -(-rows // TILE) * TILE


@inlined
def dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """``a[i] @ b[j]``"""
    sums = zeros(a)
    for t in range(0, a.shape[1], LANES):
        sums += load(a, i, t) * load(b, j, t)
    return total(sums)


@inlined
def add_row(a: Floats, i: int, b: Floats, j: int, factor: float) -> None:
    """``a[i] += factor * b[j]``"""
    for t in range(0, a.shape[1], LANES):
        add_to(a, i, t, load(b, j, t) * factor)


@inlined
def set_row(a: Floats, i: int, b: Floats, j: int, factor: float) -> None:
    """``a[i] = factor * b[j]``"""
    for t in range(0, a.shape[1], LANES):
        store(a, i, t, load(b, j, t) * factor)


@subroutine
def clear(matrix: Floats) -> None:
    for t in range(0, matrix.size, LANES):
        store(matrix, 0, t, 0.0)


@subroutine
def add_products(
    out: Floats, top: int, left: int, a: Singles, b: Singles, span: tuple[int, int], upper: bool
) -> None:
    """``out[top:, left:] += a[:, span] @ b[:, span].T``; with ``upper``, not below the diagonal.

    Both have a multiple of `TILE` rows.
    """
    for i in range(0, len(a), TILE):
        for j in range(i if upper else 0, len(b), TILE):
            add_tile(out, (top + i, left + j), a, i, b, j, span)


@subroutine
def mirror(matrix: Floats, size: int) -> None:
    """Copy the upper triangle to the lower."""
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i]


@subroutine
def eliminate(matrix: Floats, count: int, size: int, floors: Floats) -> None:
    """Gaussian elimination of the first ``count`` unknowns, in a symmetric matrix's upper triangle.

    Columns past ``size`` are right-hand sides. A pivot is at least its entry in ``floors[0]``.
    """
    for i in range(count):
        if not matrix[i, i] > floors[0, i]:
            matrix[i, i] = floors[0, i]
        rate = -1 / matrix[i, i]
        for j in range(i + 1, size):
            ratio = rate * matrix[i, j]
            for t in range(j - j % LANES, matrix.shape[1], LANES):
                add_to(matrix, j, t, load(matrix, i, t) * ratio)


@subroutine
def substitute(matrix: Floats, count: int, unknowns: Floats) -> None:
    """After `eliminate`, the first ``count`` of ``unknowns[0]`` that zero each row's product."""
    for i in range(count):
        unknowns[0, i] = 0.0
    for i in range(count - 1, -1, -1):
        unknowns[0, i] = -dot(matrix, i, unknowns, 0) / matrix[i, i]


@subroutine
def sweep(matrix: Floats, size: int, k: int) -> None:
    """The symmetric sweep operator: move regressor k into a regression, or out of it."""
    pivot = matrix[k, k]
    for i in range(size):
        if i != k:
            ratio = matrix[k, i] / pivot
            for t in range(0, size, LANES):
                add_to(matrix, i, t, load(matrix, k, t) * -ratio)
    for i in range(size):
        matrix[i, k] = matrix[k, i] = matrix[k, i] / abs(pivot)
    matrix[k, k] = -1 / pivot
