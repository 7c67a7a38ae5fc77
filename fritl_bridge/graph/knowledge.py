"""Background knowledge by variable name, and the check that it can all be true at once."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fnmatch import translate
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, quoted, suggestion
from fritl_bridge.graph.constraints import Constraints, reachable

#: Each is (cause, effect), or (cause, effect, lag).
Pairs = tuple[tuple[Any, ...], ...]

MAX_PAIRS = 1_000_000
MAX_LAG = 1000


@dataclass(frozen=True, init=False)
class Knowledge:
    """What is known about the graph before the data are seen.

    Parameters
    ----------
    tiers : list of lists of names
        Earliest first. Nothing causes a variable in an earlier tier, directly or through others.
        A variable that is in no tier is free.
    forbidden, required : list of (cause, effect) pairs
        Direct edges that are absent or present. Either side may be a list of names, which stands
        for every combination. Forbidding an edge forbids neither its reverse nor a confounder.
        A third item is a lag: the edge then comes from the cause that many rows earlier.
    randomized : list of names
        Set by chance: nothing causes them, and no latent enters them.
    before : list of names
        All that was measured before any treatment. Nothing outside this list causes them.

    Notes
    -----
    In any name, ``*`` matches any run of characters.

    Examples
    --------
    >>> known = Knowledge(tiers=[["age"], ["dose", "weight"]], forbidden=[("dose", "weight")])
    >>> Knowledge(**known.to_dict()) == known
    True
    """

    tiers: tuple[tuple[str, ...], ...]
    forbidden: Pairs
    required: Pairs
    randomized: tuple[str, ...] = ()
    before: tuple[str, ...] = ()

    def __init__(
        self,
        tiers: Any = (),
        forbidden: Any = (),
        required: Any = (),
        randomized: Any = (),
        before: Any = (),
    ) -> None:
        object.__setattr__(self, "tiers", _tiers(tiers))
        object.__setattr__(self, "forbidden", _pairs(forbidden, "forbidden"))
        object.__setattr__(self, "required", _pairs(required, "required"))
        object.__setattr__(self, "randomized", _names(randomized, "randomized"))
        object.__setattr__(self, "before", _names(before, "before"))

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, which ``knowledge=`` accepts back."""
        roles = {"randomized": self.randomized, "before": self.before}
        return {
            "tiers": [list(tier) for tier in self.tiers],
            "forbidden": [list(edge) for edge in self.forbidden],
            "required": [list(edge) for edge in self.required],
            **{role: list(names) for role, names in roles.items() if names},
        }

    def constraints(self, names: Sequence[str], left_out: Sequence[str] = ()) -> Constraints:
        """The knowledge about these columns. Refuses unknown names and contradictions.

        What it says of the ``left_out`` columns, which the table has but the run does not use, is
        passed over.
        """
        edges = (edge[:2] for edge in (*self.forbidden, *self.required))
        groups = (*self.tiers, *edges, self.randomized, self.before)
        written = dict.fromkeys(name for group in groups for name in group)
        columns = {
            name: [column for column in found if column < len(names)]
            for name, found in _resolve(written, [*names, *left_out]).items()
        }
        tier = np.zeros(len(names), dtype=int)
        for number, members in enumerate(self.tiers, 1):
            for column in (column for member in members for column in columns[member]):
                if tier[column] not in (0, number):
                    raise _contradiction(f"{quoted(names[column])} is in two tiers")
                tier[column] = number
        later = (tier[:, None] > tier) & (tier > 0)
        for cause, effect, *lag in self.required:
            if not lag and len(columns[cause]) == 1 and columns[cause] == columns[effect]:
                raise _contradiction(f"{quoted(cause)} is required to cause itself")
        forbidden = _matrices(self.forbidden, columns, len(names))
        required = _matrices(self.required, columns, len(names))
        randomized, before = (
            np.isin(range(len(names)), [column for name in role for column in columns[name]])
            for role in (self.randomized, self.before)
        )
        by_roles = _ruled_out_by_roles(randomized, before, later, required, names)
        _check_required(required, forbidden, later, names)
        return Constraints(
            forbidden[0] | later | by_roles,
            required[0],
            later,
            frozenset(np.flatnonzero(randomized).tolist()),
            forbidden[1:],
            required[1:],
        )


