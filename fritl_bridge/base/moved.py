"""Modules under the names that they had in earlier releases, which old pickles ask for."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PACKAGE = "fritl_bridge"

#: The old and the present name of each module that defines a class which users can get hold of.
MOVED = {
    "comparison": "engines.comparison",
    "comparison.origins": "engines.comparison.origins",
    "comparison.report": "engines.comparison.report",
    "errors": "base.errors",
    "metrics": "graph.metrics",
    "resampling": "inference.resampling",
    "resampling.summary": "inference.resampling.summary",
    "resampling.tally": "inference.resampling.tally",
}
_PRESENT_NAMES = {f"{PACKAGE}.{old}": f"{PACKAGE}.{new}" for old, new in MOVED.items()}


class _OldNames(MetaPathFinder, Loader):
    """Gives each old name a module that looks everything up in the present one."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self, is_package=True) if fullname in _PRESENT_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        present = import_module(_PRESENT_NAMES[module.__name__])
        vars(module)["__getattr__"] = lambda name: getattr(present, name)


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
