"""The innermost step of a matrix product, shaped to the processor's registers."""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fritl_bridge.stats.lanes.vectors import address, register_width, summed

#: The rows that are taken at a time from each side.
TILE = 4


@intrinsic
def add_tile(typing: Any, out: Any, corner: Any, a: Any, i: Any, b: Any, j: Any, span: Any) -> Any:
    """Add ``a[i : i + TILE, span] @ b[j : j + TILE, span].T`` to ``out``, from its corner on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        # Processors with narrower registers have fewer too, and take the tile in two passes.
        width = register_width()
        together = width // TILE
        vector = ir.VectorType(ir.FloatType(), width)
        top, left = cgutils.unpack_tuple(builder, values[1])
        start, stop = cgutils.unpack_tuple(builder, values[6])

        def plus(index: Any, steps: int) -> Any:
            return builder.add(index, index.type(steps))

        def read(side: int, row: int, column: Any) -> Any:
            kind, matrix, first = signature.args[side], values[side], values[side + 1]
            place = address(context, builder, kind, matrix, plus(first, row), column)
            return builder.load(builder.bitcast(place, vector.as_pointer()), align=4, typ=vector)

        for first in range(0, TILE, together):
            cells = [*product(range(TILE), range(first, first + together))]
            sums = {cell: cgutils.alloca_once_value(builder, vector(None)) for cell in cells}
            with cgutils.for_range_slice(builder, start, stop, start.type(width)) as (t, _):
                for (row, column), slot in sums.items():
                    term = builder.fmul(read(2, row, t), read(4, column, t))
                    builder.store(builder.fadd(builder.load(slot), term), slot)
            for (row, column), slot in sums.items():
                place = address(
                    context, builder, out, values[0], plus(top, row), plus(left, column)
                )
                found = builder.fpext(summed(builder, builder.load(slot)), ir.DoubleType())
                builder.store(builder.fadd(builder.load(place), found), place)

    two = types.UniTuple(types.intp, 2)
    return types.void(out, two, a, types.intp, b, types.intp, two), lower
