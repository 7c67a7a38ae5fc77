"""DOT and dagitty, which both list nodes and arrows between braces, with attributes in brackets."""

import re
from collections import deque
from collections.abc import Callable
from itertools import chain

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.readers.records import Record, build
from fritl_bridge.graph.named import NamedGraph

OPENING = re.compile(r'(?:strict\s+)?(digraph|dag|mag|pag|pdag)\b\s*(?:\w+|"(?:\\"|[^"])*")?\s*\{')

_ARROW = r"[<@]?--?[>@]|[<@]--?|--"
_WORD = r"-?[\w.]+"
# In dagitty a backslash escapes a quote and nothing else, not even another backslash.
_DOT_STRING, _DAGITTY_STRING = r'"(?:[^"\\]|\\.)*"', r'"(?:\\"|[^"])*+"'
_ESCAPE = re.compile(r'\\(?:["\\nrt]|x[0-9a-f]{2}|u[0-9a-f]{4})')

_DAGITTY_MARKS = {"<": "<", ">": ">", "@": "o", "-": "-"}
_LATENT_MARKS = {"latent", "unobserved", "l", "u"}
_TAILS = {"none": "-", "normal": "<", "odot": "o"}
_HEADS = {**_TAILS, "normal": ">"}

Attributes = dict[str, str]


def parse(text: str) -> NamedGraph:
    opening = OPENING.match(text)
    assert opening
    dot = opening[1] == "digraph"
    unquote = _from_dot if dot else _from_dagitty
    string = _DOT_STRING if dot else _DAGITTY_STRING
    token = re.compile(rf"(?://.*|[\s,;])+|({_ARROW}|{string}|{_WORD}|.)")
    tokens = deque(filter(None, token.findall(text, opening.end())))
    nodes: dict[str, bool] = {}
    defaults: dict[str, Attributes] = {"node": {}, "edge": {}, "graph": {}}
    records: list[Record] = []
    while not _takes(tokens, "}"):
        if tokens and tokens[0] in defaults:
            keyword = tokens.popleft()
            defaults[keyword].update(_attributes(tokens, unquote))
            continue
        groups, arrows = [_group(tokens, unquote)], []
        if groups == [["subgraph"]] and dot:
            raise InputError(
                "Only nodes, arrows and their attributes can be read, and no subgraphs."
            )
        if _takes(tokens, "="):
            _name(tokens, unquote)
            continue
        while tokens and re.fullmatch(_ARROW, tokens[0]):
            arrows.append(tokens.popleft())
            groups.append(_group(tokens, unquote))
        attributes = _attributes(tokens, unquote)
        is_marked = _LATENT_MARKS & attributes.keys() or attributes.get("style") == "dashed"
        latent = bool(is_marked and not arrows)
        nodes.update({name: nodes.get(name, False) or latent for name in chain(*groups)})
        for sources, arrow, targets in zip(groups, arrows, groups[1:], strict=False):
            if dot:
                edge = _dot_edge({**defaults["edge"], **attributes})
            else:
                kind = f"{_DAGITTY_MARKS[arrow[0]]}-{_DAGITTY_MARKS[arrow[-1]]}"
                # Outside an ancestral graph, a plain line is an edge whose direction is open.
                is_open = kind == "---" and opening[1] in ("dag", "pdag")
                edge = {"type": "o-o" if is_open else kind, "direct": str(opening[1] == "dag")}
            records += [(source, target, edge) for source in sources for target in targets]
    return build(nodes, records)


def _dot_edge(attributes: Attributes) -> Attributes:
    way = attributes.get("dir", "forward")
    tail = attributes.get("arrowtail", "normal") if way in ("both", "back") else "none"
    head = attributes.get("arrowhead", "normal") if way in ("both", "forward") else "none"
    kind = f"{_TAILS.get(tail, tail)}-{_HEADS.get(head, head)}"
    return {**attributes, "type": kind, "direct": str(attributes.get("style") != "dashed")}


def _takes(tokens: deque[str], token: str) -> bool:
    return bool(tokens and tokens[0] == token and tokens.popleft())


def _group(tokens: deque[str], unquote: Callable[[str], str]) -> list[str]:
    """A name, or several between braces."""
    if not _takes(tokens, "{"):
        return [_name(tokens, unquote)]
    names = []
    while not _takes(tokens, "}"):
        names.append(_name(tokens, unquote))
    return names


def _name(tokens: deque[str], unquote: Callable[[str], str]) -> str:
    if not tokens:
        raise InputError("The graph ends before its closing brace.")
    token = tokens.popleft()
    if not re.fullmatch(rf'(?s){_WORD}|".*"', token):
        raise InputError(
            f"The graph has {token!r} where a name belongs. Only nodes, arrows and their "
            "attributes can be read, and no subgraphs."
        )
    return unquote(token[1:-1]) if token.startswith('"') else token


def _attributes(tokens: deque[str], unquote: Callable[[str], str]) -> Attributes:
    found = {}
    while _takes(tokens, "["):
        while not _takes(tokens, "]"):
            key = _name(tokens, unquote)
            found[key] = _name(tokens, unquote) if _takes(tokens, "=") else ""
    return found


def _from_dot(text: str) -> str:
    return _ESCAPE.sub(lambda match: match[0].encode().decode("unicode_escape"), text)


def _from_dagitty(text: str) -> str:
    return text.replace('\\"', '"')
