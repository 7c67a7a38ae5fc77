"""The project's own JSON, which holds a graph or a whole result.

Loading is strict, so that a damaged or mistyped file is refused and never read as another graph.
A release that adds or changes a field must raise `FORMAT`, and keep reading the older formats.
"""

import json
import math
import reprlib
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.marks import GIVEN, check_distinct, node_names
from fritl_bridge.graph.named import EDGE_TYPES, FORMS, Change, Edge, Latent, NamedGraph

FORMAT = 2
MAX_DEPTH = 32
#: Some exports hold a copy of the graph for each lag.
MAX_LAG = 10_000
LARGEST = sys.float_info.max

#: What a result has beyond its graph.
RECORD = (
    "stages",
    "changes",
    "settings",
    "versions",
    "data",
    "diagnostics",
    "warnings",
    "partial",
    "model",
)

_LOAD_BOOTSTRAP = "Read it with Bootstrap.load, or with `fritl export`."

Reader = Callable[[Any, str], Any]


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


def loads(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if "bootstrap checkpoint" in text[:40]:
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
    record = {key: content[key] for key in RECORD if key in content}
    if record:
        record = _fields(record, "", _RECORD_FIELDS, _RECORD_OPTIONS)
        for name, stage in record["stages"].items():
            if stage.variables != graph.variables:
                raise InputError(f"stages.{name} has other variables than the result.")
        for index, change in enumerate(record["changes"]):
            _check_variables(change.variables, set(graph.variables), f"changes[{index}]")
    return graph, record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"The JSON has the key {_shown(key)} twice in one object.")
    return content


def _check_format(content: Any) -> None:
    if not isinstance(content, dict) or "format" not in content:
        raise InputError("This is not a saved result or graph: it has no 'format' field.")
    version = content["format"]
    if type(version) not in (int, float) or not (version >= 1 and version % 1 == 0):
        raise _wrong("format", "a whole number from 1 up", version)
    if version > FORMAT:
        raise InputError(
            f"This was saved in format {version} by a newer fritl_bridge; this one reads format "
            f"{FORMAT}. Upgrade fritl_bridge to load it."
        )


def _graph(value: Any, where: str) -> NamedGraph:
    fields = _fields(value, where, _GRAPH_FIELDS)
    _check_format(value)
    graph = NamedGraph(fields["variables"], fields["edges"], fields["latents"])
    check_distinct(node_names(graph))
    known, joined = set(graph.variables), set()
    for index, edge in enumerate(graph.edges):
        place, ends = _inside(where, f"edges[{index}]"), (edge.source, edge.target)
        _check_variables(ends, known, place, distinct=not edge.lag)
        key = (ends, edge.lag) if edge.lag else frozenset(ends)
        if key in joined:
            raise InputError(f"{place} is a second edge between {ends[0]!r} and {ends[1]!r}.")
        joined.add(key)
    for index, latent in enumerate(graph.latents):
        place = _inside(where, f"latents[{index}]")
        _check_variables(latent.children, known, place)
        if latent.loadings is not None and len(latent.loadings) != len(latent.children):
            raise InputError(f"{place} must have one loading for each child.")
    return graph


def _check_variables(
    names: tuple[str, ...], known: set[str], where: str, distinct: bool = True
) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{where} names {_shown(name)}, which is not among the variables.")
    if len(names) < 2 or (distinct and len(set(names)) < len(names)):
        raise InputError(f"{where} must join two or more different variables.")


def _edge(value: Any, where: str) -> Edge:
    fields = _fields(value, where, _EDGE_FIELDS, _EDGE_OPTIONS)
    if fields.get("lag") and fields["type"] != "-->":
        raise _wrong(f"{where}.type", "--> on a lagged edge", fields["type"])
    return Edge(fields.pop("from"), fields.pop("to"), **{"stage": GIVEN, **fields})


def _latent(value: Any, where: str) -> Latent:
    return Latent(**{"stage": GIVEN, **_fields(value, where, _LATENT_FIELDS, _LATENT_OPTIONS)})


def _change(value: Any, where: str) -> Change:
    return Change(**_fields(value, where, _CHANGE_FIELDS))


def _evidence(value: Any, where: str) -> dict[str, Any]:
    evidence = _mapping(_anything)(value, where)
    _text(evidence.get("reason", ""), f"{where}.reason")
    return dict(evidence)


def _diagnostics(value: Any, where: str) -> dict[str, Any]:
    checks = _mapping(_anything)(value, where)
    _mapping(_mapping(_anything))(checks.get("noise", {}), f"{where}.noise")
    _mapping(_list(_name))(checks.get("conditions", {}), f"{where}.conditions")
    for key in ("dependence", "nonlinearity"):
        findings = _list(_mapping(_anything))(checks.get(key, []), f"{where}.{key}")
        for index, finding in enumerate(findings):
            _pair(finding.get("variables"), f"{where}.{key}[{index}].variables")
    fci = _mapping(_anything)(checks.get("fci", {}), f"{where}.fci")
    test = {"variables": _pair, "adjacent": _anything, "given": _list(_text), "p_value": _anything}
    _list(lambda entry, at: _fields(entry, at, test))(fci.get("pairs", []), f"{where}.fci.pairs")
    return dict(checks)


