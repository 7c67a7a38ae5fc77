"""Choosing a fitted group's terms on a quadratic model of its likelihood, without refitting."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, term_places
from fritl_bridge.model.terms import Term, presupposed
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.lanes import LANES, load, padded, padded_length, store, total, zeros
from fritl_bridge.stats.matrices import add_products, eliminate, substitute, tiled
from fritl_bridge.stats.stepwise import Choice, Paths, begin, improve_graph

#: A bound on the work: only so many absent edges are weighed.
MAX_CANDIDATES = 40


def select_edges(space: SearchSpace, whole: Model, fit: Fit) -> tuple[Model, float] | None:
    """The group with better terms and the gain in score to expect, or None if it has the best."""
    group, size, design, penalties = fit.model, len(fit.gradient), space.design, space.penalties
    if space.held[next(iter(group.equations))]:
        return None
    candidates, known = _candidates(space, whole, fit), space.constraints
    present = term_places(group)
    slots = [*present]
    if not (count := len(slots) + len(candidates)):
        return None
    choice, siblings = Choice.with_room(count), group.siblings
    choice.penalties[:] = [penalties.of_term(group, *slot) for slot in slots] + [
        penalties.edges.item(a, b) + penalties.confounded_edge * (a in siblings.get(b, ()))
        for a, b in candidates
    ]
    choice.inside[: len(present)] = True
    if len(slots) > len(own_edges := group.edges()):
        choice.needs[: len(slots), : len(slots)] = presupposed(slots)
    choice.fixed[: len(own_edges)] = [
        known.required[a, b] or a in design.fixed for a, b in own_edges
    ]

    scores = padded(tiled(count - len(present)), len(fit.log_likelihoods), np.float32)
    locations = dict(
        zip(
            group.equations,
            range(size)[-PER_VARIABLE * len(group.equations) :: PER_VARIABLE],
            strict=True,
        )
    )
    ends = [(-1, -1, -1)] * len(slots) + [(a, b, locations[b]) for a, b in candidates]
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
    paths = Paths(np.array(ends), whole.reach.copy(), known.later)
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


def _candidates(space: SearchSpace, whole: Model, fit: Fit) -> list[tuple[int, int]]:
    """The absent edges with the steepest slopes."""
    members = list(fit.model.equations)
    closed = space.banned(whole).T[members] | whole.reach[members]
    # One slope cannot stand for a categorical cause, and these rows do not show a fixed one.
    closed[:, [*space.penalties.categorical, *space.design.fixed]] = True
    for row, (v, equation) in zip(closed, fit.model.equations.items(), strict=True):
        row[v] = True
        for parent in equation.parents:
            row[parent] = True
    effects, causes = (~closed).nonzero()
    if len(causes) > MAX_CANDIDATES:
        slopes = fit.noise_scores()
        pulls = slopes @ space.design.singles[:, : slopes.shape[1]].T
        steepness = (pulls**2 / np.einsum("ij,ij->i", slopes, slopes)[:, None])[effects, causes]
        kept = np.sort(np.argsort(-steepness, kind="stable")[:MAX_CANDIDATES])
        effects, causes = effects[kept], causes[kept]
    return [(a, members[k]) for a, k in zip(causes.tolist(), effects.tolist(), strict=True)]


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
    first, size, count, width = len(fitted), len(order), len(choice.penalties), scores.shape[1]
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
