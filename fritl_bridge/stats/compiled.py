"""How the hot loops are compiled.

Most work in arrays that their callers provide, and allocate nothing. That keeps them quick to
compile, which an install waits for.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.extending import register_jitable

from fritl_bridge.stats import machine_code

Function = TypeVar("Function", bound=Callable[..., Any])


def if_offered(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that this version has. They only save time."""
    known = getattr(getattr(njit(lambda: None), "targetdescr", None), "options", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_ENTRY = {**_OPTIONS, "nogil": True, **if_offered(no_cfunc_wrapper=True)}
_NO_REFERENCE_COUNTS = if_offered(_nrt=False)

_PACKAGE = Path(__file__).parent.parent
#: Any kernel may take constants and subroutines from these folders, and from its own.
_SHARED_FOLDERS = ("stats", "model")

#: Every function that `compiled` or `allocating` has made, for the build to ship.
KERNELS: list[Any] = []


@cache
def _digest(*folders: str) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _sources_digest() -> str:
    return _digest(*_SHARED_FOLDERS)


class _CheckedCode(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> bytes:
        return machine_code.pack(compiled)

    def rebuild(self, context: Any, saved: bytes) -> Any:
        return machine_code.unpack(saved, context)


class _Files(FunctionCache):
    _impl_class = _CheckedCode


class _Cache(NullCache):
    """Shipped code, or else Numba's files. Where those fail, it costs only the time to compile."""

    def __init__(self, function: Any) -> None:
        self._function = function

    @cached_property
    def _files(self) -> Any:
        """Made late, since that writes to the disk. Raises where no folder can be written."""
        return _Files(self._function)

    @property
    def cache_path(self) -> str | None:
        with suppress(RuntimeError, OSError):
            return str(self._files.cache_path)
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Unpickling a damaged file can raise anything.
        with suppress(Exception):
            if shipped := machine_code.load_shipped(self._function, signature, context):
                return shipped
        try:
            return self._files._load_overload(signature, context)
        except Exception:
            with suppress(RuntimeError, OSError):
                self._files.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._files.save_overload(signature, compiled)


def _entry(function: Function, options: dict[str, Any]) -> Function:
    # Kept code is named after this. By itself, numba notices changes to the function's file only.
    function.__qualname__ += f"_{_sources_digest()}"
    package, _, module = function.__module__.partition(".")
    if package == _PACKAGE.name and (folder := module.partition(".")[0]) not in _SHARED_FOLDERS:
        function.__qualname__ += f"_{_digest(folder)}"
    dispatcher = njit(**options)(function)
    dispatcher._cache = _Cache(function)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """For calls from Python. Code that was not shipped is compiled on the first, and kept."""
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
