"""What the bootstrap keeps of one resample's result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fritl_bridge.graph.named import EDGE_TYPES
from fritl_bridge.result import Result


class FoundEdge(NamedTuple):
    source: str
    target: str
    type: str
    direct: bool
    effect: float | None


class Finding(NamedTuple):
    edges: tuple[FoundEdge, ...]
    #: The children of each latent.
    latents: tuple[tuple[str, ...], ...] = ()
    warnings: tuple[str, ...] = ()
    #: The software where it ran, as (name, version) pairs.
    versions: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, result: Result) -> "Finding":
        edges = (FoundEdge(e.source, e.target, e.type, e.direct, e.effect) for e in result.edges)
        latents = (latent.children for latent in result.latents)
        return cls(
            tuple(edges), tuple(latents), tuple(result.warnings), tuple(result.versions.items())
        )

    @classmethod
    def from_json(cls, content: dict[str, Any], variables: Sequence[str]) -> "Finding":
        """The inverse of ``_asdict``. Raises KeyError, TypeError or ValueError on anything else."""
        edges = tuple(
            FoundEdge(source, target, kind, bool(direct), None if size is None else float(size))
            for source, target, kind, direct, size in content["edges"]
        )
        latents = tuple(map(tuple, content["latents"]))
        named = {name for group in (*latents, *(edge[:2] for edge in edges)) for name in group}
        if named - set(variables) or any(edge.type not in EDGE_TYPES for edge in edges):
            raise ValueError("not a graph over these variables")
        versions = tuple((str(name), str(version)) for name, version in content["versions"])
        return cls(edges, latents, tuple(map(str, content["warnings"])), versions)
