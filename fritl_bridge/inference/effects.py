"""Total effects, from the fitted model or else from the edges' sizes. See docs/effects.md."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import whole_number
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.graph.named import Edge, NamedGraph, edge_text
from fritl_bridge.inference import circles, scales
from fritl_bridge.inference.answer import TotalEffect
from fritl_bridge.inference.contrast import Contrast
from fritl_bridge.inference.forward import longest_lag, memory
from fritl_bridge.inference.intervals import Candidate, fitted_rows, overlooked, spanning
from fritl_bridge.inference.paths import leads_to, path_sum, possible_carriers
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.predictor import Causes

MAX_LAG = 10_000


class Question(NamedTuple):
    cause: str
    outcome: str
    change: tuple[Any, Any] | None
    lag: int | None
    level: Any

    @classmethod
    def checked(
        cls, graph: NamedGraph, cause: Any, outcome: Any, change: Any, lag: Any, level: Any
    ) -> "Question":
        names = [graph.variables[scales.position(x, graph.variables)] for x in (cause, outcome)]
        if lag is not None and (lag := whole_number("lag", lag, 0)) > MAX_LAG:
            raise InputError(f"lag must be at most {MAX_LAG:,}, not {lag:,}.")
        if names[0] == names[1] and not lag:
            raise InputError(f"{quoted(names[0])} cannot be both the cause and the outcome.")
        if change is not None:
            if not isinstance(change, tuple | list | np.ndarray) or len(change) != 2:
                raise InputError(f"change must be two values, from and to; got {change!r}.")
            change = tuple(change)
        return cls(names[0], names[1], change, lag, level)


def from_model(
    graph: NamedGraph, model: FittedModel, facts: Mapping[str, Any], question: Question
) -> tuple[TotalEffect, list[str]]:
    """The answer and its warnings. ``facts`` is the result's ``data``."""
    contrast = _contrast(model, question)
    best, carriers = Candidate(*contrast.measure(model)), contrast.on_paths(model)
    others = [
        Candidate(*contrast.measure(other), deficit)
        for rival, (deficit, other) in zip(model.rivals, model.alternatives(), strict=True)
        if (carriers | contrast.on_paths(other)) & set(rival.variables)
    ]
    possible = possible_carriers(graph, question.cause, question.outcome)
    if open_edges := [edge for edge in possible if "o" in edge.type]:
        found = circles.candidates(graph, contrast, open_edges, fitted_rows(facts))
        others += [Candidate(*one) for one in found]
    cause, outcome = model.axes[contrast.cause], model.axes[contrast.outcome]
    unseen = overlooked(cause, outcome, fitted_rows(facts))
    if contrast.change:
        # Two levels count as far apart as those of an even binary variable.
        moved = abs(contrast.change[1] - contrast.change[0])
        unseen *= 2 * cause.sd * bool(moved) if cause.kind == "categorical" else moved
    if not contrast.steps and not possible and leads_to(graph, outcome.name, cause.name):
        # No weak edge can run against the order.
        unseen = 0.0
    estimate, low, high, identified = spanning(best, others, unseen)
    change = contrast.change and [scales.shown(cause, value) for value in contrast.change]
    response = _mean_of(outcome.name, facts)
    if contrast.level is not None or outcome.kind == "binary":
        level = outcome.values[-1] if contrast.level is None else contrast.level
        response = f"the probability that {outcome.name} is {scales.shown(outcome, level)}"
    action = _action(cause.name, change, facts)
    if longest_lag(model) and question.lag is None:
        action, response = f"{action}, and keeping it there,", f"{response} in the long run"
    elif longest_lag(model):
        when = f"{counted(contrast.steps, 'row')} later" if contrast.steps else "in that row"
        action, response = f"{action} in one row", f"{response} {when}"
    numbers = estimate, low, high, identified and not open_edges
    answer = TotalEffect(cause.name, outcome.name, *numbers, action, response)
    return answer, scales.beyond_the_data(cause, contrast.change or ())


