"""How each of the weighted graphs would estimate an effect.

A graph is first given the edges that the question is about, so that a missing edge is never read
as no effect. The adjustment set is then each cause's Markov pillow among the outcome's ancestors:
the variables that latents join it to, and the parents of all those (Tian and Pearl 2002). It is
valid whenever any set is. Other causes of the outcome are added for precision, but only if the
cause cannot affect them, since a weak edge to one of them may have been missed.
"""

from collections.abc import Sequence
from enum import IntEnum
from itertools import compress
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.order import row_keys
from fritl_bridge.graph.separation import district, parents_of, pillow
from fritl_bridge.graph.weighted import WeightedGraphs
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.forward import longest_lag
from fritl_bridge.model.fitted import FittedModel


class Method(IntEnum):
    ADJUSTMENT = 0
    INSTRUMENT = 1
    #: No regression gives the effect, and a fitted model does.
    MODEL = 2
    #: The outcome comes before the cause.
    REVERSED = 3
    #: They share a latent, and no path leads from the cause to the outcome.
    LATENT_ALONE = 4


class Plan(NamedTuple):
    method: Method
    adjusted: tuple[int, ...]
    #: If one cause moves what confounds another: those variables and the causes, in causal order.
    sequence: tuple[int, ...] = ()
    #: The causes and mediators that come after the outcome, and so play no part.
    idle: tuple[int, ...] = ()
    instrument: int | None = None


class Graphs(NamedTuple):
    """Each part is graphs by causes by effects, over a model's axes."""

    edges: Bools
    siblings: Bools
    #: Each column counts as its own ancestor.
    ancestry: Bools
    weights: Floats

    @classmethod
    def of(cls, weighted: WeightedGraphs, model: FittedModel) -> "Graphs":
        size, columns = len(model.mechanisms), len(model.axes)
        rows, across = np.ix_(*[[*map(weighted.variables.index, model.variables)]] * 2)
        parts = np.moveaxis(np.zeros((3, columns, columns, len(weighted)), dtype=bool), -1, 1)
        inner = (weighted.edges, weighted.siblings, weighted.ancestry)
        for part, own in zip(parts, inner, strict=True):
            part[:, :size, :size] = own[:, rows, across]
        edges, siblings, ancestry = parts
        ancestry |= np.eye(columns, dtype=bool)
        if model.given:
            keys = [
                (axis.name, one.lag) if one.lag else axis.name
                for axis, one in zip(model.axes[size:], model.given, strict=True)
            ]
            outer = weighted.stacked(lambda own: (*own.lagged, *own.conditions), keys)
            edges[:, size:, :size] = outer[:, :, across[0]]
            ancestry[:, size:] |= edges[:, size:] @ ancestry
        return cls(edges, siblings, ancestry, np.array(weighted.weights))

    def with_edge(self, a: int, b: int) -> "Graphs":
        """In each graph where it closes no cycle."""
        edges, is_open = np.copy(self.edges), ~self.ancestry[:, b, a]
        edges[is_open, a, b] = True
        paths = (self.ancestry[:, :, a] & is_open[:, None])[:, :, None] & self.ancestry[:, None, b]
        return self._replace(edges=edges, ancestry=self.ancestry | paths)

    def over_time(self, model: FittedModel) -> Bools:
        """As `ancestry` among the variables, by paths with any lags."""
        size = len(model.mechanisms)
        reach = self.ancestry[:, :size, :size].copy()
        for at, one in enumerate(model.given, size):
            if one.variable is not None:
                reach[:, one.variable] |= self.edges[:, at, :size]
        for _ in range(size.bit_length()):
            reach = reach @ reach
        return reach

    def take(self, which: Ints) -> "Graphs":
        return Graphs._make(part[which] for part in self)

    def ancestors(self, columns: Sequence[int]) -> Bools:
        return np.asarray(self.ancestry[:, :, columns].any(axis=2))

    def ancestors_avoiding(self, v: int, columns: Sequence[int]) -> Bools:
        """As `ancestors`, by paths that do not pass through v."""
        within = np.arange(self.edges.shape[1]) != v
        found = np.zeros_like(self.edges[:, 0])
        found[:, columns] = True
        while (more := parents_of(self.edges, found) & within & ~found).any():
            found |= more
        return found


