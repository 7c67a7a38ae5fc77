"""Effects of a result without cross-products: one of format 2, or one that was not refined.

They follow the edges of one graph, so a missing edge counts as no effect.
"""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option
from fritl_bridge.graph.named import Edge, NamedGraph, edge_text
from fritl_bridge.inference import scales
from fritl_bridge.inference.answer import TotalEffect
from fritl_bridge.inference.effects import circles, wording
from fritl_bridge.inference.effects.contrast import Contrast
from fritl_bridge.inference.effects.question import Query, Question
from fritl_bridge.inference.forward import typical_rows
from fritl_bridge.inference.intervals import Candidate, fitted_rows, overlooked, spanning
from fritl_bridge.inference.paths import leads_to, path_sum, possible_carriers
from fritl_bridge.model.fitted import FittedModel

_RUN_AGAIN = "Run again with this version and the default preset."


def from_model(
    graph: NamedGraph, model: FittedModel, facts: Mapping[str, Any], question: Question
) -> tuple[TotalEffect, list[str]]:
    """The answer and its warnings. ``facts`` is the result's ``data``."""
    _check_plain(question)
    query = Query.of(model, question)
    contrast, (name,) = (
        Contrast.of(model, query, {}, partial(typical_rows, model)),
        question.changes,
    )
    best, carriers = Candidate(*contrast.measure(model)), contrast.on_paths(model)
    others = [
        Candidate(*contrast.measure(other), deficit)
        for alternative, (deficit, other) in zip(
            model.alternatives, model.alternative_models(), strict=True
        )
        if (carriers | contrast.on_paths(other)) & set(alternative.variables)
    ]
    possible = possible_carriers(graph, name, question.outcome)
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
    numbers = estimate, low, high, identified and not open_edges
    words = wording.described(model, question, query, facts)
    notes = scales.beyond_the_data(cause, contrast.change or ())
    if not estimate and low < high:
        notes.append(f"This effect is 0 only because the graph has no path for it. {_RUN_AGAIN}")
    return TotalEffect(cause.name, outcome.name, *numbers, *words), notes


def from_edges(
    graph: NamedGraph, doubtful: Collection[Edge], facts: Mapping[str, Any], question: Question
) -> TotalEffect:
    """The linear answer. ``doubtful`` holds the edges that may hide a confounder."""
    _check_plain(question)
    ((cause, change),) = question.changes.items()
    outcome, lag, level = question.outcome, question.lag, question.level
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

    def candidate(swapped: Edge | None) -> Candidate:
        sizes: list[Any] = [e.alternative_effect if e is swapped else e.effect for e in edges]
        nudges = np.diag([edge.std_error or 0.0 for edge in edges])
        errors = [total([*(sizes + nudge)]) - total(sizes) for nudge in nudges]
        return Candidate(total(sizes), float(np.linalg.norm(errors)))

    equivalents = [candidate(edge) for edge in edges if edge.alternative_effect is not None]
    action = wording.action({cause: [f"{value:.6g}" for value in ends or ()]}, facts)
    interval = spanning(candidate(None), equivalents)
    return TotalEffect(cause, outcome, *interval, action, wording.mean_of(outcome, facts))


def _check_plain(question: Question) -> None:
    if not question.is_plain:
        raise InputError(
            f"This result lacks what {option('among')}, {option('through')} and several causes "
            f"need. {_RUN_AGAIN}"
        )
