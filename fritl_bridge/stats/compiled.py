"""How the hot loops are compiled.

Most work in arrays that their callers provide, and allocate nothing. That keeps them quick to
compile, which the first run after an install waits for.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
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


class _CheckedCode(CompileResultCacheImpl):
    """With a checksum, since damaged machine code would crash the process or give wrong numbers."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(compiled))
        return hashlib.sha256(code).digest(), code

    def rebuild(self, context: Any, saved: tuple[bytes, bytes]) -> Any:
        checksum, code = saved
        if hashlib.sha256(code).digest() != checksum:
            return None
        return super().rebuild(context, pickle.loads(code))


class _Cache(FunctionCache):
    """A cache that cannot be read or written costs only the time to compile."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _entry(function: Function, options: dict[str, Any]) -> Function:
    # numba names its cache after this, and by itself notices changes to the function's file only.
    function.__qualname__ += f"_{_sources_digest()}"
    dispatcher = njit(**options)(function)
    # Raised where no folder can be written.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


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


def try_compiler() -> str | None:
    """Compile and run a small function. Returns the folder that kept its code, if one did."""

    def double(number: int) -> int:
        return 2 * number

    first: Any = compiled(double)
    first(1)
    # A second dispatcher of the same function can get its code only from the disk.
    second: Any = njit(double)
    second._cache = first._cache
    second(1)
    return str(first.stats.cache_path) if second.stats.cache_hits else None
