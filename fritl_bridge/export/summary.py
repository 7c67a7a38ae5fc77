"""The graph as a short table for people to read."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from fritl_bridge.base.wording import counted
from fritl_bridge.export.ancestral import possibly_confounded
from fritl_bridge.export.marks import all_edges, maybe_indirect
from fritl_bridge.export.names import printable
from fritl_bridge.graph.named import NamedGraph

MEANINGS = {
    "-->": "A causes B",
    "o->": "B does not cause A; A causes B, they share a hidden cause, or both",
    "o-o": "A and B are linked; the data do not say how",
    "<->": "A and B share a hidden cause; neither causes the other",
}


def sizes(graph: NamedGraph) -> str:
    parts = {"variable": graph.variables, "edge": graph.edges, "latent": graph.latents}
    return ", ".join(counted(len(items), noun) for noun, items in parts.items())


def run_facts(data: dict[str, Any], settings: dict[str, Any], warnings: Sequence[str]) -> str:
    facts = [counted(data["rows"], "row")] if isinstance(data.get("rows"), int) else []
    if "preset" in settings:
        facts.append(f"{settings['preset']} preset")
    if settings.get("stop_after"):
        facts.append(f"stopped after {settings['stop_after']}")
    if warnings:
        facts.append(counted(len(warnings), "warning"))
    return printable(", ".join(facts))


def number_text(value: float | None, digits: int = 3) -> str:
    """The value to a few significant digits, or nothing for a missing one."""
    if value is None:
        return ""
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".removesuffix(".")


def notes(graph: NamedGraph) -> list[str]:
    """For each edge, what limits how it may be read."""
    doubtful, texts = set(possibly_confounded(graph)), []
    for edge in graph.edges:
        ends, found = {edge.source, edge.target}, []
        if maybe_indirect(edge):
            found.append("may be indirect" + (" or confounded" if edge in doubtful else ""))
        elif edge.type == "-->" and edge in doubtful:
            found.append("may be confounded")
        if shared := [latent.name for latent in graph.latents if ends <= set(latent.children)]:
            found.append(f"confounded by {', '.join(shared)}")
        if edge.alternative_effect is not None:
            found.append(f"effect could equally be {number_text(edge.alternative_effect)}")
        texts.append("; ".join(found))
    return texts


def unlinked(graph: NamedGraph) -> list[str]:
    linked = {name for edge in all_edges(graph) for name in (edge.source, edge.target)}
    return [name for name in graph.variables if name not in linked]


def partial_notice(stages: Sequence[str]) -> str:
    if not stages:
        return "The time limit ended the run before any stage finished. This graph says nothing."
    return f"The time limit ended the run. This is the graph after the {stages[-1]} stage."


def describe(graph: NamedGraph, heading: str) -> str:
    blocks = [[heading], _edge_lines(graph), _latent_lines(graph)]
    if alone := unlinked(graph):
        blocks.append([f"Linked to nothing: {printable(', '.join(alone))}"])
    present = {edge.type for edge in graph.edges}
    blocks.append([f"A {kind} B  {text}" for kind, text in MEANINGS.items() if kind in present])
    if any(edge.effect is not None for edge in graph.edges):
        blocks[-1].append("effect   change in B per unit of A")
    if graph.latents:
        blocks[-1].append("latent   an unmeasured common cause of its children")
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _edge_lines(graph: NamedGraph) -> list[str]:
    widest = max((_width(printable(edge.source)) for edge in graph.edges), default=0)
    rows = [
        [
            f"{_pad(printable(edge.source), widest)} {edge.type} {edge.target}",
            number_text(edge.effect),
            number_text(edge.std_error, 2),
            edge.stage,
            note,
        ]
        for edge, note in zip(graph.edges, notes(graph), strict=True)
    ]
    return _table(["edge", "effect", "std. error", "stage", "note"], rows, right=(1, 2))


def _latent_lines(graph: NamedGraph) -> list[str]:
    rows = [[latent.name, ", ".join(latent.children), latent.stage] for latent in graph.latents]
    return _table(["latent", "children", "stage"], rows)


def _table(header: list[str], rows: list[list[str]], right: Collection[int] = ()) -> list[str]:
    """Aligned lines, without the columns that are empty."""
    columns = []
    for index, title in enumerate(header):
        cells = [printable(row[index]) for row in rows]
        if any(cells):
            width = max(map(_width, [title, *cells]))
            columns.append([_pad(cell, width, index in right) for cell in [title, *cells]])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _pad(text: str, width: int, right: bool = False) -> str:
    spaces = " " * (width - _width(text))
    return spaces + text if right else text + spaces


def _width(text: str) -> int:
    """Terminal cells: none for a combining accent, two for a wide East Asian character."""
    shown = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in shown)
