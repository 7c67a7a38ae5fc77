"""The report: one HTML file, with no script and nothing to fetch."""

from importlib.resources import files
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export import result_json, summary
from fritl_bridge.export.report import findings
from fritl_bridge.export.report.findings import Bootstrap
from fritl_bridge.export.report.markup import (
    Html,
    data_url,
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
    "refine": "Refinement checks the whole graph against the data, and may overrule any stage.",
}

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(content: dict[str, Any], bootstrap: Bootstrap | None = None) -> str:
    """The page for a graph's or a result's ``to_dict()``."""
    graph, record = result_json.read(content)
    if bootstrap is not None:
        _check_bootstrap(bootstrap, graph)
    sections = {"Graph": _graphs(graph, record)}
    if not record.get("partial") or record["stages"]:
        sections["Edges"] = findings.edges(graph, bootstrap, _kinds(record))
    if graph.latents:
        sections["Latents"] = findings.latents(graph)
    if record:
        sections["Checks"] = findings.checks(record["diagnostics"])
    if bootstrap:
        sections["Bootstrap"] = findings.frequencies(graph, bootstrap)
    if record:
        sections["Rerun"] = _rerun(record, content)
    else:
        sections["Graph"] = join(sections["Graph"], tag("p", _download(content, "graph")))
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", f"FRITL report: {summary.sizes(graph)}"),
        tag("style", Html(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))),
    )
    body = tag(
        "body",
        _header(graph, record, list(sections)),
        *(
            tag("section", tag("h2", name), html, id=name.lower())
            for name, html in sections.items()
        ),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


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


def _kinds(record: dict[str, Any]) -> dict[str, str]:
    return dict(record.get("data", {}).get("kinds", {}))


def _header(graph: NamedGraph, record: dict[str, Any], sections: list[str]) -> Html:
    facts, notices = [summary.sizes(graph)], []
    conditions = record.get("diagnostics", {}).get("conditions", {})
    columns = [*summary.kind_lines(_kinds(record)), *summary.condition_lines(conditions)]
    if record:
        facts.append(summary.run_facts(record["data"], record["settings"], record["warnings"]))
        if record["partial"]:
            notices.append(("Partial result. ", summary.partial_notice(list(record["stages"]))))
        notices += [("Warning. ", warning) for warning in record["warnings"]]
    return tag(
        "header",
        tag("h1", "FRITL report"),
        tag("p", " · ".join(filter(None, facts)), class_="quiet"),
        *(tag("p", line, class_="quiet") for line in columns),
        tag("nav", *(tag("a", name, href=f"#{name.lower()}") for name in sections)),
        *(tag("p", tag("b", title), text, class_="notice") for title, text in notices),
    )


def _graphs(graph: NamedGraph, record: dict[str, Any]) -> Html:
    """A tab for each stage, opening on the last. Radio buttons and CSS do the switching."""
    stages = record.get("stages")
    if not stages:
        return tag("figure", picture(graph))
    parts = []
    for number, (name, after) in enumerate(stages.items(), 1):
        chosen = {"checked": ""} if number == len(stages) else {}
        made = [change for change in record["changes"] if change.stage == name]
        account = tag(
            "div",
            tag("h3", f"After {name}: {summary.sizes(after)}"),
            tag("p", STAGES.get(name, "")),
            findings.changes(made) if number > 1 else findings.edges(after, None, _kinds(record)),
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


def _rerun(record: dict[str, Any], content: dict[str, Any]) -> Html:
    link = _download(content, "result")
    return join(
        tag("p", "The same data, settings and versions give the same result."),
        preformatted(_python_call(record["settings"], record["data"])),
        table(["Software", "Version"], record["versions"].items(), ()),
        tag("p", link, " as JSON, for ", tag("code", "fb.load"), "."),
    )


def _python_call(settings: dict[str, Any], data: dict[str, Any]) -> str:
    paths, options = data.get("files"), data.get("table_options")
    source = (
        repr(paths[0] if len(paths) == 1 else paths)
        if paths and isinstance(paths, list)
        else "data"
    )
    arguments = {**settings, **(options if isinstance(options, dict) else {})}
    lines = [
        source,
        *(f"{name}={value!r}" for name, value in arguments.items() if value is not None),
    ]
    lines = [f"    {line}," for line in lines]
    if data.get("own_pag"):
        lines.append("    pag=pag,  # the PAG that this run was given")
    return "\n".join(["import fritl_bridge as fb", "", "result = fb.fritl(", *lines, ")"])
