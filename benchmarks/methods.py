"""The methods under comparison. One run may give several named graphs, such as one per stage."""

import warnings
from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np
import pandas as pd

import fritl_bridge as fb
from benchmarks.peers import run_peer
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.named import Edge, Latent, NamedGraph
from fritl_bridge.model.equation import Model
from fritl_bridge.paper.cliques.overcomplete import canonical_model, overcomplete_ica
from fritl_bridge.paper.cliques.penalties import information_penalty

PEERS = ("DirectLiNGAM", "ParceLiNGAM", "RCD")

Graphs = dict[str, NamedGraph]


def quiet_fritl(data: object, **options: object) -> fb.Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.FritlWarning)
        return fb.fritl(data, progress=False, **options)


def paper(data: pd.DataFrame, **options: object) -> Graphs:
    result = quiet_fritl(data, preset="paper", **options)
    graphs: Graphs = dict(zip(("FCI", "FRI", "FRIT", "FRITL"), result.stages.values(), strict=True))
    return {**graphs, "FCI-pw": pairwise(graphs["FCI"], data, result.settings["alpha"])}


def refined(data: pd.DataFrame, **options: object) -> Graphs:
    return {"refined": quiet_fritl(data, min_confidence=0.5, **options)}


def pairwise(pag: NamedGraph, data: pd.DataFrame, alpha: float) -> NamedGraph:
    """Entner and Hoyer's test on each undetermined edge.

    A pair is oriented if the residual is independent in exactly one direction that FCI allows. As
    in the paper, every pair that stays undetermined counts as confounded.
    """

    def fits(cause: str, effect: str) -> bool:
        slope = data[cause].cov(data[effect]) / data[cause].var()
        return fb.independence_test(data[cause], data[effect] - slope * data[cause]).p_value > alpha

    edges = []
    for edge in pag.edges:
        a, b, kind = edge.source, edge.target, edge.type
        if kind in ("o-o", "o->"):
            forward, backward = fits(a, b), fits(b, a)
            if backward and not forward and kind == "o-o":
                a, b, kind = b, a, "-->"
            else:
                kind = "-->" if forward and not backward else "<->"
        edges.append(Edge(a, b, kind, "pairwise"))
    return NamedGraph(pag.variables, tuple(edges))


def global_ica(data: pd.DataFrame) -> Graphs:
    """Overcomplete ICA on all variables, with up to two latents chosen by BIC."""
    columns, rng = np.ascontiguousarray(data.to_numpy().T), np.random.default_rng(0)
    per_source = information_penalty(*columns.shape) * len(columns)
    fits = [overcomplete_ica(columns, latents, 5, rng) for latents in range(3)]
    best = max(fits, key=lambda fit: fit.log_likelihood - per_source * fit.mixing.shape[1])
    model = canonical_model(best.mixing, Constraints.none(len(columns)).forbidden)
    return {"overcomplete ICA": _of_model(data, model)}


def _of_model(data: pd.DataFrame, model: Model) -> NamedGraph:
    return _graph(data, model.edges(), (factor.children for factor in model.factors))


def _graph(
    data: pd.DataFrame, arrows: Iterable[tuple[int, int]], groups: Iterable[Iterable[int]]
) -> NamedGraph:
    names = tuple(data.columns)
    edges = tuple(Edge(names[a], names[b], "-->", "") for a, b in arrows)
    pairs = (ends for group in groups for ends in combinations(group, 2))
    return NamedGraph(names, edges, tuple(Latent("", (names[a], names[b]), "") for a, b in pairs))


def _peer(name: str) -> Callable[[pd.DataFrame], Graphs]:
    return lambda data: {name: run_peer(name, data)[0]}


METHODS: dict[str, Callable[[pd.DataFrame], Graphs]] = {
    "paper": paper,
    "refined": refined,
    **{name: _peer(name) for name in PEERS},
    "global-ica": global_ica,
}
