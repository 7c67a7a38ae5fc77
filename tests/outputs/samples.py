"""Graphs for the tests of the outputs: a few by hand, and strategies for random ones."""

import warnings
from itertools import combinations

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import fritl_bridge as fb
from fritl_bridge.graph.named import EDGE_TYPES, Change, Edge, Latent, latent_names
from fritl_bridge.graph.weighted import Family, WeightedGraphs

AWKWARD = (
    "blood pressure",
    'say "hi"',
    "it's",
    "âge",
    "<b>a&amp;b</b>",
    "=1+1",
    "L1",
    "a,b;c",
    "(x)",
    "$x_1$",
    "50%20",
    "back\\slash",
)


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.FritlWarning)
        return function(*args, **kwargs)


def sketch(edges, **latents):
    """``sketch("A --> B, B o-o C", L1="AC")``, for one-letter names. Its ``-->`` are direct."""
    parts = [text.split() for text in edges.split(",") if text]
    names = {name for a, _, b in parts for name in (a, b)}.union(*latents.values())
    return fb.Graph(
        tuple(sorted(names)),
        tuple(Edge(a, b, kind, "fci", direct=kind == "-->") for a, kind, b in parts),
        tuple(Latent(name, tuple(children), "ica") for name, children in latents.items()),
    )


def every_kind(names="ABCDEFGHIJKL"):
    """Every kind of edge and latent, over twelve variables, the last of them alone."""
    a, b, c, d, e, f, g, h, i, j, k, _ = names
    why = {"reason": f"{f} and {e} were tested.", "p_value": 0.25, "regressors": [a]}
    edges = (
        Edge(a, b, "-->", "regression", why, True, 0.5, 0.02),
        Edge(b, c, "-->", "ica", why, True, -1.25, 0.1, 2.0),
        Edge(d, c, "-->", "fci", why, False, 1200.0, 30.0),
        Edge(d, e, "o->", "fci", why),
        Edge(e, f, "<->", "fci", why),
        Edge(g, h, "o-o", "fci", why),
    )
    first, second = latent_names(2, tuple(names))
    latents = (Latent(first, (b, c), "ica", why, (0.5, -0.75)), Latent(second, (i, j, k), "triad"))
    return fb.Graph(tuple(names), edges, latents)


def over_time():
    """A lag beside a same-time edge, a lag against one, and variables that follow their past."""
    edges = (
        Edge("rain", "rain", "-->", "refine", {}, True, 0.6, 0.03, lag=1, confidence=0.999),
        Edge("rain", "flow", "-->", "refine", {}, True, 0.8, 0.04, lag=1, confidence=0.97),
        Edge("rain", "flow", "-->", "refine", {}, True, 0.3, 0.04, lag=2, confidence=0.61),
        Edge("flow", "level", "-->", "refine", {}, True, 1.5, 0.1, None, 0, "curved", 0.92, "fci"),
        Edge("flow", "level", "-->", "refine", {}, True, 0.2, 0.1, lag=1, confidence=0.7),
        Edge("level", "flow", "-->", "refine", {}, True, -0.4, 0.05, lag=1, confidence=0.85),
        Edge("gate", "level", "o->", "refine", {"sign": -1}, found_by="refine"),
    )
    latent = Latent("L1", ("rain", "flow"), "refine", {}, (0.5, 0.4), 0.75, "triad")
    return fb.Graph(("rain", "flow", "level", "gate"), edges, (latent,))


def result_of(graph, **fields):
    a, b = graph.variables[:2]
    first = fb.Graph(graph.variables, (Edge(a, b, "o-o", "fci"),))
    record = {
        "stages": {"fci": first, "regression": graph},
        "changes": (Change("regression", (a, b), f"{a} o-o {b}", f"{a} --> {b}", "Tested."),),
        "settings": {"preset": "paper", "seed": 7, "depth": None},
        "versions": {"fritl_bridge": "0.1.0"},
        "data": {"rows": 1500},
    }
    return fb.Result(graph.variables, graph.edges, graph.latents, **(record | fields))


def weighed(names="ABC"):
    """Two graphs. Both have A --> C and C's past; A --> B has 0.75, and the rest is a latent."""
    a, b, c = names
    families = (
        Family(a),
        Family(a, latents=((a, b),)),
        Family(b, (a,)),
        Family(b, lagged=((c, 2),), latents=((a, b),)),
        Family(c, (a,), ((c, 1),)),
    )
    graphs = WeightedGraphs((a, b, c), families, ((0, 2, 4), (1, 3, 4)), (0.75, 0.25))
    edges = (
        Edge(a, b, "-->", "refine", {"rests_on": "shape"}, True, confidence=0.75),
        Edge(a, c, "-->", "refine", {"rests_on": "design"}, True, confidence=1.0, found_by="fci"),
        Edge(b, c, "o-o", "refine", confidence=0.8),
    )
    graph = fb.Graph((a, b, c), edges)
    stages = {"fci": fb.Graph((a, b, c)), "ica": fb.Graph((a, b, c), edges[2:]), "refine": graph}
    record = {"stages": stages, "settings": {"min_confidence": 0.7}, "data": {"lags": 2}}
    return result_of(graph, **record, diagnostics={"trust": 0.5}, graphs=graphs)


def arcs(graph):
    """Every edge as (source, type, target), those from latents included."""
    own = {(edge.source, edge.type, edge.target) for edge in graph.edges}
    return own | {(lat.name, "-->", child) for lat in graph.latents for child in lat.children}


names = st.one_of(
    st.sampled_from([*AWKWARD, "1.", "1.5", "-->", "Graph Edges:", "NA", "0", "'=x", "%", "//"]),
    st.text(min_size=1, max_size=6),
    st.text(" \t\r\n,;%()\"'\\=2A0", min_size=1, max_size=4),
)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@st.composite
def graphs(draw, names=names, most_latents=2, size=6):
    variables = tuple(draw(st.lists(names, min_size=2, max_size=size, unique=True)))
    edges = []
    for a, b in combinations(variables, 2):
        kind = draw(st.sampled_from([None, None, *EDGE_TYPES]))
        if kind in ("-->", "o->") and draw(st.booleans()):
            a, b = b, a
        if kind == "-->":
            sizes = [draw(st.none() | numbers) for _ in range(3)]
            edges.append(Edge(a, b, kind, "ica", {"reason": a}, draw(st.booleans()), *sizes))
        elif kind:
            edges.append(Edge(a, b, kind, "fci"))
    groups = draw(st.lists(st.sets(st.sampled_from(variables), min_size=2), max_size=most_latents))
    latents = [
        Latent(name, tuple(v for v in variables if v in group), "triad")
        for name, group in zip(latent_names(len(groups), variables), groups, strict=True)
    ]
    return fb.Graph(variables, tuple(edges), tuple(latents))


@st.composite
def damaged(draw, text, pieces):
    """The text with a few stretches replaced by these pieces or by anything."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        insert = draw(st.sampled_from(["", *pieces]) | st.text(max_size=3))
        text = text[:start] + insert + text[start + draw(st.integers(0, 6)) :]
    return text
