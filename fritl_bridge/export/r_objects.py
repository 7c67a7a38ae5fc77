"""Graphs as R objects: a live igraph, and the same igraph as the bytes of an .rds file.

Each edge of the graph is one igraph edge, and each latent is a vertex with an edge to every child.
igraph knows only "from" and "to", so the marks are attributes: an ``o-o`` edge's direction means
nothing.
"""

import math
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes import r
from fritl_bridge.export.edge_table import COLUMNS, to_frame
from fritl_bridge.export.lags import with_past_nodes
from fritl_bridge.export.marks import ENDS, MARK_NAMES, node_names
from fritl_bridge.graph.named import NamedGraph

#: Columns by name, each with its R type and its values; NaN stands for NA.
Table = dict[str, tuple[str, list[Any]]]

_R_TYPES = {str: "character", float: "double", int: "integer", bool: "logical"}
# Without these codes plot.igraph would put an arrowhead on an undecided edge.
_ARROW_MODES = {"o-o": 0, "-->": 2, "o->": 2, "<->": 3}

_HAS_IGRAPH = 'isTRUE(requireNamespace("igraph", quietly = TRUE))'
_NO_IGRAPH_STATUS = 3
_NO_IGRAPH = 'R has no igraph package. In R, run install.packages("igraph").'


def to_igraph(graph: NamedGraph) -> Any:
    """A real R igraph object, held by rpy2."""
    evaluate = r.robjects().r
    if not evaluate(_HAS_IGRAPH)[0]:
        raise MissingRuntimeError(_NO_IGRAPH)
    return evaluate(_igraph_code(graph))


def rds_bytes(graph: NamedGraph) -> bytes:
    """An .rds file of the igraph. A child R writes it, so rpy2 is not needed."""
    with TemporaryDirectory() as folder:
        script, saved = Path(folder, "graph.R"), Path(folder, "graph.rds")
        script.write_text(
            f"if (!{_HAS_IGRAPH}) quit(status = {_NO_IGRAPH_STATUS})\n"
            f"saveRDS({_igraph_code(graph)}, commandArgs(trailingOnly = TRUE))\n",
            encoding="ascii",
        )
        run = subprocess.run(
            [r.rscript(), script, saved], capture_output=True, text=True, errors="replace"
        )
        if run.returncode == _NO_IGRAPH_STATUS:
            raise MissingRuntimeError(_NO_IGRAPH)
        if run.returncode:
            raise MissingRuntimeError(f"R could not write the .rds file: {run.stderr.strip()}")
        return saved.read_bytes()


def edge_table(graph: NamedGraph) -> Table:
    """The usual edge table, with the mark at each end."""
    frame = to_frame(graph)
    table: Table = {name: (_R_TYPES[kind], frame[name].tolist()) for name, kind in COLUMNS.items()}
    for end, name in enumerate(("from_mark", "to_mark")):
        table[name] = ("character", [MARK_NAMES[ENDS[kind][end]] for kind in frame["type"]])
    return table


def _igraph_code(graph: NamedGraph) -> str:
    """An R expression in plain ASCII, which reads the same in every locale."""
    graph = with_past_nodes(graph, "An igraph")
    names, edges = node_names(graph), edge_table(graph)
    vertices: Table = {
        "name": ("character", names),
        "latent": ("logical", [name not in graph.variables for name in names]),
    }
    position = {name: index + 1 for index, name in enumerate(names)}
    pairs = zip(edges.pop("from")[1], edges.pop("to")[1], strict=True)
    ends = _vector("integer", [position[name] for pair in pairs for name in pair])
    edges["arrow.mode"] = ("integer", [_ARROW_MODES[kind] for kind in edges["type"][1]])
    return (
        "local({\n"
        f"graph <- igraph::make_graph({ends}, n = {len(position)})\n"
        f"igraph::vertex_attr(graph) <- {_list(vertices)}\n"
        f"igraph::edge_attr(graph) <- {_list(edges)}\n"
        "graph\n"
        "})"
    )


def _list(table: Table) -> str:
    columns = (f"{name} = {_vector(*column)}" for name, column in table.items())
    return "list({})".format(",\n".join(columns))


def _vector(r_type: str, values: list[Any]) -> str:
    return "as.{}(c({}))".format(r_type, ",\n".join(map(_literal, values)))


def _literal(value: Any) -> str:
    if isinstance(value, str):
        if re.fullmatch(r"[\w <>.,:-]*", value, re.ASCII):
            return f'"{value}"'
        return f"intToUtf8(c({', '.join(str(ord(character)) for character in value)}))"
    if not math.isfinite(value):
        return "NA"
    # R reads hexadecimal exactly, and decimals only nearly so.
    return float(value).hex()
