"""The weighted graphs in a result's JSON. A graph is one line: the numbers of its families."""

import math
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.schema import list_of, name, probability, record, text, whole, wrong
from fritl_bridge.graph.weighted import Family, WeightedGraphs


def to_dict(graphs: WeightedGraphs) -> dict[str, Any]:
    families = (
        own._replace(lagged=[{"variable": a, "lag": lag} for a, lag in own.lagged])
        for own in graphs.families
    )  # type: ignore[arg-type]
    return {
        "families": [
            {key: value for key, value in own._asdict().items() if value} for own in families
        ],
        "members": [" ".join(map(str, member)) for member in graphs.members],
        "weights": graphs.weights,
    }


def read(content: Any, variables: tuple[str, ...]) -> WeightedGraphs:
    fields = _GRAPHS(content, "graphs")
    families, known, members = tuple(Family(**own) for own in fields["families"]), {*variables}, []
    for at, own in enumerate(families):
        named = {own.variable, *own.parents, *(a for a, _ in own.lagged)}.union(*own.latents)
        if not named <= known or own.variable in own.parents:
            raise InputError(f"graphs.families[{at}] must name other variables of the result.")
    numbers = {str(at): at for at in range(len(families))}
    for at, line in enumerate(fields["members"]):
        members.append(tuple(numbers[word] for word in line.split() if word in numbers))
        if (
            len(line.split()) != len(variables)
            or tuple(families[k].variable for k in members[-1]) != variables
        ):
            raise wrong(f"graphs.members[{at}]", "the number of a family for each variable", line)
    if len(fields["weights"]) != len(members) or not math.isclose(
        sum(fields["weights"]), 1, abs_tol=1e-6
    ):
        raise InputError("graphs.weights must hold one weight for each member, and sum to 1.")
    return WeightedGraphs(variables, families, tuple(members), fields["weights"])


def _lagged(value: Any, where: str) -> tuple[str, int]:
    fields = record({"variable": name, "lag": whole()})(value, where)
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
