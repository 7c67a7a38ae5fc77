"""The graph as a short table for people to read."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fritl_bridge.base.wording import counted
from fritl_bridge.export.ancestral import possibly_confounded
from fritl_bridge.export.marks import all_edges, maybe_indirect, sign
from fritl_bridge.export.names import printable
from fritl_bridge.graph.named import Edge, Latent, NamedGraph

MEANINGS = {
    "-->": "A causes B",
    "o->": "B does not cause A; A causes B, they share a hidden cause, or both",
    "o-o": "A and B are linked; the data do not say how",
    "<->": "A and B share a hidden cause; neither causes the other",
}
#: What the direction of an arrow can rest on.
GROUNDS = {
    "knowledge": "what you stated, or the order of time",
    "computed": "B is a formula of A and its other causes",
    "recording": "what is fixed in a cluster or a label comes first, and a censored time last",
    "design": "equal groups or exact crossing, as in an experiment",
    "independences": "which variables are independent, on any scale",
    "shape": "the shape of the noise, or of a curve",
}


def sizes(graph: NamedGraph) -> str:
    parts = {"variable": graph.variables, "edge": graph.edges, "latent": graph.latents}
    return ", ".join(counted(len(items), noun) for noun, items in parts.items())


def run_facts(data: dict[str, Any], settings: dict[str, Any], warnings: Sequence[str]) -> str:
    facts = [counted(data["rows"], "row")] if isinstance(data.get("rows"), int) else []
    if isinstance(data.get("clusters"), int):
        facts.append(counted(data["clusters"], "cluster"))
    if isinstance(censored := data.get("censored"), dict):
        horizons = (
            (name, own.get("horizon")) for name, own in censored.items() if isinstance(own, dict)
        )
        facts += [f"{name} up to {end:g}" for name, end in horizons if isinstance(end, int | float)]
    if isinstance(unseen := data.get("unseen_pairs"), list):
        facts.append(f"{counted(len(unseen), 'pair')} never seen together")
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


def confidence_text(confidence: float | None) -> str:
    """A percentage that never rounds to certainty, or nothing for a missing one."""
    if confidence is None:
        return ""
    return ">99%" if confidence > 0.99 else "<1%" if confidence < 0.01 else f"{confidence:.0%}"


def effect_text(edge: Edge) -> str:
    return number_text(edge.effect) or {1: "+", -1: "-", None: ""}[sign(edge)]


def stage_text(finding: Edge | Latent) -> str:
    differ = finding.found_by not in (None, finding.stage)
    return f"{finding.found_by}/{finding.stage}" if differ else finding.stage


def ground_text(edge: Edge) -> str:
    return str(edge.evidence.get("rests_on", ""))


def terms(
    graph: NamedGraph, kinds: Mapping[str, str], standardized: bool = False
) -> dict[str, str]:
    """The meaning of each word that this graph's tables use, for an edge from A to B."""
    sized = [edge for edge in graph.edges if edge.effect is not None]
    effect = "change in B per unit of A"
    if standardized:
        effect = (
            "change in B as A rises by 1, continuous ones in standard deviations of their group"
        )
    if any(kinds.get(edge.target) == "binary" for edge in sized):
        effect += "; for a binary B, the change in its probability"
    edges, confidence = all_edges(graph), "the probability that the finding is right"
    if any(edge.type == "o-o" and edge.confidence is not None for edge in edges):
        confidence += "; for o-o, that there is a link"
    entries = [
        ("lag", "how many rows earlier A acts", graph.lagged_edges()),
        ("effect", effect, sized),
        ("+ or -", "whether B is higher or lower where A is higher", any(map(sign, edges))),
        (
            "curved",
            "the slope varies, and the effect is its average",
            any(edge.form == "curved" for edge in edges),
        ),
        (
            "conf.",
            f"confidence: {confidence}",
            any(edge.confidence is not None for edge in edges),
        ),
        (
            "stage",
            "of two, the first found it and the second decided it",
            any(stage_text(edge) != edge.stage for edge in edges),
        ),
        ("latent", "an unmeasured common cause of its children", graph.latents),
    ]
    return {term: meaning for term, meaning, used in entries if used}


