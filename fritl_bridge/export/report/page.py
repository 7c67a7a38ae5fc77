"""The report: one HTML file, with no script and nothing to fetch."""

from pathlib import PurePath
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted
from fritl_bridge.export import result_json, summary
from fritl_bridge.export.plotting.drawing import Picture
from fritl_bridge.export.plotting.files import panel_png
from fritl_bridge.export.report import code, findings, heat_maps, questions
from fritl_bridge.export.report.findings import Bootstrap
from fritl_bridge.export.report.markup import (
    Html,
    data_url,
    document,
    join,
    picture,
    preformatted,
    table,
    tag,
)
from fritl_bridge.graph.named import NamedGraph

STAGES = {
    "fci": "Stage I finds which variables are linked, from conditional independence.",
    "regression": "Stage II orients unconfounded edges by regression and independence tests.",
    "triad": "Stage III finds latents that three or more variables share, by Triad conditions.",
    "ica": "Stage IV fits what is still undetermined by overcomplete ICA.",
    "refine": "Refinement weighs all graphs against the data, and may overrule any stage.",
}

ENLARGEMENT = 1.3


def render(
    saved: Any, bootstrap: Bootstrap | None = None, data: Any = None, language: str = "Python"
) -> str:
    """The page for a `Graph` or `Result`. ``data`` is as for `Result.plot_fit`."""
    content = saved.to_dict()
    graph, record = result_json.read(content)
    if bootstrap is not None:
        _check_bootstrap(bootstrap, graph)
    facts, model = record.get("data", {}), getattr(saved, "model", None)
    sections = {"Graph": _graphs(graph, record)}
    if not record.get("partial") or record["stages"]:
        intervals = {} if model is None else saved._edge_intervals()
        sections["Edges"] = findings.edges(graph, bootstrap, facts, intervals)
    if graph.latents:
        sections["Latents"] = findings.latents(graph)
    if model is not None and (forests := _effects(saved)):
        sections["Effects"] = forests
    # Any other result is a set of one graph, whose probabilities would only repeat it.
    if "trust" in record.get("diagnostics", {}):
        sections["Probabilities"] = heat_maps.probabilities(saved.graphs, facts.get("lags", 0))
        if asked := questions.section(saved):
            sections["Questions"] = asked
    if record:
        pictures = "" if model is None else _fit(graph, model, saved._rows(data))
        checks = findings.checks(record["diagnostics"])
        folded = tag("details", tag("summary", "The checks"), checks) if checks else ""
        sections["Fit"] = join(tag("p", saved.fit_statement, class_="lead"), pictures, folded)
    if bootstrap:
        sections["Bootstrap"] = findings.frequencies(graph, bootstrap)
    if record.get("stages"):
        sections["Stages"] = _stages(record)
    if record:
        sections["Rerun"] = _rerun(record, content, language)
    else:
        sections["Graph"] = join(sections["Graph"], tag("p", _download(content, "graph")))
    return document(
        _heading(graph, facts),
        _header(graph, record, list(sections)),
        *(
            tag("section", tag("h2", name), html, id=name.lower())
            for name, html in sections.items()
        ),
    )


def _check_bootstrap(bootstrap: Any, graph: NamedGraph) -> None:
    needed = {"variables", "resamples", "failed", "edges", "confounded"}
    if not isinstance(bootstrap, dict) or not needed <= bootstrap.keys():
        raise InputError(
            "bootstrap must be what fritl_bridge.bootstrap returned, or its to_dict()."
        )
    if set(bootstrap["variables"]) != set(graph.variables):
        raise InputError(
            "The bootstrap has other variables than this graph. Run both on one table."
        )


def _heading(graph: NamedGraph, facts: dict[str, Any]) -> str:
    """A table that came from no file is known by its variables."""
    paths = facts.get("files")
    names = [PurePath(str(path)).name for path in paths] if isinstance(paths, list) else []
    names, most, noun = (names, 1, "file") if names else ([*graph.variables], 3, "variable")
    more = f" and {counted(len(names) - most, f'more {noun}')}" if len(names) > most else ""
    return f"Causal graph of {', '.join(names[:most])}{more}"


def _header(graph: NamedGraph, record: dict[str, Any], sections: list[str]) -> Html:
    facts, notices = [summary.sizes(graph)], []
    conditions = record.get("diagnostics", {}).get("conditions", {})
    data = record.get("data", {})
    columns = [*summary.kind_lines(data.get("kinds", {})), *summary.condition_lines(conditions)]
    if data.get("standardized"):
        columns.append("Continuous columns were standardized within each file or group.")
    if record:
        facts.append(summary.run_facts(record["data"], record["settings"], record["warnings"]))
        if record["partial"]:
            notices.append(("Partial result. ", summary.partial_notice(list(record["stages"]))))
        notices += [("Warning. ", warning) for warning in record["warnings"]]
    return tag(
        "header",
        tag("h1", _heading(graph, data)),
        tag("p", " · ".join(filter(None, facts)), class_="quiet"),
        *(tag("p", line, class_="quiet") for line in columns),
        tag("nav", *(tag("a", name, href=f"#{name.lower()}") for name in sections)),
        *(tag("p", tag("b", title), text, class_="notice") for title, text in notices),
    )


