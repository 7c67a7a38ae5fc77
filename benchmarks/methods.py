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
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.paper.cliques.overcomplete import canonical_model, overcomplete_ica
from fritl_bridge.paper.cliques.claims import supported_claims
from fritl_bridge.paper.cliques.climb import climb
from fritl_bridge.paper.cliques.linear_order import OrderSearch
from fritl_bridge.paper.cliques.scrutiny import scrutinize
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.latents.state import settle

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
    result = quiet_fritl(data, **options)
    stages = {f"refined, after {name}": graph for name, graph in [*result.stages.items()][:-1]}
    return {**stages, "refined": result}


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
    space, rng = _space(data), np.random.default_rng(0)
    size = len(space.data)
    fits = [overcomplete_ica(space.data, latents, 5, rng) for latents in range(3)]
    best = max(
        fits, key=lambda fit: fit.log_likelihood - space.prices.unit * size * fit.mixing.shape[1]
    )
    model = canonical_model(best.mixing, space.constraints.forbidden)
    return {"overcomplete ICA": _of_model(data, model)}


def ablation(data: pd.DataFrame) -> Graphs:
    """The refine stage's steps, with no help from the earlier stages."""
    space, rng = _space(data), np.random.default_rng(0)
    starts = (rng.permutation(len(space.data)).tolist() for _ in range(12))
    ordered = settle(space, OrderSearch(space).best(starts))
    optimum = scrutinize(climb(ordered))
    claims = supported_claims(optimum, optimum.state.gaussian_looking())
    return {
        "refine alone: order": _of_model(data, ordered.model),
        "refine alone: + latents": _of_model(data, optimum.state.model),
        "refine alone: + abstention": _graph(data, claims.arrows, (x for x, _ in claims.latents)),
    }


def _space(data: pd.DataFrame) -> SearchSpace:
    return SearchSpace(
        Design(np.ascontiguousarray(data.to_numpy().T)), Constraints.none(data.shape[1])
    )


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
    "ablation": ablation,
}
