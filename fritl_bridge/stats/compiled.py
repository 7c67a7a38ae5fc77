"""How the hot loops are compiled.

Most work in arrays that their callers provide, and allocate nothing. That keeps them quick to
compile, which the first run after an install waits for.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def if_offered(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that this version has. They only save time."""
    known = getattr(getattr(njit(lambda: None), "targetdescr", None), "options", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_ENTRY = {**_OPTIONS, "nogil": True, **if_offered(no_cfunc_wrapper=True)}
_NO_REFERENCE_COUNTS = if_offered(_nrt=False)

#: The functions that another process was asked to compile, and the thread that waits for it.
HELPERS: dict[Any, Thread] = {}


@cache
def _sources_digest() -> str:
    """Of the folders from which compiled code takes constants and subroutines."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    for folder in ("stats", "model"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _entry(function: Function, options: dict[str, Any]) -> Function:
    # numba names its cache after this, and by itself notices changes to the function's file only.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, njit(**options)(function))


def compiled(function: Function) -> Function:
    """For calls from Python. Compiles on the first, and keeps the code wherever it can write."""
    return _entry(function, {**_ENTRY, **_NO_REFERENCE_COUNTS})


def allocating(function: Function) -> Function:
    """As `compiled`, for plain loops that make their own arrays. Sums may be reordered."""
    return _entry(function, {**_ENTRY, "fastmath": {"contract", "reassoc", "arcp"}})


def subroutine(function: Function) -> Function:
    """For calls from compiled code only."""
    return cast(Function, register_jitable(**_OPTIONS, **_NO_REFERENCE_COUNTS)(function))


def inlined(function: Function) -> Function:
    """A `subroutine` for the innermost loops, where a call would cost more than the work."""
    options = {**_OPTIONS, **_NO_REFERENCE_COUNTS, "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


def is_missing(function: Any) -> bool:
    """Whether a `compiled` function has a folder to keep its code in, but no code yet."""
    if getattr(function, "signatures", True) or not (folder := function.stats.cache_path):
        return False
    return not any(Path(folder).glob(f"*{function.__qualname__}*.nbc"))


def ready(function: Function) -> Function:
    """The same, once the helper that may be compiling it is done with it."""
    helper = HELPERS.get(function)
    while helper and helper.is_alive() and is_missing(function):
        helper.join(0.05)
    return function
