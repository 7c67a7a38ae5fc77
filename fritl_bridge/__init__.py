"""Causal discovery with unmeasured confounders, for linear non-Gaussian data.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fritl_bridge.comparison import compare_fci
    from fritl_bridge.errors import FritlWarning, InputError, MissingRuntimeError
    from fritl_bridge.estimator import FRITL
    from fritl_bridge.graph.knowledge import Knowledge
    from fritl_bridge.metrics import score
    from fritl_bridge.pipeline import fritl
    from fritl_bridge.resampling import bootstrap
    from fritl_bridge.result import Graph, Result, load
    from fritl_bridge.simulation import simulate
    from fritl_bridge.stats.independence import independence_test

__all__ = [
    "FRITL",
    "FritlWarning",
    "Graph",
    "InputError",
    "Knowledge",
    "MissingRuntimeError",
    "Result",
    "bootstrap",
    "compare_fci",
    "fritl",
    "independence_test",
    "load",
    "score",
    "simulate",
]

# Loaded on first use, so that importing the package and `fritl --help` stay instant.
_HOMES = {
    "FRITL": "estimator",
    "FritlWarning": "errors",
    "Graph": "result",
    "InputError": "errors",
    "Knowledge": "graph.knowledge",
    "MissingRuntimeError": "errors",
    "Result": "result",
    "bootstrap": "resampling",
    "compare_fci": "comparison",
    "fritl": "pipeline",
    "independence_test": "stats.independence",
    "load": "result",
    "score": "metrics",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("fritl_bridge.version").VERSION
    if name not in _HOMES:
        raise AttributeError(f"module 'fritl_bridge' has no attribute {name!r}")
    return getattr(import_module(f"fritl_bridge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
