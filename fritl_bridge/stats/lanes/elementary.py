"""The exponential and the logarithm of `Lanes`, to single precision.

Each splits off a power of two by way of the number's bits, and takes the rest from a polynomial.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.lanes.vectors import SINGLES, elementwise, vector_of

_SINGLES, _INTEGERS = vector_of(ir.FloatType()), vector_of(ir.IntType(32))


def _powers(function: Callable[[Floats], Floats], degree: int, *ends: float) -> list[float]:
    """Of ``function(x) / x``, so that zero comes out exact."""
    series = Chebyshev.interpolate(lambda x: function(x) / x, degree, ends)
    return [*map(float, series.convert(kind=Polynomial).coef)]


_EXP2 = _powers(lambda x: np.exp2(x) - 1, 5, -0.5, 0.5)
_LOG1P = _powers(np.log1p, 7, 0.5**0.5 - 1, 2**0.5 - 1)


def _all(kind: Any, value: float) -> Any:
    return kind([value] * kind.count)


def _polynomial(builder: Any, x: Any, powers: list[float]) -> Any:
    found = _all(_SINGLES, powers[-1])
    for coefficient in powers[-2::-1]:
        found = builder.fadd(builder.fmul(found, x), _all(_SINGLES, coefficient))
    return found


def _exp(builder: Any, x: Any) -> Any:
    exponent = builder.fmul(x, _all(_SINGLES, 1 / math.log(2)))
    # Beside so large a number the fraction is rounded away, on any processor.
    large = _all(_SINGLES, 1.5 * 2**23)
    whole = builder.fsub(builder.fadd(exponent, large), large)
    rest = _polynomial(builder, builder.fsub(exponent, whole), [1.0, *_EXP2])
    shift = builder.shl(builder.fptosi(whole, _INTEGERS), _all(_INTEGERS, 23))
    return builder.bitcast(builder.add(builder.bitcast(rest, _INTEGERS), shift), _SINGLES)


def _log(builder: Any, x: Any) -> Any:
    is_double = x.type != _SINGLES
    size, digits = (8, 52) if is_double else (4, 23)
    integers = vector_of(ir.IntType(8 * size))
    root_half = int(np.array(0.5**0.5, f"f{size}").view(f"i{size}"))
    bits = builder.bitcast(x, integers)
    whole = builder.ashr(builder.sub(bits, _all(integers, root_half)), _all(integers, digits))
    rest = builder.bitcast(builder.sub(bits, builder.shl(whole, _all(integers, digits))), x.type)
    if is_double:
        whole, rest = builder.trunc(whole, _INTEGERS), builder.fptrunc(rest, _SINGLES)
    near = _polynomial(builder, builder.fsub(rest, _all(_SINGLES, 1.0)), [0.0, *_LOG1P])
    far = builder.fmul(builder.sitofp(whole, _SINGLES), _all(_SINGLES, math.log(2)))
    return builder.fadd(near, far)


#: Of single precision, between -87 and 87.
exp = elementwise("exp", _exp)
#: Of either precision, finite and above zero.
log = elementwise("log", _log, SINGLES)
