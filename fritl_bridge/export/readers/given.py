"""The user's own graph, in whatever form it comes, and the table that goes with it."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, suggestion
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.data.tables.sources import is_file, read_table, split_sources
from fritl_bridge.engines.runtimes.r import robjects
from fritl_bridge.export import amat, causal_learn, readers, result_json
from fritl_bridge.export.readers import objects, tetrad
from fritl_bridge.graph.given import plain_graph
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.settings import TableOptions


def read_study(data: Any, graph: Any, table_options: dict[str, Any]) -> tuple[Dataset, NamedGraph]:
    """The table, and the `plain_graph` over its variables.

    Columns that the graph does not name are left out, unless it is a mere list of edges.

    Such a list has no place for a variable without edges, so there they count as those.
    """
    own, options = as_graph(graph), TableOptions(**table_options)
    is_narrowed = not (isinstance(own, objects.EdgeList) or options.columns)
    spare: list[str] = []
    if is_narrowed and not isinstance(data, Dataset):
        data, header = _with_header(data, options)
        _refuse_unknown(own, header)
        used = {*own.variables, *options.roles.values(), *(options.drop_columns or ())}
        used.update((options.censored or {}).values())
        if spare := [name for name in header if name not in used]:
            table_options = {**table_options, "columns": [n for n in header if n in own.variables]}
    dataset = load_dataset(data, **table_options)
    _refuse_unknown(own, [*dataset.names, *dataset.left_out])
    if unused := [name for name in own.variables if name not in dataset.names]:
        raise InputError(
            f"The graph names {listing(unused)}, which the table has but not as a variable. Name "
            f"it in {option('columns')}, or take it out of the graph."
        )
    notes = []
    if spare := [name for name in spare if name in dataset.left_out]:
        notes.append(f"Left out {listing(spare)}, which the graph does not name.")
    if (alone := [n for n in dataset.names if n not in own.variables]) and not options.columns:
        notes.append(
            f"The graph does not name {listing(alone)}, and so gives no edge there. To leave a "
            f"column out, use {option('drop_columns')}."
        )
    return replace(dataset, warnings=(*dataset.warnings, *notes)), plain_graph(own, dataset.names)


def as_graph(graph: Any) -> NamedGraph:
    if isinstance(graph, NamedGraph):
        return graph
    if isinstance(graph, str) and re.search("[\r\n]|->|<-|{.*}$", graph):
        return as_graph(readers.parse(graph))
    if isinstance(graph, str | os.PathLike):
        return _from_file(graph)
    if isinstance(graph, Mapping) and "edgesSet" in graph:
        return tetrad.from_json({**graph})
    if isinstance(graph, Mapping) and "format" in graph:
        return result_json.read(graph)[0]
    if isinstance(graph, nx.Graph):
        return objects.from_networkx(graph)
    if hasattr(graph, "getEdges"):
        return tetrad.from_live(graph)
    if "igraph" in getattr(graph, "rclass", ()) and type(graph).__module__.startswith("rpy2."):
        return _from_r_igraph(graph)
    if isinstance(graph, pd.DataFrame | Mapping):
        return _from_table(graph)
    first = graph[0] if isinstance(graph, tuple) and graph else graph
    if hasattr(getattr(first, "G", first), "get_nodes"):
        return causal_learn.from_causal_learn(graph)
    if isinstance(graph, list | tuple | set | np.ndarray):
        return _from_pairs(sorted(graph, key=str) if isinstance(graph, set) else [*graph])
    raise InputError(
        "graph must be a table with the columns 'from' and 'to', a list of pairs, dagitty's text, "
        f"a file, or a graph object; got {type(graph).__name__}."
    )


def _from_file(path: str | os.PathLike[str]) -> NamedGraph:
    try:
        return as_graph(readers.read_file(path))
    except readers.UnknownFormat as error:
        # It may be a table of edges in a workbook, or under a title.
        with suppress(InputError):
            table = read_table(path, "the graph", TableOptions())
            if _has_ends(table.names):
                return _from_table(table.cells.set_axis(table.names, axis=1))
        problem: InputError = error
    except InputError as error:
        problem = error
    raise InputError(f"Cannot load the graph {path}. {problem}")


def _has_ends(columns: Iterable[Any]) -> bool:
    return {"from", "to"} <= {str(key).strip().lower() for key in columns}


def _from_r_igraph(theirs: Any) -> NamedGraph:
    """One that rpy2 holds."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "graph.graphml")
        robjects().r("igraph::write_graph")(theirs, str(path), "graphml")
        return objects.parse_graphml(path.read_text(encoding="utf-8"))


def _from_table(table: Any) -> NamedGraph:
    if _has_ends(table):
        # R sends a column of one row as a bare value.
        columns = {key: np.atleast_1d(np.asarray(table[key], object)) for key in table}
        if len({*map(len, columns.values())}) > 1:
            raise InputError("The columns of the graph's table differ in length.")
        return objects.from_rows(pd.DataFrame(columns).to_dict("records"))
    if isinstance(table, pd.DataFrame) and len(table) == table.select_dtypes("number").shape[1]:
        return amat.from_amat(table)
    raise InputError(
        f"A table of edges needs the columns 'from' and 'to'; this has {listing([*table])}."
    )


def _from_pairs(pairs: list[Any]) -> NamedGraph:
    for pair in pairs:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) not in (2, 3):
            raise InputError(
                f"Each edge of the graph must be a (cause, effect) pair, with perhaps a lag after "
                f"it; got {pair!r}."
            )
    return objects.from_rows([dict(zip(("from", "to", "lag"), p, strict=False)) for p in pairs])


def _with_header(data: Any, options: TableOptions) -> tuple[Any, list[str]]:
    """The data, with any stream in a form that can be read again, and the tables' names."""
    sources, header = split_sources(data), list[str]()
    for name, source in sources.items():
        if is_file(source) and hasattr(source, "read"):
            content = source.read()
            stream: Any = io.StringIO if isinstance(content, str) else io.BytesIO
            source = stream(content)
            sources[name] = stream(content)
        header += read_table(source, "the data", options).names
    again = sources if isinstance(data, Mapping) else [*sources.values()]
    is_single = len(sources) == 1 and next(iter(sources.values())) is data
    return data if is_single else again, [*dict.fromkeys(header)]


def _refuse_unknown(graph: NamedGraph, names: list[str]) -> None:
    if unknown := [name for name in graph.variables if name not in names]:
        hint = suggestion(unknown[0], names) or (
            f" The columns are {listing(names)}. Mark what was not measured as a latent, as in "
            "dag { u [latent] }."
        )
        raise InputError(f"The graph names {listing(unknown)}, not found in the data.{hint}")
