"""Tetrad's graph text: ``Graph Nodes:``, ``A;B;(L1)``, ``Graph Edges:``, ``1. A o-> B``.

Parentheses mark a latent. The format has no quoting, so characters that would split a name are
percent-encoded as in a URL, and decoded again on reading.
"""

import re
from dataclasses import replace
from urllib.parse import unquote

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.lags import for_tetrad
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import GIVEN, all_edges, assemble, maybe_indirect
from fritl_bridge.graph.named import Edge, NamedGraph

NODES, EDGES = "Graph Nodes:", "Graph Edges:"

_UNSAFE = r"[\s,;\x00-\x1f\x7f\ufeff]|%(?=[0-9A-Fa-f]{2})"
_UNSAFE_IN_VARIABLE = re.compile(rf"{_UNSAFE}|^\(")
_UNSAFE_IN_LATENT = re.compile(rf"{_UNSAFE}|[()]")

# After the edge come bootstrap frequencies in brackets, and properties such as "dd nl".
_EDGE = re.compile(
    r"(?:\d+[.)]?\s+)?(?P<source>\S+)\s+(?P<type>[-<o]-[->o]|\.\.\.)\s+(?P<target>\S+)"
    r"(?P<before>(?:\s+(?:dd|pd|nl|pl))*)(?:\s+\[(?:.*\])?(?P<after>[^\]]*))?"
)
_OTHER_SECTION = re.compile(r"Graph (Node )?Attributes:|(Ambiguous|(Dotted u|U)nderline) triples")


def encode_name(name: str, *, latent: bool = False) -> str:
    unsafe = _UNSAFE_IN_LATENT if latent else _UNSAFE_IN_VARIABLE
    return unsafe.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), name)


def decode_name(token: str, *, latent: bool = False) -> str:
    """The name that `encode_name` turns into this token; failing that, the token itself."""
    name = unquote(token)
    return name if encode_name(name, latent=latent) == token else token


def render(graph: NamedGraph, *, properties: bool = True) -> str:
    graph = for_tetrad(graph)
    variables = {name: encode_name(name) for name in graph.variables}
    latents = {latent.name: encode_name(latent.name, latent=True) for latent in graph.latents}
    tokens = variables | latents
    if changed := [f"{name!r} as {token}" for name, token in tokens.items() if name != token]:
        warn(f"Tetrad's text cannot hold some names, so it percent-encodes {listing(changed)}.")
    nodes = [*variables.values(), *(f"({token})" for token in latents.values())]
    edges = [
        " ".join(
            [f"{number}.", tokens[edge.source], edge.type, tokens[edge.target]] + marks * properties
        )
        for number, (edge, marks) in enumerate(with_properties(graph), 1)
    ]
    return "\n".join([NODES, ";".join(nodes), "", EDGES, *edges, ""])


def parse(text: str) -> NamedGraph:
    """Read a graph as Tetrad or causal-learn prints it. Attributes and triples are passed over."""
    node_lines, edge_lines = _sections(text)
    names: dict[str, str] = {}
    variables: list[str] = []
    latents: list[str] = []
    for number, line in node_lines:
        for token in filter(None, map(str.strip, re.split("[,;]", line))):
            latent = token.startswith("(") and token.endswith(")") and len(token) > 2
            token = token[1:-1] if latent else token
            if len(token.split()) > 1:
                raise InputError(
                    f"Line {number} of the graph has the node {token[:60]!r}. Separate nodes with "
                    "semicolons, and write a space in a name as %20."
                )
            names[token] = decode_name(token, latent=latent)
            (latents if latent else variables).append(names[token])
    if not variables:
        raise InputError(f"The graph lists no variables under {NODES!r}.")
    read = [_edge(number, line, names) for number, line in edge_lines]
    # A bootstrapped graph writes "..." for a pair that it leaves without an edge.
    read = [(edge, properties) for edge, properties in read if edge.type != "..."]
    return assemble(variables, with_directness(read), latents)


def with_directness(read: list[tuple[Edge, list[str]]]) -> list[Edge]:
    """An arrow is a direct effect in a DAG, but only an ancestry in a PAG, unless it is marked."""
    dag = all(edge.type in ("-->", "<--") for edge, _ in read)
    return [
        replace(edge, direct="pd" not in properties and (dag or "dd" in properties))
        for edge, properties in read
    ]


def with_properties(graph: NamedGraph) -> list[tuple[Edge, list[str]]]:
    """Every edge, with the properties that `with_directness` needs to read it back."""
    direct = [] if all(edge.type == "-->" for edge in graph.edges) else ["dd"]
    measured = set(graph.variables)
    return [
        (
            edge,
            ["pd"] if maybe_indirect(edge) else direct * (edge.direct and edge.source in measured),
        )
        for edge in all_edges(graph)
    ]


def _sections(text: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The numbered lines under each of the two headings."""
    sections: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff")), 1):
        line = line.strip()
        heading = " ".join(line.split()).title()
        if heading in sections:
            raise InputError(f"Line {number} starts a second {heading!r}. Give one graph only.")
        if heading in (NODES, EDGES):
            current = sections[heading] = []
        elif _OTHER_SECTION.match(line):
            current = []
        elif line and not (line.startswith(("//", "# ")) and " " in line):
            current.append((number, line))
    for heading in (NODES, EDGES):
        if heading not in sections:
            raise InputError(f"This is not Tetrad's graph text: it has no line {heading!r}.")
    return sections[NODES], sections[EDGES]


def _edge(number: int, line: str, names: dict[str, str]) -> tuple[Edge, list[str]]:
    match = _EDGE.fullmatch(line)
    if not match:
        raise InputError(
            f"Line {number} of the graph is not an edge such as '1. A o-> B': {line[:80]!r}."
        )
    source, target = match["source"], match["target"]
    if source not in names:
        # Tetrad also reads "1.A --> B".
        source = re.sub(r"^\d+\.", "", source)
    for token in (source, target):
        if token not in names:
            raise InputError(
                f"Line {number} of the graph names {token[:60]!r}, which is not under {NODES!r}."
            )
    if source == target:
        raise InputError(f"Line {number} of the graph joins {source!r} to itself.")
    words = re.split(r"[\s;]+", f"{match['before']} {match['after'] or ''}")
    return Edge(names[source], names[target], match["type"], GIVEN), words
