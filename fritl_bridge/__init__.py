"""Causal graphs and effects from tables with unmeasured confounders.

Start with `fritl`. The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fritl_bridge.base.memory import rare_collections
from fritl_bridge.base.moved import keep_old_names

if TYPE_CHECKING:
    from fritl_bridge.base.errors import FritlWarning, InputError, MissingRuntimeError
    from fritl_bridge.engines.comparison import Comparison, compare_fci
    from fritl_bridge.estimator import FRITL
    from fritl_bridge.graph.knowledge import Knowledge
    from fritl_bridge.graph.metrics import score
    from fritl_bridge.graph.named import Edge, Latent
    from fritl_bridge.inference.answer import TotalEffect
    from fritl_bridge.inference.checking import Verdict, check
    from fritl_bridge.inference.questions import Answer, Experiment, Question
    from fritl_bridge.inference.resampling import Bootstrap, bootstrap
    from fritl_bridge.pipeline import fritl
    from fritl_bridge.result import Graph, Result, load
    from fritl_bridge.simulation.linear import simulate
    from fritl_bridge.stats.independence import independence_test

__all__ = [
    "FRITL",
    "Answer",
    "Bootstrap",
    "Comparison",
    "Edge",
    "Experiment",
    "FritlWarning",
    "Graph",
    "InputError",
    "Knowledge",
    "Latent",
    "MissingRuntimeError",
    "Question",
    "Result",
    "TotalEffect",
    "Verdict",
    "bootstrap",
    "check",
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
    "Answer": "inference.questions",
    "Bootstrap": "inference.resampling",
    "Comparison": "engines.comparison",
    "Edge": "graph.named",
    "Experiment": "inference.questions",
    "FritlWarning": "base.errors",
    "Graph": "result",
    "InputError": "base.errors",
    "Knowledge": "graph.knowledge",
    "Latent": "graph.named",
    "MissingRuntimeError": "base.errors",
    "Question": "inference.questions",
    "Result": "result",
    "TotalEffect": "inference.answer",
    "Verdict": "inference.checking",
    "bootstrap": "inference.resampling",
    "check": "inference.checking",
    "compare_fci": "engines.comparison",
    "fritl": "pipeline",
    "independence_test": "stats.independence",
    "load": "result",
    "score": "graph.metrics",
    "simulate": "simulation.linear",
}

keep_old_names()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("fritl_bridge.base.version").VERSION
    if name not in _HOMES:
        raise AttributeError(f"module 'fritl_bridge' has no attribute {name!r}")
    with rare_collections():
        return getattr(import_module(f"fritl_bridge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