def _graphs(graph: NamedGraph, record: dict[str, Any]) -> Html:
    """The final graph and, if it was refined, the published stages' answer beside it."""
    *earlier, last = record.get("stages") or [None]
    if last != "refine" or not earlier:
        return _figure(graph)
    least = record["settings"].get("min_confidence")
    final = "The final graph" + (
        f": what has a probability of {least:.0%} or more" if least else ""
    )
    published = "The published stages' answer, from which the search began"
    if skipped := record["diagnostics"].get("skipped"):
        published = join(published, tag("div", skipped, class_="quiet"))
    start = _figure(record["stages"][earlier[-1]], published)
    return tag("div", _figure(graph, final), start, class_="beside")


def _figure(graph: NamedGraph, caption: str = "") -> Html:
    """Larger than in print, as far as the page allows."""
    width = ENLARGEMENT * Picture(graph).width
    image = tag("div", picture(graph), class_="main", style=f"max-width: {width:.0f}pt")
    # It shares a row for as long as it need not shrink by more than a third.
    basis = f"flex-basis: {max(width / 1.5, 200):.0f}pt"
    return tag("figure", caption and tag("figcaption", caption), image, style=basis)


def _effects(saved: Any) -> Html:
    from fritl_bridge.export.report.effects import section

    effects = saved._weighted_effects()
    return section(effects) if effects else Html()


def _fit(graph: NamedGraph, model: Any, rows: Any) -> Html:
    # Imported late, since a model brings the compiler.
    from fritl_bridge.export.plotting import fit

    curves, shapes, note = fit.panels(graph, model, rows)
    parts = [tag("p", note, class_="quiet")] if note else []
    if rows is None:
        absent = "The data were not at hand when this report was saved, so no rows are drawn."
        parts.append(tag("p", absent, class_="quiet"))
    kinds = ("Each edge", fit.CURVES_KEY, curves), ("Each noise", fit.SHAPES_KEY, shapes)
    for heading, key, panels in kinds:
        figures = [
            tag(
                "figure",
                tag("figcaption", title),
                tag("img", src=data_url(panel_png(draw, fit.PANEL), "image/png"), alt=title),
            )
            for title, draw in panels
        ]
        if figures:
            grid = tag("div", *figures, class_="panels")
            parts += [tag("h3", heading), tag("p", key, class_="quiet"), grid]
    return join(*parts)


def _stages(record: dict[str, Any]) -> Html:
    """A tab for each stage, opening on the first. Radio buttons and CSS do the switching."""
    stages, parts = record["stages"], []
    for number, (name, after) in enumerate(stages.items(), 1):
        chosen = {"checked": ""} if number == 1 else {}
        made = [change for change in record["changes"] if change.stage == name]
        skipped = name == "ica" and record["diagnostics"].get("skipped")
        account = tag(
            "div",
            tag("h3", f"After {name}: {summary.sizes(after)}"),
            tag("p", str(skipped or STAGES.get(name, ""))),
            findings.changes(made)
            if number > 1
            else findings.edges(after, None, record["data"], {}),
        )
        parts += [
            tag("input", type="radio", name="stage", id=f"stage-{number}", **chosen),
            tag("label", name, for_=f"stage-{number}"),
            tag("div", tag("figure", picture(after)), account, class_="panel"),
        ]
    return tag("div", *parts, class_="tabs")


def _download(content: dict[str, Any], what: str) -> Html:
    """`load` reads a report through this link."""
    saved = result_json.dumps(content).encode(errors="backslashreplace")
    address = data_url(saved, "application/json")
    return tag("a", f"Download the {what}", href=address, download=f"{what}.json")


def _rerun(record: dict[str, Any], content: dict[str, Any], language: str) -> Html:
    link = _download(content, "result")
    loader = "load_result" if language == "R" else "fb.load"
    return join(
        tag(
            "p",
            "The same data, settings and versions give the same result on the same machine. "
            "Another processor can round differently, which can change the last digits and a "
            "close decision.",
        ),
        preformatted(code.call(record["settings"], record["data"], language)),
        table(["Software", "Version"], record["versions"].items(), ()),
        tag("p", link, " as JSON, for ", tag("code", loader), "."),
    )