def _data(value: Any, where: str) -> dict[str, Any]:
    data = _mapping(_anything)(value, where)
    _mapping(_text)(data.get("kinds", {}), f"{where}.kinds")
    return dict(data)


def _fields(
    value: Any, where: str, required: dict[str, Reader], optional: dict[str, Reader] | None = None
) -> dict[str, Any]:
    readers = required | (optional or {})
    if not isinstance(value, dict):
        raise _wrong(where, "an object", value)
    for key in value:
        if key not in readers:
            raise InputError(f"{where or 'The result'} has an unknown field {_shown(key)}.")
    for key in required:
        if key not in value:
            raise InputError(f"{where or 'The result'} lacks the field {key!r}.")
    return {key: readers[key](item, _inside(where, key)) for key, item in value.items()}


def _list(item: Reader) -> Reader:
    def read_list(value: Any, where: str) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise _wrong(where, "a list", value)
        return tuple(item(entry, f"{where}[{index}]") for index, entry in enumerate(value))

    return read_list


def _mapping(item: Reader) -> Reader:
    def read_mapping(value: Any, where: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise _wrong(where, "an object", value)
        return {_text(key, where): item(entry, f"{where}.{key}") for key, entry in value.items()}

    return read_mapping


def _or_null(reader: Reader) -> Reader:
    return lambda value, where: None if value is None else reader(value, where)


def _one_of(choices: tuple[str, ...]) -> Reader:
    def read_choice(value: Any, where: str) -> str:
        if value not in choices:
            raise _wrong(where, f"one of {', '.join(choices)}", value)
        return str(value)

    return read_choice


def _anything(value: Any, where: str, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{where[:60]} is nested too deeply.")
    if isinstance(value, list | dict):
        container = _list if isinstance(value, list) else _mapping
        copy = container(lambda item, place: _anything(item, place, depth + 1))(value, where)
        return list(copy) if isinstance(value, list) else copy
    if not (value is None or isinstance(value, str | int)):
        _number(value, where)
    return value


def _text(value: Any, where: str) -> str:
    if not isinstance(value, str):
        raise _wrong(where, "text", value)
    return value


def _name(value: Any, where: str) -> str:
    if not _text(value, where) or any("\ud800" <= character <= "\udfff" for character in value):
        raise _wrong(where, "a name", value)
    return str(value)


def _pair(value: Any, where: str) -> tuple[str, ...]:
    names = tuple(_list(_name)(value, where))
    if len(names) != 2:
        raise _wrong(where, "two names", value)
    return names


def _number(value: Any, where: str) -> float:
    # NaN fails the comparison, and so does a whole number that no float can hold.
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LARGEST:
        raise _wrong(where, "a finite number", value)
    return float(value)


def _probability(value: Any, where: str) -> float:
    if not 0 <= _number(value, where) <= 1:
        raise _wrong(where, "a probability", value)
    return float(value)


def _lag(value: Any, where: str) -> int:
    if not 0 <= _number(value, where) <= MAX_LAG or value % 1:
        raise _wrong(where, f"a whole number from 0 to {MAX_LAG:,}", value)
    return int(value)


def _flag(value: Any, where: str) -> bool:
    if not isinstance(value, bool):
        raise _wrong(where, "true or false", value)
    return value


def _inside(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key


def _wrong(where: str, expected: str, value: Any) -> InputError:
    return InputError(f"{where} must be {expected}, not {_shown(value)}.")


def _shown(value: Any) -> str:
    return "null" if value is None else reprlib.repr(value)


_GRAPH_FIELDS = {
    "format": _number,
    "variables": _list(_name),
    "edges": _list(_edge),
    "latents": _list(_latent),
}
_EDGE_FIELDS: dict[str, Reader] = {"from": _name, "to": _name, "type": _one_of(EDGE_TYPES)}
_SUPPORT = {
    "stage": _name,
    "evidence": _evidence,
    "confidence": _or_null(_probability),
    "found_by": _or_null(_name),
}
_EDGE_OPTIONS = {
    **_SUPPORT,
    "direct": _flag,
    "lag": _lag,
    "form": _one_of(FORMS),
    **dict.fromkeys(("effect", "std_error", "alternative_effect"), _or_null(_number)),
}
_LATENT_FIELDS = {"name": _name, "children": _list(_name)}
_LATENT_OPTIONS = {**_SUPPORT, "loadings": _or_null(_list(_number))}
_CHANGE_FIELDS: dict[str, Reader] = {
    "stage": _name,
    "variables": _pair,
    **dict.fromkeys(("before", "after", "reason"), _text),
}
_RECORD_FIELDS = {
    "stages": _mapping(_graph),
    "changes": _list(_change),
    "settings": _mapping(_anything),
    "versions": _mapping(_text),
    "data": _data,
    "diagnostics": _diagnostics,
    "warnings": _list(_text),
    "partial": _flag,
}
# Format 1 has no model.
_RECORD_OPTIONS = {"model": _or_null(_mapping(_anything))}
