"""What a bootstrap returns."""

import json
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from fritl_bridge.base.atomic import AnyPath, check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import read_text
from fritl_bridge.base.wording import counted
from fritl_bridge.export import registry
from fritl_bridge.export.look import USUAL_LOOK, Look
from fritl_bridge.export.losses import warn
from fritl_bridge.export.names import for_excel, guarded, warn_of_guards
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.graph.named import edge_text
from fritl_bridge.inference.resampling import checkpoint
from fritl_bridge.inference.resampling.consensus import consensus_edges, consensus_latents
from fritl_bridge.inference.resampling.finding import check_edge
from fritl_bridge.inference.resampling.tally import EdgeFrequency, GroupFrequency
from fritl_bridge.result import Graph

FORMAT = 2
#: The printed summary leaves out what is rarer than this.
SHOWN_FREQUENCY = 0.1

_EDGE_KEYS = ("from", "to", *EdgeFrequency._fields[2:])


@dataclass(frozen=True, repr=False)
class Bootstrap:
    """How often each edge and confounder appeared, as a share of the resamples that succeeded.

    Attributes
    ----------
    variables : tuple of str
    resamples : int
        How many ran, the failed ones included.
    edges : tuple
        One for each ``source``, ``target``, ``type`` and ``lag``, with its ``frequency``. Over
        the resamples that had it, ``effect`` is the median, ``effect_low`` and ``effect_high``
        bound the 95% interval, and ``direct`` and ``curved`` are the shares that found it so.
    confounded : tuple
        Pairs of ``variables``, and the ``frequency`` with which they shared a hidden cause.
    latent_groups : tuple
        Sets of three or more ``variables``, and the ``frequency`` of one latent over them all.
    failures : dict
        The error of each resample that failed, by its number.
    settings : dict
        Keyword arguments of `bootstrap` that repeat the run.
    versions : dict
    data : dict
        The number of ``rows``, ``rows_per_resample`` and ``rows_per_block``, and their origin.
    warnings : tuple of str
    partial : bool
        Whether the time limit stopped the run before its last resample.
    """

    variables: tuple[str, ...]
    resamples: int
    edges: tuple[EdgeFrequency, ...] = ()
    confounded: tuple[GroupFrequency, ...] = ()
    latent_groups: tuple[GroupFrequency, ...] = ()
    failures: dict[int, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    partial: bool = False

    @property
    def failed(self) -> int:
        """How many resamples raised an error."""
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
        return frame.astype({**dict.fromkeys(frame.columns[3:], float), "lag": int})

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
        if content.get("format") not in range(1, FORMAT + 1):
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

    @classmethod
    def load(cls, path: AnyPath) -> "Bootstrap":
        """Read a bootstrap that was saved as JSON, or the finished resamples of a checkpoint."""
        if (found := read_bootstrap(path)) is None:
            raise InputError(f"{path} is not a saved bootstrap. Write one with `fritl bootstrap`.")
        return found

    def save(
        self,
        path: AnyPath,
        format: str | None = None,
        threshold: float = 0.5,
        *,
        effects: bool = False,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
    ) -> None:
        """Write the frequencies as text, JSON or CSV, or the consensus in any graph format.

        ``effects``, ``size`` and ``dpi`` are for pictures, as in `Graph.save`.
        """
        format, look = format or registry.format_for(path), Look(effects, size, dpi)
        registry.check_look(look, [format])
        check_writable(path, self.data.get("files", ()))
        write_atomically(path, render(self, format, threshold, look))

    def __str__(self) -> str:
        return _describe(self, 0.5)

    def __repr__(self) -> str:
        return str(self)


def read_bootstrap(path: AnyPath) -> Bootstrap | None:
    """What a saved bootstrap or a checkpoint holds; None for any other file."""
    text = read_text(Path(path).expanduser())
    if checkpoint.header(text.partition("\n")[0]):
        found = Bootstrap(**checkpoint.read(text, path))
        # The run that wrote it may never have come to give them.
        for message in found.warnings:
            warn(message)
        return found
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return None
    is_bootstrap = isinstance(content, dict) and "resamples" in content
    return Bootstrap.from_dict(content) if is_bootstrap else None


def check_threshold(threshold: Any) -> None:
    if not isinstance(threshold, Real) or not 0 < float(threshold) <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}.")


def render(summary: Bootstrap, format: str, threshold: float, look: Look = USUAL_LOOK) -> bytes:
    if format == "text":
        text = f"{_describe(summary, threshold)}\n"
    elif format == "json":
        text = f"{json.dumps(summary.to_dict(), indent=2)}\n"
    elif format == "csv":
        frame = summary.to_frame()
        warn_of_guards(dict.fromkeys([*frame["from"], *frame["to"]]))
        frame[["from", "to"]] = frame[["from", "to"]].map(guarded)
        text = for_excel(frame.to_csv(index=False, lineterminator="\n"))
    else:
        return registry.render(summary.consensus(threshold), format, summary.to_dict(), look)
    return text.encode(errors="backslashreplace")


def _edge(content: dict[str, Any], variables: tuple[str, ...]) -> EdgeFrequency:
    # Format 1 has neither of these.
    content = {"lag": 0, "curved": 0, **content}
    source, target, kind, frequency, direct, *effects, lag, curved = map(
        content.__getitem__, _EDGE_KEYS
    )
    check_edge(source, target, kind, lag)
    if not {source, target} <= set(variables) or not 0 <= frequency <= 1:
        raise ValueError(f"bad names or frequency for {source, target}")
    median, low, high = (None if size is None else float(size) for size in effects)
    return EdgeFrequency(
        source, target, kind, float(frequency), float(direct), median, low, high, lag, float(curved)
    )


def _group(content: dict[str, Any], variables: tuple[str, ...]) -> GroupFrequency:
    names, frequency = tuple(content["variables"]), float(content["frequency"])
    if not 2 <= len(names) == len(set(names) & set(variables)) or not 0 <= frequency <= 1:
        raise ValueError(f"bad names or frequency for {names}")
    return GroupFrequency(names, frequency)


def _describe(summary: Bootstrap, threshold: float) -> str:
    size = ""
    if {"rows", "rows_per_resample"} <= summary.data.keys():
        size = f", each of {summary.data['rows_per_resample']} of the {summary.data['rows']} rows"
    if summary.data.get("rows_per_block", 1) != 1:
        size += f", in blocks of {summary.data['rows_per_block']}"
    lines = [f"Bootstrap: {counted(summary.resamples, 'resample')}{size}; {summary.failed} failed"]
    if summary.partial:
        lines.append("PARTIAL: the time limit stopped it early.")
    floor = min(SHOWN_FREQUENCY, threshold)
    edges = [
        (edge_text(e.source, e.type, e.target, e.lag), f"{e.frequency:.0%}", _effect(e))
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
    agreed = [edge_text(edge.source, edge.type, edge.target, edge.lag) for edge in graph.edges]
    agreed += [f"latent {latent.name} --> {', '.join(latent.children)}" for latent in graph.latents]
    lines += [
        "",
        f"Consensus at {threshold:.0%}",
        *(f"  {line}" for line in agreed or ["no edges"]),
    ]
    return "\n".join(lines)


def _effect(edge: EdgeFrequency) -> str:
    text = "" if edge.effect is None else f"{edge.effect: .3g}"
    if edge.effect_low is not None and edge.effect_high is not None:
        text += f" ({edge.effect_low:.3g} to {edge.effect_high:.3g})"
    return f"{text} curved" if edge.curved > 0.5 else text
