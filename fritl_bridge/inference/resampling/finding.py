"""What the bootstrap keeps of one resample's result."""

from typing import Any, NamedTuple

from fritl_bridge.graph.named import EDGE_TYPES, FORMS
from fritl_bridge.result import Result


class FoundEdge(NamedTuple):
    source: str
    target: str
    type: str
    direct: bool
    effect: float | None
    lag: int = 0
    form: str = "linear"
    #: The run's own interval for the effect, with the standard errors of the whole table.
    low: float | None = None
    high: float | None = None


class Finding(NamedTuple):
    edges: tuple[FoundEdge, ...]
    #: The children of each latent.
    latents: tuple[tuple[str, ...], ...] = ()
    warnings: tuple[str, ...] = ()
    #: The software where it ran, as (name, version) pairs.
    versions: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, result: Result, fraction: float = 1.0) -> "Finding":
        """``fraction`` is the share of the table's rows that the run had."""
        # Imported late, since it brings the compiler.
        from fritl_bridge.inference.direct import edge_intervals

        spans = edge_intervals(result, result.model, result.data, fraction**0.5)
        edges = (
            FoundEdge(
                e.source, e.target, e.type, e.direct, e.effect, e.lag, e.form, *spans.get(e, ())
            )
            for e in result.edges
        )
        latents = (latent.children for latent in result.latents)
        return cls(
            tuple(edges), tuple(latents), tuple(result.warnings), tuple(result.versions.items())
        )

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Finding":
        """The inverse of ``_asdict``. Raises KeyError, TypeError or ValueError on anything else."""
        edges = tuple(
            FoundEdge(a, b, kind, bool(direct), None if size is None else float(size), *rest)
            for a, b, kind, direct, size, *rest in content["edges"]
        )
        latents = tuple(map(tuple, content["latents"]))
        for edge in edges:
            check_edge(edge.source, edge.target, edge.type, edge.lag)
            if edge[-2:] != (None, None) and not float(edge[-2]) <= float(edge[-1]):  # type: ignore[arg-type]
                raise ValueError("an interval's ends are out of order")
            if edge.form not in FORMS:
                raise ValueError(f"unknown form {edge.form}")
        versions = tuple((str(name), str(version)) for name, version in content["versions"])
        return cls(edges, latents, tuple(map(str, content["warnings"])), versions)

    def names(self) -> set[str]:
        groups = (*self.latents, *(edge[:2] for edge in self.edges))
        return {name for group in groups for name in group}


def check_edge(source: str, target: str, kind: str, lag: int) -> None:
    """Raises ValueError for what no graph can have."""
    possible = kind == "-->" if lag else kind in EDGE_TYPES and source != target
    if not possible or not isinstance(lag, int) or lag < 0:
        raise ValueError(f"impossible edge {source} {kind} {target} at lag {lag}")
