"""Choosing a fitted group's terms on a quadratic model of its likelihood, without refitting."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, term_places
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import promising_terms
from fritl_bridge.model.terms import Term, presupposed
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.lanes import LANES, load, padded, padded_length, store, total, zeros
from fritl_bridge.stats.matrices import add_products, eliminate, substitute, tiled
from fritl_bridge.stats.stepwise import Choice, Paths, begin, improve_graph

Slot = tuple[Term, int]


class Edges(NamedTuple):
    """What the whole graph allows."""

    #: Absent edges into the group, as (cause, effect).
    candidates: list[tuple[int, int]]
    required: Bools
    #: Which variables reach which, and which must never.
    reach: Bools
    later: Bools


def extensions(design: Design, prices: Prices, fit: Fit) -> list[Slot]:
    """The curves, products and spreads on present edges that score tests speak for."""
    return [
        (term, v)
        for (v, equation), slopes in zip(
            fit.model.equations.items(), fit.noise_scores(), strict=True
        )
        if equation.parents and v not in prices.levels
        for term in promising_terms(design, prices, v, equation, [fit.spread_scores(v), slopes])
    ]


def select_terms(
    design: Design, prices: Prices, fit: Fit, candidates: list[Slot], edges: Edges
) -> tuple[Model, float] | None:
    """The group with better terms and the gain in score to expect, or None if it has the best."""
    group, size = fit.model, len(fit.gradient)
    present = term_places(group)
    slots = [*present, *candidates]
    if not (count := len(slots) + len(edges.candidates)):
        return None
    choice, siblings = Choice.with_room(count), group.siblings
    choice.prices[:] = [prices.of_term(group, *slot) for slot in slots] + [
        prices.edges.item(a, b) + prices.confounded_edge * (a in siblings.get(b, ()))
        for a, b in edges.candidates
    ]
    choice.inside[: len(present)] = True
    if len(slots) > len(own_edges := group.edges()):
        choice.needs[: len(slots), : len(slots)] = presupposed(slots)
    choice.fixed[: len(own_edges)] = [edges.required[ends] for ends in own_edges]

    scores = padded(tiled(count - len(present)), len(fit.log_likelihoods), np.float32)
    _fill_scores(design, fit, candidates, scores)
    locations = dict(
        zip(
            group.equations,
            range(size)[-PER_VARIABLE * len(group.equations) :: PER_VARIABLE],
            strict=True,
        )
    )
    ends = [(-1, -1, -1)] * len(slots) + [(a, b, locations[b]) for a, b in edges.candidates]
    # Everything but the terms comes first, to be profiled out; the loadings lead.
    places, first = [*present.values()], len(fit.padded_scores)
    order = [
        *sorted({*range(size)}.difference(places)),
        *places,
        *range(first, first + count - len(present)),
    ]
    room = np.zeros((2 * (span := first + len(scores)) + 3, padded_length(span)))
    changes, rest = room[-1:], size - len(present)
    changes[0, rest:size] = [group.equations[v].all_terms[term] for term, v in present]
    paths = Paths(np.array(ends), edges.reach.copy(), edges.later)
    gain = _select(
        fit.padded_information,
        fit.padded_scores,
        design.singles,
        scores,
        np.array(order),
        room,
        changes,
        choice,
        paths,
    )
    if gain <= 0:
        return None
    terms: dict[int, dict[Term, float]] = {v: {} for v in group.equations}
    values = choice.matrix[count].tolist()
    for at in choice.inside.nonzero()[0].tolist():
        term, v = slots[at] if at < len(slots) else (Term.straight(ends[at][0]), ends[at][1])
        terms[v][term] = values[at]
    shifts = iter(changes[0].tolist())
    factors = tuple(
        Factor({v: old + next(shifts) for v, old in factor.loadings.items()}, factor.shape)
        for factor in group.factors
    )
    return Model({v: e.with_terms(terms[v]) for v, e in group.equations.items()}, factors), gain


def _fill_scores(design: Design, fit: Fit, slots: list[Slot], scores: Singles) -> None:
    """Each absent term's gradient in each row."""
    for v in dict.fromkeys(v for _, v in slots):
        places = [at for at, slot in enumerate(slots) if slot[1] == v]
        terms = [slots[at][0] for at in places]
        slopes, widening = fit.noise_scores()[[*fit.model.equations].index(v)], fit.spread_scores(v)
        regressors = design.regressors(terms, fit.model.equations[v])
        for at, term, row in zip(places, terms, regressors, strict=True):
            scores[at, : len(row)] = row * (widening if term.spread else slopes)


@compiled
def _select(
    information: Floats,
    fitted: Singles,
    data: Singles,
    scores: Singles,
    order: Ints,
    room: Floats,
    changes: Floats,
    choice: Choice,
    paths: Paths,
) -> float:
    """Returns the gain. ``changes`` holds the terms' values, and gets every parameter's change.

    A new edge's third entry in ``paths.ends`` is the row of ``fitted`` for its effect's location.
    """
    first, size, count, width = len(fitted), len(order), len(choice.prices), scores.shape[1]
    rest, span = size - count, first + len(scores)
    system, joint, floors, slopes = room[:span], room[span:], room[2 * span :], room[2 * span + 1]
    for i in range(count):
        row, cause, sums = order[rest + i] - first, paths.ends[i, 0], zeros(scores)
        for t in range(0, width if row >= 0 else 0, LANES):
            if cause >= 0:
                store(scores, row, t, load(data, cause, t) * load(fitted, paths.ends[i, 2], t))
            sums += load(scores, row, t)
        slopes[i] = total(sums)
    add_products(joint, 0, first, fitted, scores, (0, width), False)
    add_products(joint, first, first, scores, scores, (0, width), True)
    for i in range(size):
        for j in range(i, size):
            source = information if order[j] < first else joint
            system[i, j] = source[order[i], order[j]]
        system[i, i], floors[0, i] = system[i, i] * (1 + 1e-5) + 1e-6, 1e-9
    eliminate(system, rest, size, floors)
    matrix = choice.matrix
    for i in range(count):
        pull = slopes[i]
        for j in range(count):
            matrix[i, j] = system[rest + i, rest + j] if i < j else system[rest + j, rest + i]
            pull += matrix[i, j] * changes[0, rest + j]
        matrix[i, count] = matrix[count, i] = pull
    begin(choice, count)
    gain = improve_graph(choice, count, paths)
    for i in range(count):
        changes[0, rest + i] = matrix[count, i] * choice.inside[i] - changes[0, rest + i]
    substitute(system, rest, changes)
    return gain
