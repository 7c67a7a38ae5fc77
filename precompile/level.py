"""Compile for the level that NUMBA_CPU_NAME names.

The argument is a file of the signatures to compile. If there is none yet, the samples find them.
"""

import pickle
import sys
from importlib import import_module
from pathlib import Path

import numba

from fritl_bridge.stats import machine_code
from fritl_bridge.stats.compiled import KERNELS
from precompile import samples


def record(path: Path) -> None:
    samples.run()
    modules = [name for name in sys.modules if name.startswith("fritl_bridge.")]
    signatures = {(k.__module__, k.__qualname__): k.signatures for k in KERNELS}
    path.write_bytes(pickle.dumps((modules, signatures)))


def repeat(path: Path) -> None:
    modules, signatures = pickle.loads(path.read_bytes())
    for name in modules:
        import_module(name)
    for kernel in KERNELS:
        for signature in signatures[kernel.__module__, kernel.__qualname__]:
            kernel.compile(signature)


def save(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    outdated = set(folder.iterdir())
    for kernel in KERNELS:
        for signature, compiled in kernel.overloads.items():
            path = folder / machine_code.file_name(kernel, signature)
            # Code that holds an address of this process would crash any other.
            if signature in kernel.stats.cache_misses and not compiled.library.has_dynamic_globals:
                path.write_bytes(machine_code.pack(compiled))
            outdated.discard(path)
    for path in outdated:
        path.unlink()


if __name__ == "__main__":
    signatures = Path(sys.argv[1])
    (repeat if signatures.exists() else record)(signatures)
    save(machine_code.folder_of(numba.config.CPU_NAME))
