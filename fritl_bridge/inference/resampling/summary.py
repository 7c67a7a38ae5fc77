"""What a bootstrap returns."""

import json
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd

from fritl_bridge.base.atomic import AnyPath, check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted
from fritl_bridge.export import registry
from fritl_bridge.export.names import guarded, warn_of_guards
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.graph.named import EDGE_TYPES
from fritl_bridge.inference.resampling.consensus import consensus_edges, consensus_latents
from fritl_bridge.inference.resampling.tally import EdgeFrequency, GroupFrequency
from fritl_bridge.result import Graph

FORMAT = 1
#: The printed summary leaves out what is rarer than this.
SHOWN_FREQUENCY = 0.1

_EDGE_KEYS = ("from", "to", *EdgeFrequency._fields[2:])


@dataclass(frozen=True, repr=False)
class Bootstrap:
    """How often each edge and confounder appeared, as a share of the resamples that succeeded."""

    variables: tuple[str, ...]
    #: How many ran, the failed ones included.
    resamples: int
    edges: tuple[EdgeFrequency, ...] = ()
    confounded: tuple[GroupFrequency, ...] = ()
    #: Sets of three or more variables, and how often they all shared one latent.
    latent_groups: tuple[GroupFrequency, ...] = ()
    #: The error of each resample that failed, by its number.
    failures: dict[int, str] = field(default_factory=dict)
    #: Keyword arguments of `bootstrap` that repeat the run.
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    #: The number of ``rows`` and ``rows_per_resample``, and where the table came from.
    data: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: Whether the time limit stopped the run before its last resample.
    partial: bool = False

    @property
    def failed(self) -> int:
        return len(self.failures)

    def consensus(self, threshold: float = 0.5) -> Graph:
        """The edges and latents found in at least this share of the resamples.

        Where the resamples agree on an edge but not on its marks, it gets circles. So does the
        least frequent edge of a directed cycle.
        """
        check_threshold(threshold)
        known = Knowledge(**(self.settings.get("knowledge") or {}))
        later = known.constraints(self.variables, self.data.get("left_out", ())).later
        edges = consensus_edges(self.edges, self.variables, threshold, later)
        latents = consensus_latents(
            self.confounded, self.latent_groups, edges, self.variables, threshold
        )
        return Graph(self.variables, edges, latents)

    def to_frame(self) -> pd.DataFrame:
        """One row per kind of edge, then one of type "confounded" per confounded pair."""
        pairs = [EdgeFrequency(a, b, "confounded", share) for (a, b), share in self.confounded]
        frame = pd.DataFrame([*self.edges, *pairs], columns=_EDGE_KEYS).drop(columns="direct")
        return frame.astype(dict.fromkeys(frame.columns[3:], float))

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types. docs/bootstrap.md lists the keys."""
        content = {
            "format": FORMAT,
            "variables": self.variables,
            "resamples": self.resamples,
            "failed": self.failed,
            "edges": [dict(zip(_EDGE_KEYS, edge, strict=True)) for edge in self.edges],
            "confounded": [pair._asdict() for pair in self.confounded],
            "latent_groups": [group._asdict() for group in self.latent_groups],
            "failures": [{"resample": n, "error": error} for n, error in self.failures.items()],
            "settings": self.settings,
            "versions": self.versions,
            "data": self.data,
            "warnings": self.warnings,
            "partial": self.partial,
        }
        return dict(json.loads(json.dumps(content)))

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Bootstrap":
        """The inverse of `to_dict`."""
        if not isinstance(content, dict) or "resamples" not in content:
            raise InputError("This is not a saved bootstrap. Write one with `fritl bootstrap`.")
        if content.get("format") != FORMAT:
            raise InputError(
                f"This bootstrap is in format {content.get('format')!r}, and this version reads "
                f"format {FORMAT}. Upgrade fritl_bridge."
            )
        try:
            variables = tuple(map(str, content["variables"]))
            return cls(
                variables,
                int(content["resamples"]),
                tuple(_edge(edge, variables) for edge in content["edges"]),
                tuple(_group(pair, variables) for pair in content["confounded"]),
                tuple(_group(group, variables) for group in content["latent_groups"]),
                {int(item["resample"]): str(item["error"]) for item in content["failures"]},
                dict(content["settings"]),
                dict(content["versions"]),
                dict(content["data"]),
                tuple(map(str, content["warnings"])),
                bool(content["partial"]),
            )
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"The saved bootstrap is damaged ({error!r}).") from None

    def save(self, path: AnyPath, format: str | None = None, threshold: float = 0.5) -> None:
        """Write the frequencies as text, JSON or CSV, or the consensus in any graph format."""
        check_writable(path, self.data.get("files", ()))
        write_atomically(path, render(self, format or registry.format_for(path), threshold))

    def __str__(self) -> str:
        return _describe(self, 0.5)

    def __repr__(self) -> str:
        return str(self)


def check_threshold(threshold: Any) -> None:
    if not isinstance(threshold, Real) or not 0 < float(threshold) <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}.")


def render(summary: Bootstrap, format: str, threshold: float) -> bytes:
    if format == "text":
        text = f"{_describe(summary, threshold)}\n"
    elif format == "json":
        text = f"{json.dumps(summary.to_dict(), indent=2)}\n"
    elif format == "csv":
        frame = summary.to_frame()
        warn_of_guards(dict.fromkeys([*frame["from"], *frame["to"]]))
        frame[["from", "to"]] = frame[["from", "to"]].map(guarded)
        text = frame.to_csv(index=False, lineterminator="\n")
        # Without the byte-order mark, Excel reads accents in a legacy code page.
        text = text if text.isascii() else f"\ufeff{text}"
    else:
        return registry.render(summary.consensus(threshold), format, summary.to_dict())
    return text.encode(errors="backslashreplace")


def _edge(content: dict[str, Any], variables: tuple[str, ...]) -> EdgeFrequency:
    source, target, kind, frequency, direct, *effects = (content[key] for key in _EDGE_KEYS)
    _group({"variables": [source, target], "frequency": frequency}, variables)
    if kind not in EDGE_TYPES:
        raise ValueError(f"unknown edge type {kind}")
    sizes = [None if size is None else float(size) for size in effects]
    return EdgeFrequency(source, target, kind, float(frequency), float(direct), *sizes)


def _group(content: dict[str, Any], variables: tuple[str, ...]) -> GroupFrequency:
    names, frequency = tuple(content["variables"]), float(content["frequency"])
    if not 2 <= len(names) == len(set(names) & set(variables)) or not 0 <= frequency <= 1:
        raise ValueError(f"bad names or frequency for {names}")
    return GroupFrequency(names, frequency)


def _describe(summary: Bootstrap, threshold: float) -> str:
    size = ""
    if {"rows", "rows_per_resample"} <= summary.data.keys():
        size = f", each of {summary.data['rows_per_resample']} of the {summary.data['rows']} rows"
    lines = [f"Bootstrap: {counted(summary.resamples, 'resample')}{size}; {summary.failed} failed"]
    if summary.partial:
        lines.append("PARTIAL: the time limit stopped it early.")
    floor = min(SHOWN_FREQUENCY, threshold)
    edges = [
        (f"{e.source} {e.type} {e.target}", f"{e.frequency:.0%}", _effect(e))
        for e in summary.edges
        if e.frequency >= floor
    ]
    pairs = [(", ".join(pair), f"{share:.0%}", "") for pair, share in summary.confounded]
    pairs = pairs[: sum(pair.frequency >= floor for pair in summary.confounded)]
    width = max(len(row[0]) for row in [("Confounded", "", ""), *edges, *pairs])
    for title, rows in ((("Edge", "Effect (95% interval)"), edges), (("Confounded", ""), pairs)):
        if rows:
            table = [(title[0], "Found", title[1]), *rows]
            lines += ["", *(f"{a:<{width}}  {b:>5}  {c}".rstrip() for a, b, c in table)]
    if hidden := len(summary.edges) + len(summary.confounded) - len(edges) - len(pairs):
        lines += ["", f"{hidden} more, each under {floor:.0%}, are in the JSON and the CSV table."]
    graph = summary.consensus(threshold)
    agreed = [f"{edge.source} {edge.type} {edge.target}" for edge in graph.edges]
    agreed += [f"latent {latent.name} --> {', '.join(latent.children)}" for latent in graph.latents]
    lines += [
        "",
        f"Consensus at {threshold:.0%}",
        *(f"  {line}" for line in agreed or ["no edges"]),
    ]
    return "\n".join(lines)


def _effect(edge: EdgeFrequency) -> str:
    if edge.effect is None:
        return ""
    if edge.effect_low is None or edge.effect_high is None:
        return f"{edge.effect: .3g}"
    return f"{edge.effect: .3g} ({edge.effect_low:.3g} to {edge.effect_high:.3g})"
