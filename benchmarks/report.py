"""The accuracy records as tables and plots."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import plan
from benchmarks.markdown import table
from benchmarks.plan import Cell, Task

Records = dict[Task, dict[str, dict[str, float]]]

METHODS = ("refined", "FRITL", "FRIT", "FRI", "FCI", "FCI-pw", "DirectLiNGAM", "ParceLiNGAM", "RCD")
KINDS = {"directed": "Directed edges", "confounded": "Confounded pairs"}
MEASURES = {"f1": "F1", "precision": "precision", "recall": "recall"}
SWEEPS = {
    "indegree": ("by indegree, at latent ratio 0.3", plan.BY_INDEGREE),
    "latent_ratio": ("by latent ratio, at indegree 1.5", plan.BY_RATIO),
}


INTRODUCTION = """# Accuracy tables

Written by `python -m benchmarks.accuracy`; docs/benchmarks.md gives the method and reads
them. Each entry is a mean over data sets with its standard error in hundredths: 0.93 (2) is 0.93 ±
0.02. "Sets" is the number of data sets per entry. Precision is averaged over the data sets on which
the method claimed anything. Unless stated: 10 variables, 1,000 rows, indegree 1.5, latent ratio
0.3, uniform noise.

![Precision, recall and F1 by indegree and by latent ratio](accuracy.png)"""


class Summary:
    def __init__(self, records: Records) -> None:
        self._scores: dict[tuple[str, Cell], list[dict[str, float]]] = defaultdict(list)
        for task, scores in records.items():
            for method, found in scores.items():
                self._scores[method, task.cell].append(found)

    def mean(self, method: str, cell: Cell, measure: str) -> tuple[float, float]:
        """The mean and its standard error."""
        values = [found.get(measure, math.nan) for found in self._scores[method, cell]]
        values = [float(value) for value in values if not math.isnan(value)]
        if len(values) < 2:
            return math.nan, math.nan
        return float(np.mean(values)), float(np.std(values, ddof=1) / len(values) ** 0.5)

    def entry(self, method: str, cell: Cell, measure: str, digits: int = 2) -> str:
        mean, error = self.mean(method, cell, measure)
        return "" if math.isnan(mean) else f"{mean:.{digits}f} ({error * 10**digits:.0f})"

    def sets(self, method: str, cells: Sequence[Cell]) -> str:
        counts = {len(self._scores[method, cell]) for cell in cells} - {0}
        return "-".join(map(str, sorted({min(counts), max(counts)}))) if counts else ""

    def by_cell(
        self,
        measure: str,
        cells: Sequence[Cell],
        label: Callable[[Cell], object],
        methods: Sequence[str] = METHODS,
        digits: int = 2,
    ) -> str:
        rows = [(m, [self.entry(m, cell, measure, digits) for cell in cells]) for m in methods]
        filled = ([m, *entries, self.sets(m, cells)] for m, entries in rows if any(entries))
        return table(["Method", *map(label, cells), "Sets"], filled)


def write_report(records: Records, folder: Path) -> Path:
    summary = Summary(records)
    _plot(summary).savefig(folder / "accuracy.png", dpi=80)
    path = folder / "accuracy.md"
    parts = (f"## {title}\n\n{body}" for title, body in _sections(summary))
    path.write_text("\n\n".join([INTRODUCTION, *parts]) + "\n")
    return path


def _sections(summary: Summary) -> list[tuple[str, str]]:
    sections = []

    def both_f1(title: str, cells: Sequence[Cell], field: str, methods: Sequence[str]) -> None:
        for kind, name in KINDS.items():
            body = summary.by_cell(f"{kind}_f1", cells, lambda c: getattr(c, field), methods)
            sections.append((f"{name}: F1 {title}", body))

    for field, (title, cells) in SWEEPS.items():
        for kind, name in KINDS.items():
            for measure, word in MEASURES.items():
                labels = {cell: getattr(cell, field) for cell in cells}
                body = summary.by_cell(f"{kind}_{measure}", cells, labels.get)
                sections.append((f"{name}: {word} {title}", body))
    for kind, name in KINDS.items():
        rows = []
        for method in ("refined", "FRITL", "FRI", "FCI", "FCI-pw", "DirectLiNGAM"):
            for ratio in plan.LATENT_RATIOS:
                cells = [Cell(indegree, ratio) for indegree in plan.INDEGREES]
                entries = [summary.entry(method, cell, f"{kind}_f1") for cell in cells]
                rows.append([method, ratio, *entries, summary.sets(method, cells)])
        header = ["Method", "Latent ratio", *plan.INDEGREES, "Sets"]
        sections.append((f"{name}: F1 on the whole grid, by indegree", table(header, rows)))
    both_f1("by noise", [*plan.BY_NOISE, plan.GAUSSIAN], "noise", METHODS)
    both_f1("by rows", plan.BY_ROWS, "rows", METHODS)
    both_f1(
        "on small graphs, by variables", plan.SMALL, "variables", (*METHODS, "overcomplete ICA")
    )
    by_noise = [Cell(), *plan.BY_NOISE, plan.GAUSSIAN]
    for title, measure, cells, field, methods in (
        ("No latents: directed F1", "directed_f1", plan.NO_LATENTS, "noise", METHODS),
        ("No latents: share with a false latent", "any_latent", plan.NO_LATENTS, "noise", METHODS),
        ("Reversed arrows per data set", "reversed", plan.BY_INDEGREE, "indegree", METHODS),
        ("Share of data sets with a warning", "warned", by_noise, "noise", ["refined"]),
        ("Arrows beyond FCI's per data set", "beyond_fci", by_noise, "noise", ["refined"]),
    ):
        labels = {cell: getattr(cell, field) for cell in cells}
        sections.append((title, summary.by_cell(measure, cells, labels.get, methods)))
    note = "Mean absolute error in standard deviations, by indegree; a missed edge counts as zero. "
    for title, measure in (("all", "effect_error"), ("confounded", "confounded_effect_error")):
        methods = ("refined", "FRITL", "DirectLiNGAM")
        body = summary.by_cell(measure, plan.BY_INDEGREE, lambda c: c.indegree, methods, digits=3)
        sections.append(
            (f"Effect sizes of {title} true edges", f"{note}Errors in thousandths.\n\n{body}")
        )
    return sections


def _plot(summary: Summary) -> Figure:
    figure = Figure(figsize=(13, 12), layout="constrained")
    rows = [(field, kind) for field in SWEEPS for kind in KINDS]
    for axes, (field, kind) in zip(figure.subplots(4, 3, sharey=True), rows, strict=True):
        cells = SWEEPS[field][1]
        for ax, (measure, word) in zip(axes, MEASURES.items(), strict=True):
            for method in METHODS:
                points = np.array([summary.mean(method, c, f"{kind}_{measure}") for c in cells])
                x = [getattr(cell, field) for cell in cells]
                ax.errorbar(x, *points.T, label=method, linewidth=3 if method == "refined" else 1.2)
            ax.set(
                title=f"{KINDS[kind]}: {word}", xlabel=field.replace("_", " "), ylim=(-0.02, 1.02)
            )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=9)
    return figure
