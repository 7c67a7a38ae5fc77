"""The file formats by name. Each writer is imported on first use, which keeps `--help` instant."""

from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fritl_bridge.base.errors import InputError

if TYPE_CHECKING:
    from fritl_bridge.result import Graph


@dataclass(frozen=True)
class _Format:
    suffixes: tuple[str, ...]
    #: ``module:function`` taking a NamedGraph, for the formats that hold only a graph.
    writer: str | None = None
    binary: bool = False


_FORMATS = {
    "text": _Format((".txt",)),
    "json": _Format((".json",)),
    "html": _Format((".html", ".htm")),
    "svg": _Format((".svg",), "export.plotting.files:svg"),
    "png": _Format((".png",), "export.plotting.files:png", binary=True),
    "pdf": _Format((".pdf",), "export.plotting.files:pdf", binary=True),
    "csv": _Format((".csv",), "export.edge_table:render"),
    "tetrad": _Format((".tetrad", ".tetrad.txt"), "export.tetrad_text:render"),
    "tetrad-json": _Format((".tetrad.json",), "export.tetrad_graph:render_json"),
    "amat": _Format((".amat", ".amat.csv"), "export.amat:render"),
    "causal-learn": _Format((".causal-learn.txt",), "export.causal_learn:render"),
    "dot": _Format((".dot", ".gv"), "export.dot:render"),
    "graphml": _Format((".graphml",), "export.networkx_graph:render_graphml"),
    "dagitty": _Format((".dagitty",), "export.dagitty:render"),
    "rds": _Format((".rds",), "export.r_objects:rds_bytes", binary=True),
}

FORMATS = tuple(_FORMATS)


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


def render(graph: "Graph", format: str, bootstrap: dict[str, Any] | None = None) -> bytes:
    """The content of a file. ``bootstrap``, a bootstrap's ``to_dict()``, goes into the report."""
    content: str | bytes
    if writer := _entry(format).writer:
        _load("export.losses:warn_if_partial")(graph)
        content = _load(writer)(graph)
    elif format == "json":
        content = _load("export.result_json:dumps")(graph.to_dict())
    elif format == "html":
        content = _load("export.report.page:render")(graph.to_dict(), bootstrap)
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
    return getattr(import_module(f"fritl_bridge.{module}"), function)
