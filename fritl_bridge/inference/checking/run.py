"""`check`: from a table and a graph to the verdict."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.base.options import check_names, declared, share, takes, whole_number
from fritl_bridge.base.wording import listing, option
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.export.readers.given import read_study
from fritl_bridge.graph.given import STAGE
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.graph.separation import MixedGraph
from fritl_bridge.inference.checking.audit import Audit, Tested, adjusted
from fritl_bridge.inference.checking.chance import against_chance
from fritl_bridge.inference.checking.independence import IndependenceTests
from fritl_bridge.inference.checking.verdict import Finding, Verdict, lagged_name
from fritl_bridge.pipeline import fritl
from fritl_bridge.refine.table import sample_rows
from fritl_bridge.result import Graph, Result
from fritl_bridge.settings import TableOptions

#: A bound on the work. So many rows show a partial correlation of 0.03.
MOST_ROWS = 20_000


class Node(NamedTuple):
    name: str
    #: Negative for a circumstance, such as the condition.
    lag: int = 0


@takes(declared(TableOptions))
def check(data: Any, graph: Any, *, alpha: float = 0.05, seed: int = 0, **options: Any) -> Verdict:
    """Test whether the data contradict a graph, and find where. See docs/checking.md.

    Parameters
    ----------
    data : DataFrame, 2-D array, path, or a list or dict of them
        As for `fritl`.
    graph
        dagitty's text, a table with the columns ``from`` and ``to``, a list of pairs, a `Graph`,
        or any file or object that one exports to. It may have latents.
    alpha : float
        The most that the chance may be of rejecting a true graph, over all the tests together.
    seed : int
        The same data, options and seed give the same verdict.
    **options

    Raises
    ------
    InputError
        If the graph has a cycle, or a name that the data lack.

    Examples
    --------
    >>> import fritl_bridge as fb
    >>> data, truth = fb.simulate(variables=5, indegree=1, seed=1)
    >>> fb.check(data, truth).fits
    True
    """
    alpha, seed = share("alpha", alpha), whole_number("seed", seed, 0)
    check_names(options, {**declared(TableOptions), "alpha": None, "seed": None})
    dataset, given = read_study(data, graph, options)
    with threadpool_limits(1, user_api="blas"):
        clusters = _clusters(dataset)
        rows = sample_rows(dataset.values, MOST_ROWS, clusters)
        nodes, values, categorical = _columns(dataset, rows)
        mixed = _mixed(given, nodes)
        tests = IndependenceTests(values, categorical, None if clusters is None else clusters[rows])
        audit = Audit(tests, alpha)
        absences = audit.absences(mixed)
        count = sum(map(len, absences.values()))
        repaired, added = audit.repaired(mixed, alpha / max(count, 1))
        weighed = _with_directions_open(dataset, repaired, seed)
        assert weighed.graphs is not None
        order = np.argsort(weighed.graphs.ancestry[0].sum(axis=0), kind="stable").tolist()
        lags = dataset.lags if given.lagged_edges() else 0
        chance = against_chance(tests, mixed, lags, order, seed)
        record = _Record(nodes, alpha)
        findings = (
            *(record.finding("missing", adjusted(one, count)) for one in added),
            *record.edges(given, repaired, audit, weighed.graphs.arrows()),
            *record.absences(absences, added, count),
        )
    least = min((one.p_value for own in absences.values() for one in own), default=1.0)
    verdict = Verdict(
        Graph(given.variables, given.edges, given.latents),
        min(least * max(count, 1), 1.0),
        alpha,
        count,
        len(values),
        findings,
        *chance,
        warnings=(*dataset.warnings, *_cautions(weighed, count)),
    )
    for message in verdict.warnings:
        warnings.warn(message, FritlWarning, stacklevel=2)
    return verdict


def _clusters(dataset: Dataset) -> Ints | None:
    """The sets of rows that have levels of their own. Refuses rows that the tests cannot take."""
    if dataset.censored:
        raise InputError(
            f"A check cannot take {option('censored')}: whatever ends follow-up early would pass "
            "for a cause of the time. Check the graph without that variable and its effects."
        )
    if dataset.clusters is not None and dataset.lags:
        raise InputError(
            f"A check cannot take {option('cluster')} with {option('lags')}: in a short panel its "
            f"tests would reject a true graph. For long series, use {option('group_by')}."
        )
    if dataset.clusters is None and dataset.groups is not None:
        return dataset.groups.codes
    return dataset.clusters


def _columns(dataset: Dataset, rows: Ints) -> tuple[list[Node], Floats, set[int]]:
    """The variables, their earlier values, and their circumstances."""
    nodes, blocks, step = [*map(Node, dataset.names)], [dataset.values[rows]], rows
    for lag in range(1, dataset.lags + 1):
        assert dataset.previous is not None
        step = np.where(step < 0, -1, dataset.previous[step])
        nodes += [Node(name, lag) for name in dataset.names]
        blocks.append(np.where(step[:, None] < 0, np.nan, dataset.values[step]))
    categorical = {at for at in range(len(nodes)) if at % len(dataset.names) in dataset.categorical}
    for name, column, is_categorical in _circumstances(dataset):
        categorical |= {len(nodes)} if is_categorical else set()
        nodes.append(Node(name, -1))
        blocks.append(1.0 * column[rows, None])
    return nodes, np.hstack(blocks), categorical


def _circumstances(dataset: Dataset) -> Iterator[tuple[str, Floats | Ints, bool]]:
    """What may act on every variable, and whether it is categorical."""
    if dataset.conditions is not None:
        yield "the condition", dataset.conditions, True
    if dataset.clock is not None and (dataset.season or "time" in dataset.options):
        yield "the time", dataset.clock, False
    if dataset.clock is not None and dataset.season:
        phase = dataset.clock % dataset.season
        yield "the season", phase, len(np.unique(phase)) <= len(phase) ** 0.5


def _mixed(graph: NamedGraph, nodes: list[Node]) -> MixedGraph:
    """A circumstance may cause anything. So may the past, unless the graph has lagged edges."""
    size, place = len(graph.variables), {node: at for at, node in enumerate(nodes)}
    arrows, unsure = np.zeros((2, len(nodes), len(nodes)), dtype=bool)
    for edge in graph.edges:
        ends = place[Node(edge.source, edge.lag)], place[Node(edge.target)]
        (unsure if edge.type == "o-o" else arrows)[ends] = True
    for at, node in enumerate(nodes[size:], size):
        arrows[at, :size] |= node.lag < 0 or not graph.lagged_edges()
    latents = (frozenset(place[Node(name)] for name in one.children) for one in graph.latents)
    return MixedGraph(arrows, tuple(latents), unsure | unsure.T, size)


def _with_directions_open(dataset: Dataset, graph: MixedGraph, seed: int) -> Result:
    """The weighted graphs that have no other links than this one. Edges stand in for latents."""
    names, unlinked = dataset.names, {*graph.unlinked()}
    links = tuple(
        Edge(names[a], names[b], "o-o", STAGE)
        for a, b in combinations(range(graph.size), 2)
        if (a, b) not in unlinked
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FritlWarning)
        return fritl(dataset, graph=NamedGraph(names, links), seed=seed)


def _cautions(weighed: Result, count: int) -> Iterator[str]:
    if not count:
        yield (
            "The graph implies no independence that these rows can test, so it could not have "
            "failed. That it fits is no evidence for it."
        )
    if serial := weighed.diagnostics.get("serial"):
        yield (
            f"In {listing(serial)}, rows depend on their neighbours. The tests take rows as "
            f"independent, so a true graph may fail. For a time series, set {option('lags')}."
        )


class _Record(NamedTuple):
    """Turns tests on numbered columns into findings by name."""

    nodes: list[Node]
    alpha: float

    def finding(
        self, kind: str, tested: Tested | None, ends: tuple[Node, str] | None = None
    ) -> Finding:
        if tested is None:
            assert ends is not None
            return Finding(ends[0].name, ends[1], kind, ends[0].lag)
        (a, b, given), outcome = tested
        source, target = ends or (self.nodes[a], self.nodes[b].name)
        names = tuple(
            lagged_name(name, max(lag, 0)) for name, lag in map(self.nodes.__getitem__, given)
        )
        return Finding(
            source.name, target, kind, source.lag, names, outcome.correlation, outcome.p_value
        )

    def absences(
        self, absences: dict[tuple[int, int], list[Tested]], added: Sequence[Tested], count: int
    ) -> Iterator[Finding]:
        missing = {frozenset(one.independence[:2]) for one in added}
        for (a, b), own in absences.items():
            if {a, b} in missing:
                continue
            if not own:
                yield self.finding("untestable", None, (self.nodes[a], self.nodes[b].name))
                continue
            worst = adjusted(min(own, key=lambda one: one.p_value), count)
            yield self.finding("dependent" if worst.p_value < self.alpha else "independent", worst)

    def edges(
        self, given: NamedGraph, graph: MixedGraph, audit: Audit, arrows: Floats
    ) -> Iterator[Finding]:
        confounded = frozenset().union(*graph.latents)
        for edge in given.edges:
            ends = Node(edge.source, edge.lag), edge.target
            a, b = self.nodes.index(ends[0]), self.nodes.index(Node(edge.target))
            tested = audit.edge(graph, a, b)
            found = self.finding(self._need(tested), tested, ends)
            if found.kind != "supported" or edge.lag or edge.type == "o-o":
                yield found
            elif confounded & {a, b} or not arrows[a, b] + arrows[b, a]:
                yield replace(found, kind="undecided")
            else:
                drawn = float(arrows[a, b] / (arrows[a, b] + arrows[b, a]))
                # To contradict the user takes more, since any of the arrows might.
                is_open = self.alpha / len(given.edges) <= drawn <= 1 - self.alpha
                kind = "undecided" if is_open else "supported" if drawn > 0.5 else "reversed"
                yield replace(found, kind=kind, probability=drawn)
        for at, latent in enumerate(given.latents):
            for child in latent.children:
                tested = audit.loading(graph, at, self.nodes.index(Node(child)))
                yield self.finding(self._need(tested), tested, (Node(latent.name), child))

    def _need(self, tested: Tested | None) -> str:
        if tested is None:
            return "untestable"
        return "supported" if tested.p_value < self.alpha else "unsupported"
