"""A verdict in words and tables, for the screen and the report alike."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fritl_bridge.base.wording import counted
from fritl_bridge.export.names import csv_text, for_excel, guarded
from fritl_bridge.export.summary import confidence_text, text_table

#: The kinds of finding that are shown, each with its heading and what it means.
HEADINGS = {
    "missing": ("Missing", "Each pair needs an edge or a latent; the strongest is first."),
    "reversed": ("Reversed", "The data would turn these arrows round."),
    "unsupported": ("Not supported", "The data do not need these. They may be real but weak."),
    "undecided": ("Direction open", "These are needed, but the data cannot confirm the direction."),
    "untestable": ("Not testable", "No test can say whether these pairs need an edge."),
}
COLUMNS = ["pair", "partial r", "p", "as drawn", "given"]
MOST_PRINTED = 10


class Section(NamedTuple):
    heading: str
    meaning: str
    rows: list[list[str]]


def headline(verdict: Any) -> str:
    if not verdict.tests:
        return "The graph cannot be tested: it implies no independence that these rows can show."
    facts = (
        f"({counted(verdict.tests, 'test')} on {counted(verdict.rows, 'row')}; "
        f"adjusted p {_relation(verdict.p_value)}, level {verdict.alpha:g})"
    )
    if not verdict.fits:
        return f"The data contradict the graph {facts}."
    turned = f" But they would reverse {counted(len(verdict.reversed), 'arrow')}."
    return f"The graph fits: the data have the independences that it implies {facts}." + (
        turned if verdict.reversed else ""
    )


def comparison(verdict: Any) -> str:
    return (
        f"It accounts for {verdict.explained:.0%} of the dependence among the variables. Random "
        f"graphs of the same shape average {verdict.explained_at_random:.0%}, and it does better "
        f"than {confidence_text(verdict.better_than)} of them."
    )


def sections(verdict: Any) -> Iterator[Section]:
    marks = {(e.source, e.target, e.lag): e.type for e in verdict.graph.edges}
    marks |= {(x.name, child, 0): "-->" for x in verdict.graph.latents for child in x.children}
    for kind, (heading, meaning) in HEADINGS.items():
        rows = [
            [
                f" {marks.get((one.source, one.target, one.lag), 'and')} ".join(one.pair),
                "" if one.correlation is None else f"{one.correlation:.2f}",
                "" if one.p_value is None else _relation(one.p_value).removeprefix("= "),
                confidence_text(one.probability),
                ", ".join(one.given),
            ]
            for one in verdict._of_kind(kind)
        ]
        if kind == "missing" and verdict.reversed:
            meaning += " Reversing an arrow may remove that need."
        if rows:
            yield Section(heading, meaning, rows)


def describe(verdict: Any) -> str:
    lines = [headline(verdict), comparison(verdict)]
    for heading, meaning, rows in sections(verdict):
        shown = text_table(COLUMNS, rows[:MOST_PRINTED], (1, 2, 3))
        more = [f"and {len(rows) - MOST_PRINTED} more"] if rows[MOST_PRINTED:] else []
        lines += ["", f"{heading}. {meaning}", *(f"  {line}" for line in shown + more)]
    return "\n".join(lines)


def as_csv(verdict: Any) -> str:
    frame = verdict.to_frame()
    frame["given"] = frame["given"].map("; ".join)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = ([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in cells)
    return for_excel(csv_text([[*frame.columns], *rows]))


def _relation(p_value: float) -> str:
    return "< 0.0001" if p_value < 0.0001 else f"= {p_value:.2g}"
