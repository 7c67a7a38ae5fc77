"""Zhang's (2008) orientation rules R1-R4 and R8-R10, run to a fixed point.

R5-R7 concern selection bias, which the model does not have. The rules only ever replace circles,
and a tail is refused if it would close a directed cycle or contradict the knowledge, so they end
on any marks that a finite sample produces. They are sound only while the adjacencies are FCI's.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from fritl_bridge.graph.pag import ARROW, CIRCLE, TAIL, pair
from fritl_bridge.graph.working import Decision, WorkingGraph


def apply_rules(graph: WorkingGraph, stage: str) -> None:
    while _one_pass(graph, stage, _EARLY_RULES) or _one_pass(graph, stage, _TAIL_RULES):
        pass


def review_rules(graph: WorkingGraph) -> None:
    """Say so in the evidence where a later stage has taken a rule's premise away."""
    for a, b in graph.edges():
        decision = graph.decisions[a, b]
        rule = (_EARLY_RULES | _TAIL_RULES).get(name := decision.numbers.get("rule", ""))
        if rule and not any(_would_give(graph, rule, *ends) for ends in ((a, b), (b, a))):
            reason = f"Orientation rule {name} gave this, from marks that have changed since."
            graph.decisions[a, b] = replace(decision, reason=reason)


def _would_give(graph: WorkingGraph, rule: "Rule", at: int, other: int) -> bool:
    """Whether the rule gives the mark at ``at``, from the edge as it stood before."""
    mark = graph.marks[other, at]
    graph.marks[other, at] = CIRCLE
    try:
        return bool(rule(graph, at, other) == mark)
    finally:
        graph.marks[other, at] = mark


# A rule looks at the circle at `at` on the edge to `other`, and gives the mark it must be.
Rule = Callable[[WorkingGraph, int, int], int | None]


def _one_pass(graph: WorkingGraph, stage: str, rules: dict[str, Rule]) -> bool:
    changed = False
    for a, b in list(graph.edges()):
        for at, other in ((a, b), (b, a)):
            for name, rule in rules.items() if graph.marks.item(other, at) == CIRCLE else ():
                if graph.marks[other, at] == CIRCLE and (mark := rule(graph, at, other)):
                    reason = f"Orientation rule {name} follows from the neighbouring marks."
                    changed |= _set(graph, at, other, mark, Decision(stage, reason, {"rule": name}))
    return changed


def _set(graph: WorkingGraph, at: int, other: int, mark: int, decision: Decision) -> bool:
    if mark == ARROW:
        graph.set_edge(at, other, ARROW, graph.marks[at, other], decision)
    elif graph.may_orient(at, other):
        graph.orient(at, other, decision)
    else:
        return False
    return True


def _non_collider(graph: WorkingGraph, a: int, middle: int, c: int) -> bool:
    """Whether Stage I established an unshielded non-collider."""
    if a == c or graph.adjacent(a, c) or (min(a, c), middle, max(a, c)) in graph.ambiguous:
        return False
    return middle in graph.sepsets.get(pair(a, c), (middle,))


def _into(graph: WorkingGraph, b: int) -> list[int]:
    return [a for a in graph.neighbours(b) if graph.marks[a, b] == ARROW]


def _r1(graph: WorkingGraph, b: int, c: int) -> int | None:
    return TAIL if any(_non_collider(graph, a, b, c) for a in _into(graph, b)) else None


def _r2(graph: WorkingGraph, c: int, a: int) -> int | None:
    through = (b for b in _into(graph, c) if graph.marks[a, b] == ARROW)
    return ARROW if any(graph.directed(a, b) or graph.directed(b, c) for b in through) else None


def _r3(graph: WorkingGraph, b: int, d: int) -> int | None:
    ends = [a for a in _into(graph, b) if graph.marks[a, d] == CIRCLE]
    return ARROW if any(_non_collider(graph, a, d, c) for a in ends for c in ends) else None


def _r4(graph: WorkingGraph, b: int, c: int) -> int | None:
    """Walk back from b through colliders that are parents of c, to a variable not adjacent to c."""
    path_ends = [a for a in graph.neighbours(b) if graph.marks[b, a] == ARROW]
    path_ends = [a for a in path_ends if graph.directed(a, c)]
    seen = {b, c, *path_ends}
    for collider in path_ends:
        for d in _into(graph, collider):
            if d in seen:
                continue
            if pair(d, c) in graph.sepsets and not graph.adjacent(d, c):
                return TAIL if b in graph.sepsets[pair(d, c)] else ARROW
            if graph.directed(d, c) and graph.marks[collider, d] == ARROW:
                seen.add(d)
                path_ends.append(d)
    return None


def _r8(graph: WorkingGraph, a: int, c: int) -> int | None:
    through = any(graph.directed(a, b) and graph.directed(b, c) for b in graph.neighbours(a))
    return TAIL if through else None


def _r9(graph: WorkingGraph, a: int, c: int) -> int | None:
    if graph.marks[a, c] != ARROW:
        return None
    starts = (b for b in _onward(graph, a) if _non_collider(graph, b, a, c))
    return TAIL if any(c in _uncovered_reach(graph, a, b) for b in starts) else None


def _r10(graph: WorkingGraph, a: int, c: int) -> int | None:
    parents = {b for b in graph.neighbours(c) if graph.directed(b, c)}
    if graph.marks[a, c] != ARROW or len(parents) < 2:
        return None
    reached = {b: parents & _uncovered_reach(graph, a, b) for b in _onward(graph, a) if b != c}
    starts = [b for b, found in reached.items() if found]
    forks = ((m, w) for m in starts for w in starts if _non_collider(graph, m, a, w))
    return TAIL if any(len(reached[m] | reached[w]) > 1 for m, w in forks) else None


def _onward(graph: WorkingGraph, a: int) -> Iterator[int]:
    """The neighbours that a may point to."""
    return (b for b in graph.neighbours(a) if graph.marks[b, a] != ARROW)


def _uncovered_reach(graph: WorkingGraph, a: int, b: int) -> set[int]:
    """Where uncovered, potentially directed walks that begin a, b can end."""
    steps = [(a, b)]
    seen = set(steps)
    for previous, current in steps:
        for following in _onward(graph, current):
            step = (current, following)
            if following != a and step not in seen and _non_collider(graph, previous, *step):
                seen.add(step)
                steps.append(step)
    return {end for _, end in steps}


_EARLY_RULES: dict[str, Rule] = {"R1": _r1, "R2": _r2, "R3": _r3, "R4": _r4}
_TAIL_RULES: dict[str, Rule] = {"R8": _r8, "R9": _r9, "R10": _r10}
