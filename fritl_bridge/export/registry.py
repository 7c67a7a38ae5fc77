"""The file formats by name. Each writer is imported on first use, which keeps `--help` instant."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.look import USUAL_LOOK, Look


class Saveable(Protocol):
    """A NamedGraph that can print itself and give its JSON."""

    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class _Format:
    suffixes: tuple[str, ...]
    #: ``module:function`` in this package, for the formats that hold only a part of a result.
    writer: str | None = None
    binary: bool = False


_FORMATS = {
    "text": _Format((".txt",)),
    "json": _Format((".json",)),
    "html": _Format((".html", ".htm")),
    "svg": _Format((".svg",), "plotting.files:svg"),
    "png": _Format((".png",), "plotting.files:png", binary=True),
    "pdf": _Format((".pdf",), "plotting.files:pdf", binary=True),
    "csv": _Format((".csv",), "edge_table:render"),
    "edge-probabilities": _Format((".edge-probabilities.csv",), "probabilities:render_edges"),
    "confounding-probabilities": _Format(
        (".confounding-probabilities.csv",), "probabilities:render_confounding"
    ),
    "tetrad": _Format((".tetrad", ".tetrad.txt"), "tetrad_text:render"),
    "tetrad-json": _Format((".tetrad.json",), "tetrad_graph:render_json"),
    "amat": _Format((".amat", ".amat.csv"), "amat:render"),
    "causal-learn": _Format((".causal-learn.txt",), "causal_learn:render"),
    "dot": _Format((".dot", ".gv"), "dot:render"),
    "graphml": _Format((".graphml",), "networkx_graph:render_graphml"),
    "dagitty": _Format((".dagitty",), "dagitty:render"),
    "rds": _Format((".rds",), "r_objects:rds_bytes", binary=True),
}

FORMATS = tuple(_FORMATS)
PICTURES = ("svg", "png", "pdf")
PROBABILITIES = ("edge-probabilities", "confounding-probabilities")


def format_for(path: str | PathLike[str]) -> str:
    """The format that a file's name asks for. The longest matching ending wins."""
    name = Path(path).name
    endings = {suffix: key for key, entry in _FORMATS.items() for suffix in entry.suffixes}
    matches = [suffix for suffix in endings if name.lower().endswith(suffix)]
    if not matches:
        raise InputError(
            f"The name {name!r} does not say which format to write. End it with one of "
            f"{', '.join(entry.suffixes[0] for entry in _FORMATS.values())}, or give the format."
        )
    return endings[max(matches, key=len)]


def is_binary(format: str) -> bool:
    return _entry(format).binary


def check_look(look: Look, formats: Iterable[str]) -> None:
    if look != USUAL_LOOK and not set(formats) & set(PICTURES):
        raise InputError(f"effects, size and dpi are for pictures: {', '.join(PICTURES)}.")


def refuse_probabilities(formats: Iterable[str]) -> None:
    """For a bare graph or a bootstrap."""
    if asked := [format for format in formats if format in PROBABILITIES]:
        raise InputError(f"Only a run's result has {asked[0]}; a graph or a bootstrap has none.")


def render(
    graph: Saveable,
    format: str,
    bootstrap: dict[str, Any] | None = None,
    look: Look = USUAL_LOOK,
    **report: Any,
) -> bytes:
    """The content of a file. A bootstrap's ``to_dict()`` and ``report`` are for the report."""
    content: str | bytes
    if not hasattr(graph, "graphs"):
        refuse_probabilities([format])
    if writer := _entry(format).writer:
        _load("losses:warn_if_partial")(graph)
        content = _load(writer)(graph, look) if format in PICTURES else _load(writer)(graph)
    elif format == "json":
        content = _load("result_json:dumps")(graph.to_dict())
    elif format == "html":
        content = _load("report.page:render")(graph, bootstrap, **report)
    else:
        content = f"{graph}\n"
    # A file name that is not valid Unicode can reach the record; JSON reads this escape back.
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _entry(format: str) -> _Format:
    if format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}; got {format!r}.")
    return _FORMATS[format]


def _load(name: str) -> Any:
    module, function = name.split(":")
    return getattr(import_module(f"{__package__}.{module}"), function)
