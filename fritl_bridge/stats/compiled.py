"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from fritl_bridge.base.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp"},
    # Otherwise a callee exists in two differently rounded copies, and the run that compiles
    # calls another one than the runs that load the cache.
    "forceinline": True,
}


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first call, and keep the result on disk wherever a folder is writable."""
    try:
        return cast(Function, njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS, **options)(function))


def compiled_in_place(function: Function) -> Function:
    """For loops that allocate nothing: their array views then skip reference counting."""
    return compiled(function, _nrt=False)


@compiled_in_place
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