def from_edges(
    graph: NamedGraph, doubtful: Collection[Edge], facts: Mapping[str, Any], question: Question
) -> TotalEffect:
    """The linear answer. ``doubtful`` holds the edges that may hide a confounder."""
    cause, outcome, change, lag, level = question
    edges = possible_carriers(graph, cause, outcome)
    unsized = [e for e in edges if e in doubtful or not e.direct or None in (e.effect, e.std_error)]
    remedy = "This result has no fitted model, which only the refine stage makes"
    if unsized:
        named = listing([edge_text(e.source, e.type, e.target, e.lag) for e in unsized], 4)
        raise InputError(
            f"{remedy}, and its edges cannot give the effect: the direct size of {named} is not "
            "known. Run again with the default preset."
        )
    kinds = facts.get("kinds", {})
    is_plain = all(kinds.get(name) not in ("binary", "categorical") for name in (cause, outcome))
    if lag or level is not None or graph.lagged_edges() or not is_plain:
        raise InputError(f"{remedy}. Lags and levels need one. Run again with the default preset.")
    ends = change and [scales.number(cause, value) for value in change]
    place = graph.variables.index

    def total(sizes: list[Any]) -> float:
        slopes = np.zeros((1, len(graph.variables), len(graph.variables)))
        for edge, size in zip(edges, sizes, strict=True):
            slopes[0, place(edge.target), place(edge.source)] = size
        unit = ends[1] - ends[0] if ends else 1
        return unit * path_sum(slopes, place(cause), place(outcome), 0, True) + 0.0

    def candidate(twinned: Edge | None) -> Candidate:
        sizes: list[Any] = [e.alternative_effect if e is twinned else e.effect for e in edges]
        nudges = np.diag([edge.std_error or 0.0 for edge in edges])
        errors = [total([*(sizes + nudge)]) - total(sizes) for nudge in nudges]
        return Candidate(total(sizes), float(np.linalg.norm(errors)))

    twins = [candidate(edge) for edge in edges if edge.alternative_effect is not None]
    action = _action(cause, ends and [f"{value:.6g}" for value in ends], facts)
    interval = spanning(candidate(None), twins)
    return TotalEffect(cause, outcome, *interval, action, _mean_of(outcome, facts))


def _contrast(model: FittedModel, question: Question) -> Contrast:
    cause, outcome = map(model.variables.index, question[:2])
    steps, axis = question.lag, model.axes[cause]
    if steps and not longest_lag(model):
        raise InputError(f"{option('lag')} needs a result that was fitted with {option('lags')}.")
    if steps is None and (steps := memory(model, {cause: axis.mean})) is None:
        raise InputError(
            "The fitted series do not settle, so there is no effect in the long run. Ask for the "
            f"effect some rows later, with {option('lag')}."
        )
    change, level = _change(axis, question.change), _level(model, outcome, question.level)
    return Contrast(model, cause, outcome, change, level, steps, question.lag is None)


def _change(axis: Axis, change: tuple[Any, Any] | None) -> tuple[float, float] | None:
    if change is not None:
        return scales.code(axis, change[0]), scales.code(axis, change[1])
    if axis.kind == "categorical":
        levels = listing([scales.shown(axis, value) for value in axis.values])
        raise InputError(
            f"{quoted(axis.name)} has no units. Give {option('change')} two of its levels: "
            f"{levels}."
        )
    return (axis.values[0], axis.values[-1]) if axis.kind == "binary" else None


def _level(model: FittedModel, outcome: int, level: Any) -> float | None:
    axis = model.axes[outcome]
    if axis.kind != "categorical":
        if level is not None:
            raise InputError(f"level is for a categorical outcome, and {axis.name} is {axis.kind}.")
        return None
    if not model.mechanisms[outcome].label_shares(
        Causes(model.axes, np.zeros((1, len(model.axes))))
    ):
        raise InputError(f"The linear model has no probabilities for {quoted(axis.name)}.")
    if level is None:
        levels = listing([scales.shown(axis, value) for value in axis.values])
        raise InputError(
            f"{quoted(axis.name)} has no mean. Name the {option('level')} whose probability you "
            f"want: {levels}."
        )
    return scales.code(axis, level)


def _is_standardized(name: str, facts: Mapping[str, Any]) -> bool:
    kind = facts.get("kinds", {}).get(name, "continuous")
    return bool(facts.get("standardized")) and kind == "continuous"


def _action(cause: str, change: Any, facts: Mapping[str, Any]) -> str:
    scaled = _is_standardized(cause, facts)
    if change:
        return f"Moving {'standardized ' * scaled}{cause} from {change[0]} to {change[1]}"
    return f"Raising {cause} by one {'standard deviation' if scaled else 'unit'}"


def _mean_of(outcome: str, facts: Mapping[str, Any]) -> str:
    return f"the mean of {'standardized ' * _is_standardized(outcome, facts)}{outcome}"
