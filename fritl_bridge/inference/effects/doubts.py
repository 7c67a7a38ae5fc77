"""Warnings about an effect: what the rows cannot support."""

from collections.abc import Iterator

from fritl_bridge.base.wording import joined, quoted
from fritl_bridge.inference.effects import overlap, wording
from fritl_bridge.inference.effects.identification import Graphs, Method, Plan
from fritl_bridge.inference.effects.least_squares import independent
from fritl_bridge.inference.effects.regression import Regressions

#: The usual limit on the first stage's F statistic (Staiger and Stock 1997).
WEAK_INSTRUMENT = 10
#: With this share of rows lacking counterparts, the answer is mostly an extrapolation.
POOR_OVERLAP = 1 / 3


def about_the_question(
    graphs: Graphs, plan: Plan, regressions: Regressions, facts: wording.Facts
) -> Iterator[str]:
    """Each leaves the effect unidentified."""
    query, outcome = regressions.query, regressions.axes[regressions.query.outcome].name
    for cause in (regressions.axes[v].name for v in query.changes):
        if any({cause, outcome} == {*pair} for pair in facts.get("unseen_pairs", ())):
            yield (
                f"{quoted(cause)} and {quoted(outcome)} were never seen together. The answer takes "
                "it that they are linked only through the other columns."
            )
    moments = regressions.moments
    for v in query.changes if plan.method is Method.ADJUSTMENT and plan.adjusted else ():
        if {*moments.lines(v)}.isdisjoint(independent(moments, moments.lines(*plan.adjusted, v))):
            adjusted = joined([regressions.axes[a].name for a in plan.adjusted])
            yield (
                f"{quoted(regressions.axes[v].name)} follows exactly from {adjusted}, so the rows "
                "cannot tell its effect apart."
            )
    for v in query.among:
        moved = graphs.ancestry[:, [*query.changes], v].any(axis=1)
        if graphs.weights @ moved > 0.5:
            yield (
                f"The cause probably affects {quoted(regressions.axes[v].name)}, so that subgroup "
                "holds other units once the cause is set, and the comparison is no causal effect."
            )


def about_the_plan(plan: Plan, regressions: Regressions) -> Iterator[str]:
    axes = regressions.axes
    if plan.instrument is not None:
        strength = regressions.instrument_strength(plan.adjusted, plan.instrument)
        if strength < WEAK_INSTRUMENT:
            yield (
                f"{quoted(axes[plan.instrument].name)} is a weak instrument (F = {strength:.1f}, "
                f"under {WEAK_INSTRUMENT}). The estimate may be biased and the interval too narrow."
            )
    for v, change in regressions.query.changes.items() if plan.method is Method.ADJUSTMENT else ():
        share = change and overlap.share_without_counterparts(
            axes, regressions.whole, v, change, plan.adjusted
        )
        if share and share > POOR_OVERLAP:
            adjusted = joined([axes[a].name for a in plan.adjusted])
            yield (
                f"The two groups of {quoted(axes[v].name)} hardly overlap in {adjusted}: about "
                f"{share:.0%} of the rows have almost no counterpart in the other group. The "
                "answer rests on extending the regression to them."
            )
