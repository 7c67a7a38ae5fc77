"""An effect's question and its grounds, in the user's names and units."""

from collections.abc import Mapping, Sequence
from typing import Any

from fritl_bridge.base.wording import counted, joined
from fritl_bridge.inference import scales
from fritl_bridge.inference.effects.identification import Method, Plan, runs_through_time
from fritl_bridge.inference.effects.question import Query, Question, is_range
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel

Facts = Mapping[str, Any]


def action(changes: Mapping[str, Sequence[str] | None], facts: Facts) -> str:
    moves = []
    for cause, change in changes.items():
        scaled = _is_standardized(cause, facts)
        if not change:
            return f"Raising {cause} by one {'standard deviation' if scaled else 'unit'}"
        moves.append(f"{'standardized ' * scaled}{cause} from {change[0]} to {change[1]}")
    return f"Moving {joined(moves)}"


def mean_of(outcome: str, facts: Facts) -> str:
    if censoring := facts.get("censored", {}).get(outcome):
        return f"the mean of {outcome}, counted up to {censoring['horizon']:.6g},"
    return f"the mean of {'standardized ' * _is_standardized(outcome, facts)}{outcome}"


def described(
    model: FittedModel, question: Question, query: Query, facts: Facts
) -> tuple[str, str]:
    """What is done, and what is measured."""
    axes, outcome = model.axes, model.axes[query.outcome]
    shown = {
        axes[v].name: change and [scales.shown(axes[v], value) for value in change]
        for v, change in query.changes.items()
    }
    done, measured = action(shown, facts), mean_of(outcome.name, facts)
    if query.level is not None or outcome.kind == "binary":
        level = outcome.values[-1] if query.level is None else query.level
        measured = f"the probability that {outcome.name} is {scales.shown(outcome, level)}"
    if query.among:
        rules = [_rule(axes[v], question.among[axes[v].name]) for v in query.among]
        measured = f"{measured} where {joined(rules)}"
    if not runs_through_time(model, query):
        return done, measured
    if query.is_held:
        return f"{done}, and keeping it there,", f"{measured} in the long run"
    when = f"{counted(query.steps, 'row')} later" if query.steps else "in that row"
    return f"{done} in one row", f"{measured} {when}"


def method(plan: Plan, model: FittedModel, query: Query) -> str:
    """How a plan gets its answer."""
    names = [axis.name for axis in model.axes]
    cause, outcome = joined([names[v] for v in query.changes]), names[query.outcome]
    adjusted = joined([names[v] for v in plan.adjusted])
    adjusting = f"adjusting for {adjusted}" if adjusted else "with no adjustment"
    if plan.instrument is not None:
        return f"using {names[plan.instrument]} as an instrument, {adjusting}"
    if runs_through_time(model, query):
        return "following the fitted equations through time"
    return {
        Method.ADJUSTMENT: adjusting,
        Method.MODEL: "allowing for a latent by the shapes of the noises",
        Method.REVERSED: f"taking {outcome} to come before {cause}",
        Method.LATENT_ALONE: "putting their link down to a latent",
    }[plan.method]


def assumptions(plan: Plan, model: FittedModel, query: Query) -> str:
    """The same, with what must hold for it to be right."""
    assert model.ruled_out is not None
    names = [axis.name for axis in model.axes]
    causes = [*query.changes, *query.fixed]
    observed = [names[v] for v in causes if v not in model.ruled_out.randomized]
    outcome, set_ones = names[query.outcome], joined([names[v] for v in causes])
    if plan.instrument is not None:
        needed = f"it acts on {outcome} only through {set_ones}"
    elif plan.method is not Method.ADJUSTMENT:
        needed = "the fitted model is right"
    elif observed:
        needed = f"{outcome} shares no unmeasured cause with {' or '.join(observed)}"
    else:
        needed = f"{set_ones} {'was' if len(causes) == 1 else 'were'} randomized"
    return f"{method(plan, model, query)}, and assuming that {needed}"


def _rule(axis: Axis, value: Any) -> str:
    if not is_range(axis, value):
        wanted = value if isinstance(value, tuple | list | set) else [value]
        shown = (scales.shown(axis, scales.code(axis, one)) for one in wanted)
        return f"{axis.name} is {' or '.join(shown)}"
    ends = zip(("at least", "at most"), value, strict=True)
    limits = [
        f"{side} {float(end):g}"
        for side, end in ends
        if end is not None and abs(float(end)) < float("inf")
    ]
    return f"{axis.name} is {joined(limits) or 'anything'}"


def _is_standardized(name: str, facts: Facts) -> bool:
    kind = facts.get("kinds", {}).get(name, "continuous")
    return bool(facts.get("standardized")) and kind == "continuous"