def check_pair_count(count: int, kind: str) -> None:
    if count > MAX_PAIRS:
        raise InputError(f"The knowledge has over {MAX_PAIRS:,} {kind} edges. Use tiers or *.")


def _tiers(tiers: Any) -> tuple[tuple[str, ...], ...]:
    unordered = isinstance(tiers, Set)
    if isinstance(tiers, Mapping):
        # Numbered tiers go by their numbers. R sends a named list as a dict, already in order.
        keys = sorted(tiers) if all(map(_is_number, tiers)) else list(tiers)
        tiers = [tiers[key] for key in keys]
        unordered = any(map(_is_number, tiers))
    if unordered:
        raise InputError("tiers must be a list of lists of names, with the earliest first.")
    return tuple(_names(tier, "tiers") for tier in _items(tiers, "tiers"))


def _pairs(edges: Any, kind: str) -> Pairs:
    pairs: dict[tuple[Any, ...], None] = {}
    written = 0
    for edge in _edge_list(edges, kind):
        if isinstance(edge, Mapping) and set(edge) - {"lag"} == {"from", "to"}:
            edge = (edge["from"], edge["to"], edge.get("lag", 0))
        ordered = isinstance(edge, Iterable) and not isinstance(edge, str | Set | Mapping)
        ends = _items(edge, kind) if ordered else []
        if len(ends) != 2 and not (len(ends) == 3 and is_lag(ends[2])):
            raise InputError(
                f"Each {kind} edge must be a (cause, effect) pair, with perhaps a lag from 0 to "
                f"{MAX_LAG:,} after it; got {quoted(edge)}."
            )
        causes, effects = (_names(end, kind) for end in ends[:2])
        lag = [int(float(one)) for one in ends[2:] if float(one)]
        written += len(causes) * len(effects)
        check_pair_count(written, kind)
        # Groups that overlap say nothing about a variable and itself.
        grouped = len(causes) * len(effects) > 1 and not lag
        pairs.update(
            ((a, b, *lag), None)
            for a, b in product(causes, effects)
            if a != b or "*" in a or not grouped
        )
    return tuple(pairs)


def _edge_list(edges: Any, kind: str) -> list[Any]:
    """Also takes a table with columns from and to, and one pair on its own."""
    if isinstance(edges, Mapping) or hasattr(edges, "columns"):
        keys = ["from", "to"] if {"from", "to"} <= set(edges) else list(edges)
        if len(keys) != 2 or (isinstance(edges, Mapping) and keys != ["from", "to"]):
            raise InputError(f"A table of {kind} edges needs the columns 'from' and 'to'.")
        if keys == ["from", "to"] and "lag" in edges:
            keys.append("lag")
        parts = [_items(edges[key], kind) for key in keys]
        if len({*map(len, parts)}) > 1:
            raise InputError(f"The 'from' and 'to' of the {kind} edges differ in length.")
        return list(zip(*parts, strict=True))
    items = _items(edges, kind)
    if isinstance(edges, Set):
        return sorted(items, key=str)
    ends = items[:2] if len(items) == 3 and is_lag(items[2]) else items
    return [items] if items and all(isinstance(item, str) for item in ends) else items


def is_lag(value: Any) -> bool:
    """R and files send it as text, or as a whole float."""
    return bool(re.fullmatch(r"[0-9]{1,9}(\.0)?", str(value))) and float(value) <= MAX_LAG


def _items(value: Any, kind: str) -> list[Any]:
    """R sends a vector of one as a bare value, and an empty one as None."""
    if value is None:
        return []
    if isinstance(value, str) or _is_number(value):
        return [value]
    if not isinstance(value, Iterable) or isinstance(value, Mapping | bytes):
        raise InputError(f"{kind} must hold variable names; got {quoted(value)}.")
    return list(value)


