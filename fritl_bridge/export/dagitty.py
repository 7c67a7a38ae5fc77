"""dagitty's model code: a ``dag`` where one covers the graph, and otherwise a ``pag``."""

from fritl_bridge.export.ancestral import warn_if_incomplete, without_latents
from fritl_bridge.export.lags import unrolled
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import all_edges, node_names
from fritl_bridge.export.names import printable
from fritl_bridge.export.networkx_graph import confounded_edges, dag_obstacle
from fritl_bridge.graph.named import NamedGraph

PAG_ARROWS = {"-->": "->", "o->": "@->", "o-o": "@-@", "<->": "<->"}

# dagitty refuses the first two as names, even in quotes. The others break its hash tables.
RESERVED = ("graph", "node", "hasOwnProperty", "__proto__")


def render(graph: NamedGraph) -> str:
    obstacle = dag_obstacle(graph)
    graph = unrolled(graph, "A dagitty model")
    if obstacle:
        warn(f"This is written for dagitty as a pag, not a dag, because {obstacle}.")
        kind, graph = "pag", without_latents(graph, "A dagitty pag")
        warn_if_incomplete(graph, "dagitty")
        arrows = [(edge, PAG_ARROWS[edge.type]) for edge in graph.edges]
    else:
        kind = "dag"
        arrows = [(edge, "->") for edge in all_edges(graph) if edge.type != "<->"]
        arrows += [(edge, "<->") for edge in confounded_edges(graph)]
    quoted = _quoted_names(node_names(graph))
    lines = [
        text if name in graph.variables else f"{text} [latent]" for name, text in quoted.items()
    ]
    lines += [f"{quoted[edge.source]} {arrow} {quoted[edge.target]}" for edge, arrow in arrows]
    return "\n".join([f"{kind} {{", *lines, "}", ""])


def _quoted_names(names: list[str]) -> dict[str, str]:
    taken, written = set(names), {}
    for name in names:
        text = printable(name)
        # A backslash at the end would swallow the closing quote, and cannot be escaped.
        while text in RESERVED or text.endswith("\\") or (text != name and text in taken):
            text += "_"
        taken.add(text)
        written[name] = text
    if changed := [f"{name!r} as {text}" for name, text in written.items() if name != text]:
        warn(f"dagitty cannot hold some names, so the file has {listing(changed)}.")
    return {name: '"{}"'.format(text.replace('"', '\\"')) for name, text in written.items()}
