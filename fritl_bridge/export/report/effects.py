"""The report's forest plots."""

from fritl_bridge.export.plotting import forest as plotting
from fritl_bridge.export.report.markup import Html, data_url, join, tag
from fritl_bridge.inference.effects.forest import MOST_ROWS, forest, likely_outcomes
from fritl_bridge.inference.effects.weighted import WeightedEffects

MOST_OUTCOMES = 4


def section(effects: WeightedEffects) -> Html:
    """Empty for a wide table, whose outcome only the user can pick."""
    outcomes = likely_outcomes(effects) if len(effects.model.mechanisms) <= MOST_ROWS else []
    parts = []
    for outcome in outcomes[:MOST_OUTCOMES]:
        found = forest(effects, outcome)
        source = data_url(plotting.svg(found), "image/svg+xml")
        sentences = (tag("li", " ".join(str(row.effect).split())) for row in found.rows)
        parts += [
            tag("h3", f"On {outcome}"),
            tag("figure", tag("img", src=source, alt=f"Forest plot of the effects on {outcome}")),
            tag("details", tag("summary", "In words"), tag("ul", *sentences)),
        ]
    lead = (
        "What setting each variable would do, along all paths. A number moves by one standard "
        "deviation around its mean. Effects that the knowledge rules out are not drawn."
    )
    return join(tag("p", lead, class_="quiet"), *parts) if parts else Html()