def plans(
    graphs: Graphs, model: FittedModel, query: Query, mediators: Sequence[int] = ()
) -> tuple[list[Plan], Ints]:
    """The distinct ones, and the number of each graph's.

    ``mediators`` are taken to lie between the causes and the outcome.
    """
    assert model.ruled_out is not None
    y, causes, size = query.outcome, [*query.changes, *query.fixed], len(model.mechanisms)
    if runs_through_time(model, query):
        return [Plan(Method.MODEL, (*range(size, len(model.axes)),))], np.zeros(
            len(graphs.weights), int
        )
    has_path = graphs.ancestry[:, [*query.changes], y].any(axis=1)
    asked = [(x, m) for x in query.changes for m in mediators]
    for a, b in (*((x, y) for x in (*query.changes, *mediators)), *asked):
        if not model.ruled_out.effects[a, b]:
            graphs = graphs.with_edge(a, b)
    within = graphs.ancestors([y, *causes, *query.among])
    adjusted, idle, affected = (np.zeros_like(within) for _ in range(3))
    is_confounded = np.zeros(len(within), dtype=bool)
    for x in causes:
        idle[:, x] = graphs.ancestry[:, y, x] | model.ruled_out.effects[x, y]
        joined, acts = district(graphs.siblings, x, within), ~idle[:, x]
        # A cause that plays no part still has a pillow, which gives its effect a standard error.
        counts = acts | (len(causes) == 1)
        adjusted |= pillow(graphs.edges, joined) & counts[:, None]
        affected |= graphs.ancestry[:, x] & acts[:, None]
        is_confounded |= acts & ((joined & graphs.ancestry[:, x]).sum(axis=1) > 1)

    carriers = affected & graphs.ancestry[:, :, y]
    carriers[:, causes] = False
    is_safe = graphs.ancestry[:, :, [*query.changes]] | model.ruled_out.effects[[*query.changes]].T
    # A design may have made a column exactly uncorrelated with the cause.
    is_safe |= np.transpose([_correlations(model, x) < 1e-6 for x in query.changes])
    adjusted |= parents_of(graphs.edges, carriers) & is_safe.all(axis=2) & ~affected
    # A condition that only moves the cause is no confounder, and may leave it nothing to vary.
    reaching = graphs.ancestry[:, :, y] & ~np.isin(range(len(model.axes)), causes)
    adjusted[:, size:] &= parents_of(graphs.edges[:, size:, :size], reaching[:, :size])
    past = [at for at, one in enumerate(model.given, size) if one.lag]
    adjusted[:, [y, *causes, *query.among, *past]] = False

    methods = np.where(has_path, Method.MODEL, Method.LATENT_ALONE) * is_confounded
    methods[idle[:, [*query.changes]].all(axis=1)] = Method.REVERSED
    instruments = np.full(len(within), -1)
    if len(causes) == 1 and model.axes[query.cause].kind != "categorical":
        _use_instruments(graphs, model, query, is_confounded, adjusted, instruments)
        methods[instruments >= 0] = Method.INSTRUMENT
    sequence = adjusted & affected & (methods == Method.ADJUSTMENT)[:, None]
    sequence[:, causes] = sequence.any(axis=1, keepdims=True)
    depths = graphs.ancestry.sum(axis=1) * sequence if sequence.any() else sequence
    keys = np.vstack([methods, instruments + 1, adjusted.T, idle.T, depths.T], dtype=np.int16).T
    _, firsts, owners = np.unique(row_keys(keys), return_index=True, return_inverse=True)
    return [*map(_plan, keys[firsts].tolist())], owners


def runs_through_time(model: FittedModel, query: Query) -> bool:
    """In a panel, what is fixed within clusters acts on their levels."""
    groups = model.row_groups
    is_between = groups is not None and groups.is_between([*query.changes, query.outcome])
    return bool(longest_lag(model)) and not is_between


def _plan(key: list[int]) -> Plan:
    method, instrument, *rest = key
    columns = range(len(rest) // 3)
    adjusted, idle, depths = (rest[at * len(columns) :] for at in range(3))
    return Plan(
        Method(method),
        tuple(compress(columns, adjusted)),
        tuple(sorted(compress(columns, depths), key=depths.__getitem__)),
        tuple(compress(columns, idle)),
        instrument - 1 if instrument else None,
    )


def _use_instruments(
    graphs: Graphs,
    model: FittedModel,
    query: Query,
    is_confounded: Bools,
    adjusted: Bools,
    instruments: Ints,
) -> None:
    """Fills in each graph's strongest instrument, and the adjustment that goes with it.

    One that the knowledge names is used whether or not the graph has a latent, which may be too
    weak to find and still bias a regression.
    """
    assert model.ruled_out is not None and model.moments is not None
    x, y, ruled_out = query.cause, query.outcome, model.ruled_out
    size = len(model.mechanisms)
    named = [z for z in ruled_out.randomized if ruled_out.edges[z, y] > ruled_out.effects[z, x]]
    found = np.flatnonzero(graphs.edges[is_confounded, :size, x].any(axis=0)).tolist()
    if not (named or found):
        return
    otherwise = graphs.ancestors_avoiding(x, [y, *query.among])
    strengths = _correlations(model, x)
    for z in sorted({*named, *found} - {*query.among}, key=lambda z: (z in named, strengths[z])):
        is_relevant = graphs.edges[:, z, x] & is_confounded
        if z in named:
            is_only_way = {*np.flatnonzero(~ruled_out.edges[z, :size]).tolist()} <= {z, x}
            is_relevant = graphs.ancestry[:, z, x] | is_only_way
        joined = district(graphs.siblings, z, otherwise | graphs.ancestry[:, :, z])
        given = pillow(graphs.edges, joined)
        is_valid = is_relevant & ~otherwise[:, z] & ~(given & graphs.ancestry[:, x]).any(axis=1)
        if z in named:
            given |= graphs.edges[:, :, y] & ruled_out.effects[z] & ruled_out.effects[x]
        given[:, [z, *query.among]] = False
        adjusted[is_valid], instruments[is_valid] = given[is_valid], z


def _correlations(model: FittedModel, cause: int) -> Floats:
    """With each column, in size."""
    moments = model.moments
    assert moments is not None
    cross = moments.cross(moments.lines(cause), moments.lines(*range(len(model.axes))))
    owners = np.repeat(range(len(model.axes)), [one.lines for one in moments.margins])
    return np.sqrt(np.bincount(owners, (cross**2).sum(axis=0)))
