"""A PAG that the user brings, in place of a search."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.export import amat, causal_learn, readers, result_json
from fritl_bridge.export.ancestral import without_latents
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import mark_matrix
from fritl_bridge.export.readers import tetrad
from fritl_bridge.export.tetrad_text import encode_name
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.graph.pag import Pag

# What pcalg, R and causal-learn put before the number of a column that has no name.
_DEFAULT_PREFIXES = ("", "V", "X")


def read_pag(pag: Any, names: tuple[str, ...]) -> Pag:
    if isinstance(pag, Pag):
        return pag
    graph = without_latents(_as_graph(pag, names), "A PAG")
    order = _positions(graph.variables, names)
    return Pag(np.array(mark_matrix(graph), dtype=np.int8)[np.ix_(order, order)])


def _as_graph(pag: Any, names: tuple[str, ...]) -> NamedGraph:
    if isinstance(pag, NamedGraph):
        return pag
    if isinstance(pag, str) and re.search("[\r\n]", pag):
        return _as_graph(readers.parse(pag, names), names)
    if isinstance(pag, str | os.PathLike):
        try:
            return _as_graph(readers.read_file(pag, names), names)
        except InputError as error:
            raise InputError(f"{Path(pag)}: {error}") from None
    if isinstance(pag, dict):
        return tetrad.from_json(pag) if "edgesSet" in pag else result_json.read(pag)[0]
    if hasattr(pag, "getEdges"):
        return tetrad.from_live(pag)
    first = pag[0] if isinstance(pag, tuple) and pag else pag
    if not isinstance(pag, pd.DataFrame) and hasattr(getattr(first, "G", first), "get_nodes"):
        return causal_learn.from_causal_learn(pag, names)
    return amat.from_amat(_as_matrix(pag), names)


def _as_matrix(pag: Any) -> Any:
    if type(pag).__module__.startswith("rpy2."):
        pag = _from_r(pag)
    if not isinstance(pag, pd.DataFrame | np.ndarray | list | tuple):
        raise InputError(
            "pag must be Tetrad's graph text, an amat.pag matrix, a causal-learn graph, or a file "
            f"with one of the first two; got {type(pag).__name__}."
        )
    # Guessing the coding would misread every graph that has no tail: there o-o and <-> swap.
    if isinstance(pag, np.ndarray) and pag.dtype.kind in "if" and (pag == -1).any():
        raise InputError(
            "A matrix is read as an amat.pag, but this one holds -1, as causal-learn's do. Pass "
            "causal-learn's graph itself, not its matrix."
        )
    return pag


def _from_r(pag: Any) -> Any:
    """The matrix, with its labels, of an rpy2 matrix or of the object that pcalg returns."""
    slots = getattr(pag, "slots", {})
    if "amat" in slots.keys():  # noqa: SIM118
        return _from_r(slots["amat"])
    if "dimnames" not in slots.keys():  # noqa: SIM118
        return np.asarray(pag)
    rows, columns = (list(labels) if labels else None for labels in slots["dimnames"])
    return pd.DataFrame(np.asarray(pag), index=rows, columns=columns)


def _positions(variables: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where each column of the data stands among the graph's variables."""
    position = {name: index for index, name in enumerate(variables)}
    # Our text for Tetrad percent-encodes some names, and Tetrad writes a space as a period.
    for spell in (str, encode_name, lambda name: name.replace(" ", ".")):
        spelled = list(map(spell, names))
        if sorted(spelled) == sorted(variables):
            return [position[name] for name in spelled]
    numbered = any(
        list(variables) == [f"{prefix}{number + 1}" for number in range(len(names))]
        for prefix in _DEFAULT_PREFIXES
    )
    if numbered and position.keys().isdisjoint(names):
        warn(
            f"The PAG's nodes are only numbered, so {variables[0]} is taken for {names[0]!r}, and "
            "so on in the order of the columns."
        )
        return list(range(len(names)))
    only_data = [repr(name) for name in names if name not in position]
    only_pag = [repr(name) for name in variables if name not in names]
    problems = [f"The PAG has no node for {listing(only_data)}."] if only_data else []
    problems += [f"The data have no column for the PAG's {listing(only_pag)}."] if only_pag else []
    raise InputError(" ".join([*problems, "Both must have the same variables."]))
