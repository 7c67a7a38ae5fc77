"""What a run returns."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fritl_bridge.graph.named import Change, NamedGraph


@dataclass(frozen=True)
class Graph(NamedGraph):
    """Measured variables, the edges between them, and explicit latents."""

    def to_dict(self) -> dict[str, Any]:
        edges = [asdict(edge) for edge in self.edges]
        content = {
            "format": 1,
            "variables": self.variables,
            "edges": [{"from": e.pop("source"), "to": e.pop("target"), **e} for e in edges],
            "latents": [asdict(latent) for latent in self.latents],
        }
        return dict(json.loads(json.dumps(content)))


@dataclass(frozen=True)
class Result(Graph):
    """The final graph, with the record of how it was reached."""

    #: The graph after each stage that finished, in order.
    stages: dict[str, Graph] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()
    #: Keyword arguments of `fritl` that repeat the run, the seed among them.
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    #: The number of ``rows``, and where the table came from.
    data: dict[str, Any] = field(default_factory=dict)
    #: The assumption checks; empty unless the refine stage ran.
    diagnostics: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: Whether the time limit stopped the run before its last stage.
    partial: bool = False

    def to_dict(self) -> dict[str, Any]:
        record = {
            "stages": {name: graph.to_dict() for name, graph in self.stages.items()},
            "changes": [asdict(change) for change in self.changes],
            "settings": self.settings,
            "versions": self.versions,
            "data": self.data,
            "diagnostics": self.diagnostics,
            "warnings": self.warnings,
            "partial": self.partial,
        }
        return {**super().to_dict(), **json.loads(json.dumps(record))}


def load(path: str | Path) -> Result:
    raise NotImplementedError
