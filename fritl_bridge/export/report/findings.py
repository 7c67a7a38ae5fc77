"""The report's tables: edges and latents with their evidence, checks, and the bootstrap."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from fritl_bridge.base.wording import counted
from fritl_bridge.export import summary
from fritl_bridge.export.report.markup import Html, join, table, tag
from fritl_bridge.export.summary import number_text
from fritl_bridge.graph.named import Change, Edge, Evidence, NamedGraph

Bootstrap = Mapping[str, Any]

MARGIN = (
    "A margin is the lead, in penalized log-likelihood, over the best alternative tried without it."
)


def value_text(value: Any, key: str = "") -> str:
    if key.endswith("p_value") and isinstance(value, float) and value < 1e-300:
        # Too small for a float, which is not the same as impossible.
        return "<1e-300"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(value_text, value))
    if isinstance(value, float):
        return number_text(value) if value else "0"
    return "" if value is None else str(value)


def edges(
    graph: NamedGraph,
    bootstrap: Bootstrap | None,
    facts: Mapping[str, Any],
    intervals: Mapping[Edge, tuple[float, float]],
) -> Html:
    """The surest first. ``facts`` is the result's ``data``."""
    if not graph.edges:
        return tag("p", "There are no edges between measured variables.")
    seen = {_key(*_ends(e)): e for e in bootstrap["edges"]} if bootstrap else {}
    reasons, rows = _shared_reasons(graph.edges), []
    noted = zip(graph.edges, summary.notes(graph), strict=True)
    for edge, note in sorted(noted, key=lambda entry: -(entry[0].confidence or 0)):
        resampled = seen.get(_key(edge.source, edge.type, edge.target, edge.lag), {})
        rows.append(
            [
                _edge(edge.source, edge.type, edge.target, edge.lag),
                _confidence(edge.confidence),
                summary.ground_text(edge),
                summary.effect_text(edge),
                _interval(*intervals.get(edge, (None, None))),
                "" if edge in intervals else number_text(edge.std_error, 2),
                _share(resampled.get("frequency", 0)) if bootstrap else "",
                summary.stage_text(edge),
                _evidence(edge.evidence, note, reasons),
            ]
        )
    header = ["Edge", "Confidence", "Rests on", "Effect", "95% interval", "Std. error", "Bootstrap"]
    present = {edge.type for edge in graph.edges}
    key = [
        tag("li", _edge("A", kind, "B"), f": {meaning}.")
        for kind, meaning in summary.MEANINGS.items()
        if kind in present
    ]
    terms = summary.terms(graph, facts.get("kinds", {}), bool(facts.get("standardized")))
    if meaning := terms.pop("conf.", None):
        terms["confidence"] = meaning.removeprefix("confidence: ")
    if intervals:
        terms["interval"] = "for the edge's own effect, allowing for the doubt about the graph"
    key += [tag("li", tag("b", term), f": {meaning}.") for term, meaning in terms.items()]
    key += [tag("li", tag("b", mark), f" {reason}") for reason, mark in reasons.items()]
    if any("margin" in edge.evidence for edge in graph.edges):
        key.append(tag("li", MARGIN))
    listed = table([*header, "Stage", "Evidence"], rows, header[3:])
    return join(listed, tag("ul", *key, class_="key"))


def latents(graph: NamedGraph) -> Html:
    rows = [
        [
            latent.name,
            _confidence(latent.confidence),
            ", ".join(latent.children),
            ", ".join(map(number_text, latent.loadings or ())),
            summary.stage_text(latent),
            _evidence(latent.evidence, "", {}),
        ]
        for latent in sorted(graph.latents, key=lambda latent: -(latent.confidence or 0))
    ]
    return join(
        tag(
            "p",
            "Each is an unmeasured common cause of its children. A loading is the change in a "
            "child per standard deviation of the latent, whose sign is arbitrary.",
        ),
        table(["Latent", "Confidence", "Children", "Loadings", "Stage", "Evidence"], rows, ()),
    )


def changes(made: Sequence[Change]) -> Html:
    if not made:
        return tag("p", "This stage changed nothing.")
    parts = []
    for reason in dict.fromkeys(change.reason for change in made):
        items = (
            tag("li", tag("b", ", ".join(one.variables)), f": from {one.before} to {one.after}")
            for one in made
            if one.reason == reason
        )
        parts += [tag("p", reason), tag("ul", *items, class_="changes")]
    return join(*parts)