def kind_lines(kinds: Mapping[str, str]) -> list[str]:
    """The columns that were not taken as continuous."""
    columns: dict[str, list[str]] = {}
    for name, kind in kinds.items():
        if kind != "continuous":
            columns.setdefault(kind, []).append(name)
    return [f"{kind.capitalize()}: {', '.join(names)}" for kind, names in columns.items()]


def condition_lines(conditions: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"Condition {name} changed: {', '.join(changed)}"
        if changed
        else f"Condition {name}: no change was found"
        for name, changed in conditions.items()
    ]


def notes(graph: NamedGraph) -> list[str]:
    """For each edge, what limits how it may be read."""
    doubtful, texts = set(possibly_confounded(graph)), []
    for edge in graph.edges:
        ends, found = {edge.source, edge.target}, ["curved"] if edge.form == "curved" else []
        if maybe_indirect(edge):
            found.append("may be indirect" + (" or confounded" if edge in doubtful else ""))
        elif edge.type == "-->" and edge in doubtful:
            found.append("may be confounded")
        shared = [latent.name for latent in graph.latents if ends <= set(latent.children)]
        if shared and not edge.lag:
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
    if stages[-1] == "refine":
        return "The time limit ended the search early. These are the best probabilities so far."
    return f"The time limit ended the run. This is the graph after the {stages[-1]} stage."


def describe(
    graph: NamedGraph,
    heading: str,
    kinds: Mapping[str, str] | None = None,
    conditions: Mapping[str, Sequence[str]] | None = None,
    standardized: bool = False,
) -> str:
    blocks = [[heading], _edge_lines(graph), _latent_lines(graph)]
    if alone := unlinked(graph):
        blocks.append([f"Linked to nothing: {printable(', '.join(alone))}"])
    for lines in (kind_lines(kinds or {}), condition_lines(conditions or {})):
        blocks.append([printable(line) for line in lines])
    present = {edge.type for edge in graph.edges}
    blocks.append([f"A {kind} B  {text}" for kind, text in MEANINGS.items() if kind in present])
    used = terms(graph, kinds or {}, standardized)
    if grounds := [f"{key}: {GROUNDS[key]}" for key in GROUNDS if key in _grounds(graph)]:
        used.pop("stage", None)
        used["rests on"] = f"\n{'':<9}".join(grounds)
    blocks[-1] += [f"{term:<8} {meaning}" for term, meaning in used.items()]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _grounds(graph: NamedGraph) -> set[str]:
    """Where there are any, they are printed in place of the stages."""
    return {ground_text(edge) for edge in graph.edges} & GROUNDS.keys()


def _edge_lines(graph: NamedGraph) -> list[str]:
    basis, basis_text = ("rests on", ground_text) if _grounds(graph) else ("stage", stage_text)
    widest = max((_width(printable(edge.source)) for edge in graph.edges), default=0)
    rows = [
        [
            f"{_pad(printable(edge.source), widest)} {edge.type} {edge.target}",
            str(edge.lag or ""),
            effect_text(edge),
            number_text(edge.std_error, 2),
            confidence_text(edge.confidence),
            basis_text(edge),
            note,
        ]
        for edge, note in zip(graph.edges, notes(graph), strict=True)
    ]
    header = ["edge", "lag", "effect", "std. error", "conf.", basis, "note"]
    return text_table(header, rows, right=(1, 2, 3, 4))


def _latent_lines(graph: NamedGraph) -> list[str]:
    staged = not _grounds(graph)
    rows = [
        [
            x.name,
            ", ".join(x.children),
            confidence_text(x.confidence),
            stage_text(x) if staged else "",
        ]
        for x in graph.latents
    ]
    return text_table(["latent", "children", "conf.", "stage"], rows, right=(2,))


def text_table(header: list[str], rows: list[list[str]], right: Collection[int] = ()) -> list[str]:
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
