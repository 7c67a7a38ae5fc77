"""Between named graphs and the endpoint marks in which other programs describe them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.graph.named import Edge, Latent, NamedGraph, latent_names
from fritl_bridge.graph.pag import ARROW, CIRCLE, NONE, TAIL, edge_symbol

#: The stage of whatever was read from another program.
GIVEN = "given"

#: The marks at an edge's source and target.
ENDS = {
    "-->": (TAIL, ARROW),
    "o->": (CIRCLE, ARROW),
    "o-o": (CIRCLE, CIRCLE),
    "<->": (ARROW, ARROW),
}
MARK_NAMES = {CIRCLE: "circle", ARROW: "arrow", TAIL: "tail"}

_MIRRORED = {"<--": "-->", "<-o": "o->"}
_SELECTION_BIAS = ("---", "--o", "o--")


def node_names(graph: NamedGraph) -> list[str]:
    return [*graph.variables, *(latent.name for latent in graph.latents)]


def all_edges(graph: NamedGraph) -> list[Edge]:
    """The edges, then one from each latent to each child, with the loading as its effect."""
    edges = list(graph.edges)
    for latent in graph.latents:
        loadings = latent.loadings or (None,) * len(latent.children)
        shared = Edge(latent.name, "", "-->", latent.stage, latent.evidence, direct=True)
        shared = replace(shared, confidence=latent.confidence, found_by=latent.found_by)
        edges += [
            replace(shared, target=child, effect=loading)
            for child, loading in zip(latent.children, loadings, strict=True)
        ]
    return edges


def maybe_indirect(edge: Edge) -> bool:
    return edge.type == "-->" and not edge.direct


def sign(edge: Edge) -> int | None:
    """For an ``o->`` edge: 1 if its ends rise together, -1 if not, and None if that is unknown."""
    given = edge.evidence.get("sign")
    return int(given) if edge.type == "o->" and given in (1, -1) else None


def details(edge: Edge) -> dict[str, str | float]:
    """As attributes, whatever is known of the edge and is not the default."""
    numbers = {
        "effect": edge.effect,
        "std_error": edge.std_error,
        "alternative_effect": edge.alternative_effect,
        "confidence": edge.confidence,
    }
    others = {
        "lag": int(edge.lag),
        "form": None if edge.form == "linear" else edge.form,
        "found_by": edge.found_by,
        "sign": sign(edge),
    }
    return {
        **{key: float(value) for key, value in numbers.items() if value is not None},
        **{key: value for key, value in others.items() if value},
    }


def mark_matrix(graph: NamedGraph) -> list[list[int]]:
    """The edges between variables in ``amat.pag`` coding: ``[i][j]`` is the mark at j."""
    index = {name: position for position, name in enumerate(graph.variables)}
    marks = [[NONE] * len(index) for _ in index]
    for edge in graph.edges:
        a, b = index[edge.source], index[edge.target]
        marks[b][a], marks[a][b] = ENDS[edge.type]
    return marks


def matrix_edges(marks: Any, names: Sequence[str]) -> list[Edge]:
    """The edges of a matrix in ``amat.pag`` coding, with any of the nine symbols."""
    edges = []
    for a, source in enumerate(names):
        if marks[a][a]:
            raise InputError(f"The matrix joins {source!r} to itself. Its diagonal must be zero.")
        for b, target in enumerate(names[a + 1 :], a + 1):
            if bool(marks[a][b]) != bool(marks[b][a]):
                raise InputError(
                    f"The edge between {source!r} and {target!r} has a mark at one end only. "
                    "A PAG's matrix has both; an adjacency matrix of a DAG or CPDAG will not do."
                )
            if marks[a][b]:
                edges.append(Edge(source, target, edge_symbol(marks[b][a], marks[a][b]), GIVEN))
    return edges


def square_matrix(matrix: Any, codes: Collection[int], what: str) -> list[list[int]]:
    """The matrix as lists of whole numbers, all among ``codes``."""
    import numpy as np

    try:
        values = np.asarray(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a square matrix of numbers ({error}).") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"{what} must be a square matrix, but its shape is {values.shape}.")
    if len(wrong := np.argwhere(~np.isin(values, list(codes)))):
        row, column = wrong[0]
        raise InputError(
            f"{what} holds only {', '.join(map(str, codes))}, but row {row + 1}, "
            f"column {column + 1} is {values[row, column]:g}."
        )
    return values.astype(int).tolist()


def matrix_names(size: int, names: Sequence[str] | None) -> list[str]:
    if names is None:
        return [f"X{number}" for number in range(1, size + 1)]
    if len(names) != size:
        raise InputError(f"The graph has {size} variables, but there are {len(names)} names.")
    return list(names)


def check_distinct(names: Sequence[str]) -> None:
    if "" in names:
        raise InputError(f"Node {names.index('') + 1} of the graph has no name.")
    if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"The graph has more than one node called {listing(repeated)}.")


def assemble(
    variables: Sequence[str], edges: Iterable[Edge], latents: Sequence[str] = ()
) -> NamedGraph:
    """A graph from another program's edges, whose types may be any of the nine symbols."""
    check_distinct([*variables, *latents])
    position = {name: index for index, name in enumerate(variables)}
    children: dict[str, set[str]] = {name: set() for name in latents}
    by_pair: dict[frozenset[str], dict[tuple[str, str], Edge]] = {}
    selection = []
    for edge in edges:
        if edge.type in _SELECTION_BIAS:
            selection.append(edge)
        edge = _forwards(edge, position)
        if edge.source in position and edge.target in position:
            by_pair.setdefault(frozenset((edge.source, edge.target)), {})[
                edge.type, edge.source
            ] = edge
        elif edge.type == "-->" and edge.target in position:
            children[edge.source].add(edge.target)
        else:
            raise InputError(
                f"The graph has {listing([edge])}, but a latent can only be a cause (-->) of "
                "measured variables."
            )

    kept, confounded = [], []
    for found in by_pair.values():
        first, *others = sorted(found.values(), key=lambda edge: edge.type)
        if [edge.type for edge in (first, *others)] == ["-->", "<->"]:
            confounded.append({first.source, first.target})
        elif others:
            raise InputError(
                f"The graph joins one pair in different ways: {listing(found.values())}."
            )
        kept.append(first)
    children.update(
        zip(latent_names(len(confounded), (*variables, *latents)), confounded, strict=True)
    )
    if lonely := [repr(name) for name, group in children.items() if len(group) < 2]:
        raise InputError(f"A latent needs two or more children. Remove {listing(lonely)}.")
    if selection:
        warn(
            "These edges imply selection bias, which the model does not allow, so they are read "
            f"as o-o: {listing(selection)}."
        )
    kept.sort(key=lambda edge: (position[edge.source], position[edge.target]))
    explicit = [
        Latent(name, tuple(sorted(group, key=position.__getitem__)), GIVEN)
        for name, group in children.items()
    ]
    return NamedGraph(tuple(variables), tuple(kept), tuple(explicit))


def _forwards(edge: Edge, position: dict[str, int]) -> Edge:
    """The same edge as one of our four types, the symmetric ones in column order."""
    kind = "o-o" if edge.type in _SELECTION_BIAS else _MIRRORED.get(edge.type, edge.type)
    backwards = position.get(edge.source, -1) > position.get(edge.target, -1)
    if edge.type in _MIRRORED or (kind in ("o-o", "<->") and backwards):
        edge = replace(edge, source=edge.target, target=edge.source)
    return replace(edge, type=kind, direct=edge.direct and kind == "-->")
