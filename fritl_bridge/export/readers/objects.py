"""The formats that are tables of nodes and edges: GraphML, the edge table, and R's igraph."""

import csv
import io
import warnings
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.base.text import read_bytes
from fritl_bridge.export.losses import warn
from fritl_bridge.export.names import unguarded
from fritl_bridge.export.readers.records import build, is_blank, is_true
from fritl_bridge.graph.named import NamedGraph


class EdgeList(NamedGraph):
    """A graph from a table of edges, which may have left out the variables that have none."""


def parse_graphml(text: str) -> NamedGraph:
    try:
        theirs = nx.parse_graphml(text)
    except (ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"This GraphML is damaged: {error}.") from None
    return from_networkx(theirs)


def from_networkx(theirs: nx.Graph) -> NamedGraph:
    # igraph numbers the nodes, and keeps their names as an attribute.
    names = {node: str(found.get("name", node)) for node, found in theirs.nodes(data=True)}
    nodes = {
        names[node]: is_true(found.get("latent")) or found.get("observed") == "no"
        for node, found in theirs.nodes(data=True)
    }
    plain = {"type": "-->" if theirs.is_directed() else "o-o"}
    edges = theirs.edges(data=True)
    return build(nodes, [(names[a], names[b], {**plain, **found}) for a, b, found in edges])


def parse_edge_table(text: str) -> NamedGraph:
    separator = next(mark for mark in text if mark in ",;\t")
    is_saved = "std_error" in text.partition("\n")[0]
    try:
        source = io.StringIO(text, newline="")
        read = csv.reader(source, delimiter=separator, strict=True, skipinitialspace=not is_saved)
        header, *lines = (cells for cells in read if "".join(cells).strip())
    except csv.Error as error:
        raise InputError(f"The edge table is damaged or was cut off: {error}.") from None
    # A table that was typed may leave out a row's last cells, and its last line end.
    is_open = not text.endswith(("\n", "\r"))
    for number, cells in enumerate(lines, 1):
        if len(cells) < len(header) and (is_saved or (is_open and number == len(lines))):
            raise InputError(
                f"Row {number} of the edge table has {len(cells)} of its {len(header)} cells. The "
                "file may have been cut off."
            )
    if is_saved and is_open:
        warn("The edge table's last line has no line end, so the file may have been cut off.")
    if not is_saved:
        lines = [[cell.strip() for cell in cells] for cells in lines]
    cells_by_key = (zip_longest(header, map(unguarded, cells), fillvalue="") for cells in lines)
    return from_rows(map(dict, cells_by_key))


def from_rows(rows: Iterable[Mapping[Any, Any]]) -> EdgeList:
    """The variables come in the order in which the rows name them. One name alone is no edge."""
    nodes, records = dict[str, bool](), []
    for written in rows:
        row = {str(key).strip().lower(): cell for key, cell in written.items()}
        ends = [str(row[end]) for end in ("from", "to") if not is_blank(row[end])]
        nodes.update({name: nodes.get(name, False) for name in ends})
        if ends and is_true(row.get("latent")):
            nodes[ends[0]] = True
        if len(ends) == 2:
            records.append((ends[0], ends[1], row))
    graph = build(nodes, records) if nodes else NamedGraph(())
    return EdgeList(graph.variables, graph.edges, graph.latents)


def read_rds(path: Path) -> NamedGraph:
    """Without R, which may run code that such a file holds."""
    try:
        import rdata
    except ImportError:
        raise MissingRuntimeError(
            'Reading an .rds file needs rdata. Run `pip install "fritl_bridge[stats-files]"`.'
        ) from None
    content = read_bytes(path)
    try:
        with warnings.catch_warnings():
            # rdata warns that it has no class for an igraph, and returns the list inside.
            warnings.simplefilter("ignore")
            parts = rdata.conversion.convert(rdata.parser.parse_data(content, extension=".rds"))
        sources, targets, (_, _, vertices, edges) = parts[2], parts[3], parts[8]
        names = [str(name) for name in vertices["name"]]
        hidden = vertices.get("latent", [False] * len(names))
        nodes = dict(zip(names, map(is_true, hidden), strict=True))
        columns: dict[str, Any] = {str(key): edges[key].tolist() for key in edges}
        records = [
            (names[int(a)], names[int(b)], {key: cells[row] for key, cells in columns.items()})
            for row, (a, b) in enumerate(zip(sources, targets, strict=True))
        ]
    except Exception as error:
        # rdata and the unpacking fail with errors of many types.
        raise InputError(f"It holds no igraph with named vertices ({error!r}).") from None
    return build(nodes, records)