def _names(value: Any, kind: str) -> tuple[str, ...]:
    items = _items(value, kind)
    for item in items:
        if not isinstance(item, str) and not _is_number(item):
            raise InputError(f"{kind} must hold variable names; got {quoted(item)}.")
    names = dict.fromkeys(map(str, items))
    return tuple(sorted(names) if isinstance(value, Set) else names)


def _is_number(value: Any) -> bool:
    """A data frame's columns may be named 0, 1, 2."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _resolve(written: Iterable[str], names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that each written name stands for. A column's exact name always wins."""
    exact = {name: [column] for column, name in enumerate(names)}
    # Tetrad writes a space in a name as a period.
    dotted: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        dotted.setdefault(name.replace(" ", "."), []).append(column)
    found = {}
    for name in written:
        if name not in exact and "*" in name:
            pattern = re.compile(translate(re.sub(r"[\[?]", r"[\g<0>]", name)))
            found[name] = [
                column
                for column, other in enumerate(names)
                if pattern.match(other) or pattern.match(other.replace(" ", "."))
            ]
        else:
            found[name] = exact.get(name) or (
                dotted[name] if len(dotted.get(name, ())) == 1 else []
            )
    if unknown := [name for name, columns in found.items() if not columns]:
        hint = suggestion(unknown[0], names) or f" The variables are {listing(names)}."
        raise InputError(f"The knowledge names {listing(unknown)}, not found in the data.{hint}")
    return found


def _matrices(pairs: Pairs, columns: dict[str, list[int]], size: int) -> Bools:
    """Lags, from 0, by causes by effects."""
    longest = max((edge[2] for edge in pairs if len(edge) > 2), default=0)
    matrices = np.zeros((longest + 1, size, size), dtype=bool)
    for cause, effect, *lag in pairs:
        for column in columns[cause]:
            matrices[sum(lag), column, columns[effect]] = True
    np.fill_diagonal(matrices[0], False)
    return matrices


def _ruled_out_by_roles(
    randomized: Bools, before: Bools, later: Bools, required: Bools, names: Sequence[str]
) -> Bools:
    """The edges into a randomized column, and into the baseline from outside it."""
    for v in np.flatnonzero(randomized & before).tolist():
        raise _contradiction(f"{quoted(names[v])} is both randomized and before any treatment")
    for early, treatment in np.argwhere(later & np.outer(before, randomized)):
        raise _contradiction(
            f"{quoted(names[early])} comes before any treatment, but is in a later tier than "
            f"{quoted(names[treatment])}"
        )
    # Whatever precedes a part of the baseline belongs to it.
    baseline = before | reachable(required[0] | later.T)[:, before].any(axis=1) & ~randomized
    ruled_out = np.outer(~baseline, baseline) | randomized
    np.fill_diagonal(ruled_out, False)
    for a, b in np.argwhere(required[0] & ruled_out | required.any(axis=0) & randomized):
        role = "is randomized" if randomized[b] else "comes before any treatment"
        raise _contradiction(
            f"{names[a]} --> {names[b]} is required, but {quoted(names[b])} {role}"
        )
    return np.asarray(ruled_out)


def _check_required(required: Bools, forbidden: Bools, later: Bools, names: Sequence[str]) -> None:
    def route(columns: Iterable[int]) -> str:
        return " --> ".join(names[column] for column in columns)

    for lag, *edge in np.argwhere(required[: len(forbidden)] & forbidden[: len(required)]):
        when = f" at lag {lag}" if lag else ""
        raise _contradiction(f"{route(edge)}{when} is both required and forbidden")
    if not required[0].any():
        return
    import networkx as nx

    graph = nx.DiGraph(np.argwhere(required[0]).tolist())
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [cause for cause, _ in nx.find_cycle(graph)]
        raise _contradiction(f"the required edges form the cycle {route([*cycle, cycle[0]])}")
    for cause in graph:
        for effect, path in nx.single_source_shortest_path(graph, cause).items():
            if later[cause, effect]:
                raise _contradiction(
                    f"{route(path)} is required, but {quoted(names[cause])} is in a later tier "
                    f"than {quoted(names[effect])}"
                )


def _contradiction(what: str) -> InputError:
    return InputError(f"The knowledge contradicts itself: {what}. Remove one of the statements.")