def checks(diagnostics: Mapping[str, Any]) -> Html:
    parts = []
    if isinstance(searched := diagnostics.get("rows_searched"), int):
        parts.append(tag("p", f"The search and these checks used {counted(searched, 'row')}."))
    if noise := diagnostics.get("noise"):
        keys = ("skewness", "excess_kurtosis", "p_value")
        rows = [
            [
                name,
                *(value_text(shape.get(key), key) for key in keys),
                "non-Gaussian" if shape.get("non_gaussian") else _flag("may be Gaussian"),
            ]
            for name, shape in noise.items()
        ]
        header = ["Variable", "Skewness", "Excess kurtosis", "p-value", "Noise"]
        parts += [
            tag("h3", "Non-Gaussian noise"),
            tag("p", "The shape of the noise can show a direction only if it is not Gaussian."),
            table(header, rows, header[1:4]),
        ]
    for key, title, meaning in (
        ("dependence", "Leftover dependence", "The model leaves these pairs dependent."),
        ("nonlinearity", "Nonlinearity", "A straight line does not fit these (cause, effect)."),
    ):
        rows = [
            [", ".join(found["variables"]), value_text(found.get("p_value"), "p_value")]
            for found in diagnostics.get(key, ())
        ]
        if rows:
            listed = table(["Variables", "p-value"], rows, ["p-value"])
            parts += [tag("h3", title), tag("p", _flag(meaning)), listed]
        elif key in diagnostics:
            parts += [tag("h3", title), tag("p", "None was found.")]
    return join(*parts)


def frequencies(graph: NamedGraph, bootstrap: Bootstrap) -> Html:
    """Everything that the resamples found, whether or not the graph has it."""
    drawn = {_key(edge.source, edge.type, edge.target, edge.lag) for edge in graph.edges}
    confounded = graph.confounded_pairs()
    edge_rows = [
        [
            _edge(*_ends(found)),
            _bar(found["frequency"]),
            _interval(found.get("effect_low"), found.get("effect_high")),
            value_text(_key(*_ends(found)) in drawn),
        ]
        for found in sorted(bootstrap["edges"], key=lambda found: -found["frequency"])
    ]
    pair_rows = [
        [
            ", ".join(found["variables"]),
            _bar(found["frequency"]),
            value_text(frozenset(found["variables"]) in confounded),
        ]
        for found in sorted(bootstrap["confounded"], key=lambda found: -found["frequency"])
    ]
    outcome = (
        f"{counted(bootstrap['resamples'], 'resample')}, of which {bootstrap['failed']} failed."
    )
    parts = [tag("p", _flag(outcome) if bootstrap["failed"] else outcome)]
    if edge_rows:
        parts.append(table(["Edge", "Frequency", "Effect interval", "In the graph"], edge_rows, ()))
    if pair_rows:
        parts.append(table(["Confounded pair", "Frequency", "In the graph"], pair_rows, ()))
    return join(*parts)


def _ends(found: Mapping[str, Any]) -> tuple[str, str, str, int]:
    return found["from"], found["type"], found["to"], found.get("lag", 0)


def _key(source: str, kind: str, target: str, lag: int) -> tuple[str | int, ...]:
    return (kind, lag, *(sorted((source, target)) if kind in ("o-o", "<->") else (source, target)))


def _edge(source: str, kind: str, target: str, lag: int = 0) -> Html:
    when = f" (lag {lag})" if lag else ""
    return tag("span", source, " ", tag("code", kind), " ", target, when, class_="edge")


def _shared_reasons(edges: Sequence[Edge]) -> dict[str, str]:
    """A mark for each reason that several edges give, which is then spelled out only once."""
    counts = Counter(edge.evidence.get("reason", "") for edge in edges)
    shared = (reason for reason, count in counts.items() if reason and count > 1)
    return {reason: f"[{number}]" for number, reason in enumerate(shared, 1)}


def _confidence(confidence: float | None) -> Html | str:
    return "" if confidence is None else _bar(confidence, summary.confidence_text(confidence))


def _evidence(evidence: Evidence, note: str, marks: Mapping[str, str]) -> Html:
    """The reason, with its numbers. The names in the evidence already stand in the reason."""
    reason = evidence.get("reason", "")
    numbers = [
        f"{key.replace('p_value', 'p').replace('_', ' ')} = {value_text(value, key)}".replace(
            "= <", "< "
        )
        for key, value in evidence.items()
        if key != "sign"
        and any(
            isinstance(item, int | float)
            for item in (value if isinstance(value, list) else [value])
        )
    ]
    return join(
        marks.get(reason, reason),
        tag("span", f" {'; '.join(numbers)}", class_="quiet") if numbers else "",
        join(" ", _flag(f"{note[0].upper()}{note[1:]}.")) if note else "",
    )


def _flag(text: str) -> Html:
    return tag("span", text, class_="flag")


def _share(frequency: float) -> str:
    """A percentage that is 0 or 100 only when it truly is."""
    if 0 < frequency < 0.01 or 0.99 < frequency < 1:
        return "<1%" if frequency < 0.01 else ">99%"
    return f"{frequency:.0%}"


def _bar(frequency: float, text: str = "") -> Html:
    filled = tag("span", style=f"width: {frequency:.0%}")
    return tag("span", tag("span", filled, class_="bar"), text or _share(frequency), class_="share")


def _interval(low: float | None, high: float | None) -> str:
    return "" if low is None or high is None else f"{number_text(low)} to {number_text(high)}"
