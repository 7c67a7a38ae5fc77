"""Each group of `fritl_bridge.stats.lanes` beside the plain Numba loop that it replaces.

The plain loops are in single precision too, and the compiler may reorder their sums.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numba import njit

from fritl_bridge.stats import lanes
from fritl_bridge.stats.lanes import LANES, load, padded, store
from fritl_bridge.stats.matrices import add_products

ROWS, COLUMNS, CELLS = 1008, 80, 256
_compile = njit(fastmath={"contract"}, error_model="numpy")
_plain = njit(fastmath=True, error_model="numpy")
_ZERO, _ONE, _TWO = np.float32([0, 1, 2])
_POWERS = tuple(np.float32(math.log(2) ** k / math.factorial(k)) for k in range(6, -1, -1))


@_compile
def _sums(x: Any, table: Any, out: Any) -> None:
    for row in range(len(x)):
        sums = lanes.zeros(x)
        for t in range(0, ROWS, LANES):
            sums += load(x, row, t) * load(x, 0, t)
        out[row, 0] = lanes.total(sums)


@_plain
def _plain_sums(x: Any, table: Any, out: Any) -> None:
    for row in range(len(x)):
        total = _ZERO
        for t in range(x.shape[1]):
            total += x[row, t] * x[0, t]
        out[row, 0] = total


def _each(of_lanes: Callable[..., Any], of_number: Callable[..., Any]) -> tuple[Any, Any]:
    """Two loops that put a function of each number, and of a table, into ``out``."""
    vector = njit(of_lanes, fastmath={"contract"}, error_model="numpy", inline="always")
    scalar = njit(of_number, fastmath=True, error_model="numpy", inline="always")

    @_compile
    def own(x: Any, table: Any, out: Any) -> None:
        for row in range(len(x)):
            for t in range(0, x.shape[1], LANES):
                store(out, row, t, vector(load(x, row, t), table))

    @_plain
    def plain(x: Any, table: Any, out: Any) -> None:
        for row in range(len(x)):
            for t in range(x.shape[1]):
                out[row, t] = scalar(x[row, t], table)

    return own, plain


@_compile
def _products(x: Any, table: Any, out: Any) -> None:
    out[:] = 0
    add_products(out, 0, 0, x, x, (0, ROWS), False)


@_plain
def _plain_products(x: Any, table: Any, out: Any) -> None:
    for i in range(len(x)):
        for j in range(len(x)):
            total = _ZERO
            for t in range(x.shape[1]):
                total += x[i, t] * x[j, t]
            out[i, j] = total


@njit(fastmath={"contract"}, error_model="numpy", inline="always")
def _polynomial_exp(x: Any) -> Any:
    """The method of `lanes.exp`, in a form that the compiler can vectorize by itself."""
    exponent = x * np.float32(1 / math.log(2))
    whole, rest = np.rint(exponent), _ZERO
    for power in _POWERS:
        rest = rest * (exponent - whole) + power
    return np.int32(np.float32(rest).view(np.int32) + (np.int32(whole) << 23)).view(np.float32)


def _density(x: Any, table: Any) -> Any:
    first = lanes.floor(x)
    t, linear = x - first, lanes.pick(load(table, 0, LANES), first)
    level = lanes.pick(load(table, 0, 0), first) + t * linear
    return lanes.exp(lanes.clip(level, -_TWO, _ONE))


def _plain_density(x: Any, table: Any) -> Any:
    first = np.int32(x)
    t, linear = x - np.float32(first), table[0, np.uint32(first + LANES)]
    level = table[0, np.uint32(first)] + t * linear
    return _polynomial_exp(min(max(level, -_TWO), _ONE))


GROUPS = {
    "Arithmetic and `total`": (_sums, _plain_sums),
    "`where`, `clip` and `sqrt`": _each(
        lambda x, _: lanes.where(x > 2, lanes.sqrt(x), lanes.clip(x, 1.0, 2.0)),
        lambda x, _: math.sqrt(x) if x > _TWO else min(max(x, _ONE), _TWO),
    ),
    "`exp`": _each(lambda x, _: lanes.exp(x), lambda x, _: math.exp(x)),
    "`exp`, beside its own polynomial": _each(
        lambda x, _: lanes.exp(x), lambda x, _: _polynomial_exp(x)
    ),
    "`log`": _each(lambda x, _: lanes.log(x), lambda x, _: math.log(x)),
    "`pick`": _each(
        lambda x, table: lanes.pick(load(table, 0, 0), x), lambda x, table: table[0, np.uint32(x)]
    ),
    "`gather`": _each(
        lambda x, table: lanes.gather(table, 0, x * LANES),
        lambda x, table: table[0, np.uint32(x * np.float32(LANES))],
    ),
    "Together, as in a spline density": _each(_density, _plain_density),
    "`add_tile`": (_products, _plain_products),
}


def compare(quickest: Callable[[Callable[[], object]], float]) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    x, table = padded(COLUMNS, ROWS, np.float32), padded(1, CELLS, np.float32)
    x[:], table[:] = rng.uniform(0.1, LANES - 0.1, x.shape), rng.normal(size=table.shape)
    for name, loops in GROUPS.items():
        is_product = _products in loops
        outs = [
            padded(COLUMNS, COLUMNS) if is_product else padded(*x.shape, x.dtype) for _ in loops
        ]
        own, plain = (quickest(partial(f, x, table, o)) for f, o in zip(loops, outs, strict=True))
        np.testing.assert_allclose(*outs, rtol=1e-4, atol=1e-6, err_msg=name)
        yield [name, f"{own * 1e6:.0f} µs", f"{plain * 1e6:.0f} µs", f"{plain / own:.1f}"]
