"""The compiled kernels that the package's build leaves in it, and which of them fit this machine.

Numba's own cache holds for one path, one time of modification and one model of processor. These
files hold wherever the sources, the compiler and the level of instructions are the same.
"""

import hashlib
import pickle
import platform
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

SHIPPED = Path(__file__).with_name("shipped")

#: LLVM's name for what every processor of an architecture can run. On Arm that includes vectors.
BASELINE = "generic"
_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
_X86_LEVELS = {"x86-64-v4": _V4, "x86-64-v3": _V3}


def all_levels() -> list[str]:
    """Of this architecture, the fastest first."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return [*(_X86_LEVELS if is_x86 else ()), BASELINE]


def supported_levels() -> list[str]:
    """Those that this processor can run, the fastest first."""
    try:
        features = {name for name, present in binding.get_host_cpu_features().items() if present}
    except RuntimeError:
        return [BASELINE]
    return [level for level in all_levels() if _X86_LEVELS.get(level, set()) <= features]


def folder_of(level: str) -> Path:
    python = EXTENSION_SUFFIXES[0], platform.python_version_tuple()[:2], platform.machine()
    return SHIPPED / f"{level}-{_short_hash((python, numba.__version__, llvmlite.__version__))}"


@cache
def level_in_use() -> str | None:
    """The best that was shipped for this Python and Numba, unless NUMBA_CPU_NAME names another."""
    wanted = numba.config.CPU_NAME
    levels = [wanted] if wanted else supported_levels()
    return next((level for level in levels if folder_of(level).is_dir()), None)


def file_name(function: Any, signature: Any) -> str:
    """The function's qualified name must stand for all the sources of its code."""
    module = function.__module__.rpartition(".")[2]
    identity = function.__module__, function.__qualname__, signature
    return f"{module}.{function.__name__}-{_short_hash(identity)}"


def load_shipped(function: Any, signature: Any, context: Any) -> Any:
    """None if there is no such code, or it is damaged."""
    if (level := level_in_use()) is None:
        return None
    try:
        return unpack((folder_of(level) / file_name(function, signature)).read_bytes(), context)
    except OSError:
        return None


def pack(compiled: Any) -> bytes:
    """With a checksum, since damaged machine code would crash the process or give wrong numbers."""
    content: bytes = dumps(compiled._reduce())
    return hashlib.sha256(content).digest() + content


def unpack(packed: bytes, context: Any) -> Any:
    checksum, content = packed[:32], packed[32:]
    if hashlib.sha256(content).digest() != checksum:
        return None
    # Numba would first import all that it can compile, which takes longer than a small fit.
    rtsys.initialize(context)
    return CompileResult._rebuild(context, *pickle.loads(content))


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
