"""Sixteen numbers as one value, for compiled code.

Arithmetic on `Lanes` becomes vector instructions on any processor, whereas an ordinary loop is
vectorized only when the compiler can prove that safe. A plain number stands for sixteen copies of
itself. Memory is read and written in rows of C-ordered matrices, without bounds checks, so a row's
length must be a multiple of `LANES`: see `padded`.

All hand-written LLVM code is in this package.
"""

from fritl_bridge.stats.lanes.elementary import exp, log
from fritl_bridge.stats.lanes.padding import LANES, aligned, padded, padded_length
from fritl_bridge.stats.lanes.tiles import TILE, add_tile
from fritl_bridge.stats.lanes.vectors import (
    Lanes,
    absolute,
    add_to,
    clip,
    double,
    floor,
    gather,
    load,
    pick,
    single,
    sqrt,
    store,
    total,
    where,
    zeros,
)

__all__ = [
    "LANES",
    "TILE",
    "Lanes",
    "absolute",
    "add_tile",
    "add_to",
    "aligned",
    "clip",
    "double",
    "exp",
    "floor",
    "gather",
    "load",
    "log",
    "padded",
    "padded_length",
    "pick",
    "single",
    "sqrt",
    "store",
    "total",
    "where",
    "zeros",
]
