"""The type `Lanes`, its arithmetic, and its ways to and from memory."""

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fritl_bridge.stats.lanes.padding import LANES
from fritl_bridge.stats.machine_code import supported_levels

#: In annotations. Such values exist only inside compiled code.
Lanes = Any

_INDEX = ir.IntType(32)


@cache
def register_width() -> int:
    """In single-precision numbers. It decides only how some steps are arranged."""
    return 16 if (config.CPU_NAME or supported_levels()[0]) == "x86-64-v4" else 8


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


SINGLES, DOUBLES, MASK = map(LanesType, (types.float32, types.float64, types.boolean))


def vector_of(element: Any) -> Any:
    return ir.VectorType(element, LANES)


def _call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's own functions, from vectors to a vector of the same type."""
    kind = values[0].type
    full_name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
    function = builder.module.globals.get(full_name) or ir.Function(
        builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
    )
    return builder.call(function, values)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: LanesType) -> Any:
    if kind == wanted:
        return value
    empty = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, wanted.dtype), _INDEX(0)
    )
    return builder.shuffle_vector(first, empty, vector_of(_INDEX)(None))


def _common(*kinds: Any) -> LanesType | None:
    """Precisions never mix silently."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return kind if len(found) == 1 and isinstance(kind := found.pop(), LanesType) else None


def _define(function: Any, emit: Callable[..., Any], result: LanesType | None = None) -> None:
    def typer(a: Any, b: Any) -> LanesType | None:
        return (kind := _common(a, b)) and (result or kind)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        assert kind is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, kind) for pair in pairs))

    type_callable(function)(lambda context: typer)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _instruction))
for _function, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define(_function, _comparison(_sign), MASK)


def elementwise(name: str, emit: Callable[[Any, Any], Any], result: LanesType | None = None) -> Any:
    """A function of one argument, from what emits its instructions."""

    def definition(typing: Any, values: Any) -> Any:
        return (result or values)(values), lambda _, builder, __, given: emit(builder, given[0])

    definition.__name__ = name
    return intrinsic(definition)


absolute = elementwise("absolute", lambda builder, x: _call(builder, "fabs", x))
sqrt = elementwise("sqrt", lambda builder, x: _call(builder, "sqrt", x))
#: Of numbers that are not negative. Unlike a true floor, it is one step on every processor.
floor = elementwise("floor", lambda b, x: b.sitofp(b.fptosi(x, vector_of(_INDEX)), x.type))
single = elementwise("single", lambda b, x: b.fptrunc(x, vector_of(ir.FloatType())), SINGLES)
double = elementwise("double", lambda b, x: b.fpext(x, vector_of(ir.DoubleType())), DOUBLES)


@intrinsic
def zeros(typing: Any, matrix: Any) -> Any:
    """In the matrix's precision."""
    kind = LanesType(matrix.dtype)
    return kind(matrix), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    kind = _common(a, b) or SINGLES

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (a, b), strict=True)
        return builder.select(values[0], *(_as_lanes(context, builder, *p, kind) for p in pairs))

    return kind(mask, a, b), lower


@intrinsic
def clip(typing: Any, lanes: Any, low: Any, high: Any) -> Any:
    """What is not a number becomes ``low``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = values[0]
        for sign, value, kind in zip("><", values[1:], (low, high), strict=True):
            bound = _as_lanes(context, builder, value, kind, lanes)
            found = builder.select(builder.fcmp_ordered(sign, found, bound), found, bound)
        return found

    return lanes(lanes, low, high), lower


def _part(builder: Any, vector: Any, start: int, count: int) -> Any:
    places = ir.VectorType(_INDEX, count)([*range(start, start + count)])
    return builder.shuffle_vector(vector, vector, places)


def summed(builder: Any, vector: Any) -> Any:
    while half := vector.type.count // 2:
        vector = builder.fadd(_part(builder, vector, 0, half), _part(builder, vector, half, half))
    return builder.extract_element(vector, _INDEX(0))


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, summed(builder, values[0]), lanes.dtype, types.float64)

    return types.float64(lanes), lower


def address(context: Any, builder: Any, kind: Any, value: Any, row: Any, column: Any) -> Any:
    assert (kind.ndim, kind.layout) == (2, "C"), kind
    matrix = context.make_array(kind)(context, builder, value)
    start = builder.mul(row, builder.extract_value(matrix.shape, 1))
    return builder.gep(matrix.data, [builder.add(start, column)])


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    row, column = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    first = address(context, builder, kind, values[0], row, column)
    return builder.bitcast(first, context.get_value_type(LanesType(kind.dtype)).as_pointer())


@intrinsic
def load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """``matrix[row, column : column + LANES]``"""
    kind = LanesType(matrix.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature, values)
        return builder.load(pointer, align=4, typ=context.get_value_type(kind))

    return kind(matrix, row, column), lower


def _writer(name: str, adds: bool) -> Any:
    def definition(typing: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
        kind = LanesType(matrix.dtype)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointer = _pointer(context, builder, signature, values)
            value = _as_lanes(context, builder, values[3], lanes, kind)
            if adds:
                value = builder.fadd(builder.load(pointer, align=4, typ=value.type), value)
            builder.store(value, pointer, align=4)

        return (types.void(matrix, row, column, lanes), lower) if _common(kind, lanes) else None

    definition.__name__ = name
    return intrinsic(definition)


#: ``matrix[row, column : column + LANES] = lanes``, and the same with ``+=``.
store, add_to = _writer("store", adds=False), _writer("add_to", adds=True)


def _each_lane(builder: Any, indices: Any, fetch: Callable[[Any], Any]) -> Any:
    found = ir.VectorType(ir.FloatType(), indices.type.count)(ir.Undefined)
    for lane in map(_INDEX, range(indices.type.count)):
        found = builder.insert_element(found, fetch(builder.extract_element(indices, lane)), lane)
    return found


@intrinsic
def pick(typing: Any, table: Any, places: Any) -> Any:
    """``table[places]``, for whole numbers below `LANES`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        indices = builder.fptosi(values[1], vector_of(_INDEX))
        if register_width() == LANES:
            return _each_lane(builder, indices, partial(builder.extract_element, values[0]))
        # One instruction picks from one register, so each half looks in both halves.
        half, found = LANES // 2, []
        tables = [_part(builder, values[0], start, half) for start in (0, half)]
        for own in (_part(builder, indices, start, half) for start in (0, half)):
            last = own.type([half - 1] * half)
            low, high = (
                _each_lane(builder, builder.and_(own, last), partial(builder.extract_element, one))
                for one in tables
            )
            found.append(builder.select(builder.icmp_signed(">", own, last), high, low))
        return builder.shuffle_vector(*found, vector_of(_INDEX)([*range(LANES)]))

    return SINGLES(SINGLES, SINGLES), lower


@intrinsic
def gather(typing: Any, matrix: Any, row: Any, places: Any) -> Any:
    """``matrix[row, places]``, in single precision. The caller keeps the places inside the row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, matrix, values[0], values[1], values[1].type(0))
        indices = builder.fptosi(values[2], vector_of(_INDEX))
        return _each_lane(builder, indices, lambda at: builder.load(builder.gep(first, [at])))

    return SINGLES(matrix, types.intp, SINGLES), lower
