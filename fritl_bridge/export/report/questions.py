"""The report's section on what would settle the arrows that are still open."""

from typing import Any

from fritl_bridge.export.report.markup import Html, join, table, tag
from fritl_bridge.inference.questions import arrows_text

LISTED = 3


def section(result: Any) -> Html:
    """Empty if nothing is open."""
    questions, experiment = result.questions(LISTED), result.best_experiment()
    rows = [
        (
            one.text,
            f"{one.share:.0%}",
            *(f"{x.probability:.0%}; settles {arrows_text(x.settles)}" for x in one.answers),
        )
        for one in questions
    ]
    advice = join(
        "The data leave these open, and you may know the answers. To state that a comes before b, "
        "forbid the edge from b to a in the knowledge. ",
        tag("code", "fritl ask"),
        " goes through the questions and writes that file.",
    )
    header = ["Question", "Doubt removed", "If yes", "If no"]
    parts = [tag("p", advice), table(header, rows, header[1:2])] if rows else []
    return join(*parts, tag("p", str(experiment)) if experiment else "")
