"""The project's own JSON, which holds a graph or a whole result.

Loading is strict, so that a damaged or mistyped file is refused and never read as another graph.
The schema is at the end of this file. A release that adds or changes a field must raise
`FORMAT`, and keep reading the older formats, so a new field is an optional one.
"""

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import declared
from fritl_bridge.export import weighted_json
from fritl_bridge.export.marks import GIVEN, check_distinct, node_names
from fritl_bridge.export.schema import (
    Reader,
    facts,
    flag,
    inside,
    list_of,
    mapping_to,
    name,
    number,
    one_of,
    or_null,
    pair,
    probability,
    record,
    shown,
    text,
    whole,
    wrong,
)
from fritl_bridge.graph.named import EDGE_TYPES, FORMS, Change, Edge, Latent, NamedGraph
from fritl_bridge.settings import KINDS, Settings, TableOptions

FORMAT = 3
#: Some exports hold a copy of the graph for each lag.
MAX_LAG = 10_000

_LOAD_BOOTSTRAP = "Read it with Bootstrap.load, or with `fritl export`."


def plain(value: Any) -> Any:
    """A copy made of JSON's types alone. JSON has no NaN or infinity, so those become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def graph_to_dict(graph: NamedGraph) -> dict[str, Any]:
    edges = [asdict(edge) for edge in graph.edges]
    content = {
        "format": FORMAT,
        "variables": graph.variables,
        "edges": [{"from": edge.pop("source"), "to": edge.pop("target"), **edge} for edge in edges],
        "latents": [asdict(latent) for latent in graph.latents],
    }
    return dict(plain(content))


def dumps(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def loads(saved: str) -> Any:
    try:
        return json.loads(saved, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if "bootstrap checkpoint" in saved[:40]:
            raise InputError(f"This is a bootstrap's checkpoint. {_LOAD_BOOTSTRAP}") from None
        raise InputError(
            f"This is not valid JSON: {error.msg.removesuffix(' at')} at line {error.lineno}, "
            f"column {error.colno}. The file may have been cut short or edited."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("This JSON is nested too deeply or has too long a number.") from None


def read(content: Any) -> tuple[NamedGraph, dict[str, Any]]:
    """The graph, and the fields in `RECORD` (none for a bare graph), all checked."""
    _check_format(content)
    if "resamples" in content:
        raise InputError(f"This is a saved bootstrap, not a result or a graph. {_LOAD_BOOTSTRAP}")
    graph = _graph({key: value for key, value in content.items() if key not in RECORD}, "")
    rest = {key: content[key] for key in RECORD if key in content}
    if rest:
        rest = record(_RESULT, **_RESULT_OPTIONS)(rest, "")
        for after, stage in rest["stages"].items():
            if stage.variables != graph.variables:
                raise InputError(f"stages.{after} has other variables than the result.")
        for index, change in enumerate(rest["changes"]):
            _check_variables(change.variables, set(graph.variables), f"changes[{index}]")
        if rest.get("graphs") is not None:
            rest["graphs"] = weighted_json.read(rest["graphs"], graph.variables)
        if rest["data"].get("conditions") and rest["settings"].get("context") is None:
            raise InputError("settings lacks the field 'context', which data.conditions needs.")
    return graph, rest


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"The JSON has the key {shown(key)} twice in one object.")
    return content


def _check_format(content: Any) -> None:
    if not isinstance(content, dict) or "format" not in content:
        raise InputError("This is not a saved result or graph: it has no 'format' field.")
    version = content["format"]
    if type(version) not in (int, float) or not (version >= 1 and version % 1 == 0):
        raise wrong("format", "a whole number from 1 up", version)
    if version > FORMAT:
        raise InputError(
            f"This was saved in format {version} by a newer fritl_bridge; this one reads format "
            f"{FORMAT}. Upgrade fritl_bridge to load it."
        )


def _graph(value: Any, where: str) -> NamedGraph:
    fields = _GRAPH(value, where)
    _check_format(value)
    graph = NamedGraph(fields["variables"], fields["edges"], fields["latents"])
    check_distinct(node_names(graph))
    known, joined = set(graph.variables), set()
    for index, edge in enumerate(graph.edges):
        place, ends = inside(where, f"edges[{index}]"), (edge.source, edge.target)
        _check_variables(ends, known, place, distinct=not edge.lag)
        key = (ends, edge.lag) if edge.lag else frozenset(ends)
        if key in joined:
            raise InputError(f"{place} is a second edge between {ends[0]!r} and {ends[1]!r}.")
        joined.add(key)
    for index, latent in enumerate(graph.latents):
        place = inside(where, f"latents[{index}]")
        _check_variables(latent.children, known, place)
        if latent.loadings is not None and len(latent.loadings) != len(latent.children):
            raise InputError(f"{place} must have one loading for each child.")
    return graph


def _check_variables(
    names: tuple[str, ...], known: set[str], where: str, distinct: bool = True
) -> None:
    for one in names:
        if one not in known:
            raise InputError(f"{where} names {shown(one)}, which is not among the variables.")
    if len(names) < 2 or (distinct and len(set(names)) < len(names)):
        raise InputError(f"{where} must join two or more different variables.")


def _edge(value: Any, where: str) -> Edge:
    fields = _EDGE(value, where)
    if fields.get("lag") and fields["type"] != "-->":
        raise wrong(f"{where}.type", "--> on a lagged edge", fields["type"])
    return Edge(fields.pop("from"), fields.pop("to"), **{"stage": GIVEN, **fields})


def _latent(value: Any, where: str) -> Latent:
    return Latent(**{"stage": GIVEN, **_LATENT(value, where)})


def _change(value: Any, where: str) -> Change:
    return Change(**_CHANGE(value, where))


def _options(*groups: Any) -> dict[str, Reader]:
    """A saved option must pass the check that it passed as an argument."""

    def reader(check: Any) -> Reader:
        return or_null(lambda value, where: check(where, value))

    return {key: reader(one.metadata["accepts"].check) for key, one in declared(*groups).items()}


_COUNT, _SIZE = whole(), or_null(number)
_SUPPORT = {
    "stage": name,
    "evidence": facts(reason=text, rests_on=name),
    "confidence": or_null(probability),
    "found_by": or_null(name),
}
_EDGE = record(
    {"from": name, "to": name, "type": one_of(EDGE_TYPES)},
    **_SUPPORT,
    direct=flag,
    lag=whole(MAX_LAG),
    form=one_of(FORMS),
    effect=_SIZE,
    std_error=_SIZE,
    alternative_effect=_SIZE,
)
_LATENT = record(
    {"name": name, "children": list_of(name)}, **_SUPPORT, loadings=or_null(list_of(number))
)
_GRAPH = record(
    {
        "format": number,
        "variables": list_of(name),
        "edges": list_of(_edge),
        "latents": list_of(_latent),
    }
)
_CHANGE = record({"stage": name, "variables": pair, "before": text, "after": text, "reason": text})
_DATA = facts(
    rows=_COUNT,
    rows_dropped=_COUNT,
    own_pag=flag,
    standardized=flag,
    files=list_of(text),
    table_options=record({}, **_options(TableOptions)),
    kinds=mapping_to(one_of(KINDS)),
    labels=mapping_to(list_of(text)),
    missing=mapping_to(_COUNT),
    conditions=list_of(text),
    lags=whole(MAX_LAG),
)
_TEST = record({"variables": pair, "adjacent": flag, "given": list_of(text), "p_value": _SIZE})
_MISFITS = list_of(facts({"variables": pair}, p_value=_SIZE))
_DIAGNOSTICS = facts(
    fci=facts(test=text, notes=list_of(text), pairs=list_of(_TEST)),
    skipped=text,
    rows_searched=_COUNT,
    noise=mapping_to(
        facts(skewness=_SIZE, excess_kurtosis=_SIZE, p_value=_SIZE, non_gaussian=flag)
    ),
    misfit=_SIZE,
    trust=probability,
    dependence=_MISFITS,
    nonlinearity=_MISFITS,
    serial=list_of(name),
    stray_cells=mapping_to(_COUNT),
    conditions=mapping_to(list_of(name)),
)
_RESULT = {
    "stages": mapping_to(_graph),
    "changes": list_of(_change),
    "settings": facts({}, **_options(Settings, TableOptions), knowledge=or_null(facts())),
    "versions": mapping_to(text),
    "data": _DATA,
    "diagnostics": _DIAGNOSTICS,
    "warnings": list_of(text),
    "partial": flag,
}
#: The fields that an older format lacks. Each is checked by its own reader.
_RESULT_OPTIONS = {"model": or_null(facts()), "graphs": or_null(facts())}

#: What a result has beyond its graph.
RECORD = (*_RESULT, *_RESULT_OPTIONS)
