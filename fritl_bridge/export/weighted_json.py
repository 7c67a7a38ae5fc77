"""The weighted graphs in a result's JSON. A graph is one line: the numbers of its families."""

import math
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.schema import list_of, name, probability, record, shown, text, whole, wrong
from fritl_bridge.graph.weighted import Family, WeightedGraphs


def to_dict(graphs: WeightedGraphs) -> dict[str, Any]:
    return {
        "families": [_written(own) for own in graphs.families],
        "members": [" ".join(map(str, member)) for member in graphs.members],
        "weights": graphs.weights,
    }


def read(content: Any, variables: tuple[str, ...]) -> WeightedGraphs:
    fields = _GRAPHS(content, "graphs")
    families, weights = tuple(Family(**own) for own in fields["families"]), fields["weights"]
    known, members = set(variables), []
    for at, own in enumerate(families):
        _check(own, known, f"graphs.families[{at}]")
    numbers = {(str(at), own.variable): at for at, own in enumerate(families)}
    for at, line in enumerate(fields["members"]):
        try:
            members.append(tuple(numbers[key] for key in zip(line.split(), variables, strict=True)))
        except (KeyError, ValueError):
            expected = "the number of a family for each variable, in order"
            raise wrong(f"graphs.members[{at}]", expected, line) from None
    if len(weights) != len(members) or not math.isclose(sum(weights), 1, abs_tol=1e-6):
        raise InputError("graphs.weights must hold one weight for each member, and sum to 1.")
    return WeightedGraphs(variables, families, tuple(members), weights)


def _written(own: Family) -> dict[str, Any]:
    fields = {**own._asdict(), "lagged": [{"variable": a, "lag": lag} for a, lag in own.lagged]}
    return {key: value for key, value in fields.items() if value}


def _check(own: Family, known: set[str], where: str) -> None:
    named = {own.variable, *own.parents, *(a for a, _ in own.lagged)}.union(*own.latents)
    if unknown := sorted(named - known):
        raise InputError(f"{where} names {shown(unknown[0])}, which is not among the variables.")
    for causes in ((own.variable, *own.parents), own.lagged, *own.latents):
        if len(set(causes)) < len(causes):
            raise InputError(f"{where} names a variable twice.")
    if any(len(group) < 2 or own.variable not in group for group in own.latents):
        raise InputError(f"{where}.latents must each join {own.variable!r} to another variable.")


def _lagged(value: Any, where: str) -> tuple[str, int]:
    fields = record({"variable": name, "lag": whole()})(value, where)
    if not fields["lag"]:
        raise wrong(f"{where}.lag", "1 or more", 0)
    return fields["variable"], fields["lag"]


_FAMILY = record(
    {"variable": name},
    parents=list_of(name),
    lagged=list_of(_lagged),
    conditions=list_of(text),
    latents=list_of(list_of(name)),
)
_GRAPHS = record(
    {"families": list_of(_FAMILY), "members": list_of(text), "weights": list_of(probability)}
)
