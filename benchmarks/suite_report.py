"""The suite's records as Markdown tables."""

from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.families import DEFAULT, RESEEDED, USUAL_PEERS, families
from benchmarks.markdown import table, with_error
from benchmarks.records import Record
from fritl_bridge.graph.metrics import accuracy

Column = Callable[[list[Record]], str]

INTRODUCTION = """Each entry is a mean over sets ± its standard error. Precision is averaged over
the sets with any arrow. Slow methods ran only on the first sets of a family, as "Sets" shows. A
false edge joins two variables that share neither an edge nor a latent."""


def _mean(measure: str, digits: int, records: list[Record]) -> str:
    return with_error([record["scores"][measure] for record in records], digits)


def share(measure: str) -> Column:
    return partial(_mean, measure, 2)


def count(measure: str) -> Column:
    return partial(_mean, measure, 1)


_ARROWS = {"F1": share("f1"), "Precision": share("precision"), "Reversed": count("reversed")}
_GRAPH = {**_ARROWS, "Confounded F1": share("confounded_f1")}
_NOTHING = {"Edges": share("false_edges"), "Latents": share("latents")}

#: By group: the title, a note and the columns.
TABLES: dict[str, tuple[str, str, dict[str, Column]]] = {
    "real": ("Sets made by others", "Sachs has two sets: as measured, and in logs.", _GRAPH),
    "order": (
        "Tables with a known order",
        "The order is not given to the methods. It does not rank every pair.",
        {
            "Arrows": partial(_mean, "arrows", 0),
            "With the order": partial(_mean, "right", 0),
            "Against it": partial(_mean, "reversed", 0),
        },
    ),
    "faults": (
        "Simulations that break the linear model",
        "10 variables, 15 edges, 2 latents, mixed noise, 1,000 rows. The gaussian-process sets "
        "(Gaussian noise) and the post-nonlinear ones have no latents.",
        _GRAPH,
    ),
    "independent": ("Independent columns", "12 columns, with ties and skew.", _NOTHING),
    "pairs": (
        "Simulated cause-effect pairs",
        "Two columns of 500 rows. These are simulated, and say little of real pairs. BOSS-LiNGAM "
        "orients by skew, so symmetric noise leaves it guessing.",
        {"Decided": share("arrows"), "Right among those": share("precision")},
    ),
    "tables": (
        "Categories, missing cells and conditions",
        "LiM runs its global phase alone, and takes ordinal columns as continuous. An edge of "
        "MultiGroupDirectLiNGAM counts if half of the batches have it; other peers pool them.",
        {**_GRAPH, "False edges": count("false_edges")},
    ),
    "real-conditions": ("Real sets with conditions", "Peers are read as above.", _ARROWS),
    "time": (
        "Time series with latents",
        "10 variables, 2 latents, 1,000 rows; 10 same-time edges, and 20 at lag 1 of which half "
        "join a variable to itself. LPCMCI uses partial correlation, and its lagged `o->` count.",
        {**_GRAPH, "Same-time F1": share("same_time_f1"), "Lagged F1": share("lagged_f1")},
    ),
    "walks": (
        "Independent random walks",
        "5 columns of 500 rows. Edges from a column's own past are not counted.",
        {"Arrows": share("arrows_between"), **_NOTHING},
    ),
    "wide": (
        "More columns than rows",
        "120 columns, 100 rows, 120 edges, exponential noise, no latents.",
        {"Adjacency F1": share("adjacency_f1"), "Arrows": count("arrows"), **_ARROWS},
    ),
}


def report(records: list[Record]) -> str:
    done = [record for record in records if "error" not in record]
    sections = [*_by_group(done), *_over_all_faults(done), *_by_seed(done), *_failures(records)]
    return "\n\n".join([INTRODUCTION, *(f"## {title}\n\n{body}" for title, body in sections)])


def _where(records: list[Record], **wanted: object) -> list[Record]:
    return [r for r in records if all(r[field] == value for field, value in wanted.items())]


def _by_group(records: list[Record]) -> Iterator[tuple[str, str]]:
    for group, (title, note, columns) in TABLES.items():
        rows = [
            [name, method, len(sets), *(column(sets) for column in columns.values())]
            for name, family in families().items()
            for method in (DEFAULT, *family.peers)
            if (sets := _where(records, group=group, family=name, method=method))
        ]
        if rows:
            yield title, f"{note}\n\n{table(['Family', 'Method', 'Sets', *columns], rows)}"


def _over_all_faults(records: list[Record]) -> Iterator[tuple[str, str]]:
    broken = [r for r in _where(records, group="faults") if r["family"] != "nothing broken"]
    with_latents = [r for r in broken if r["family"] not in ("gaussian-process", "post-nonlinear")]
    rows = [
        [method, len(sets), *(column(sets) for column in _GRAPH.values())]
        for method in (DEFAULT, *USUAL_PEERS)
        if (sets := _where(with_latents, method=method))
    ]
    if rows:
        yield "Over all faults with latents", table(["Method", "Sets", *_GRAPH], rows)


def _by_seed(records: list[Record]) -> Iterator[tuple[str, str]]:
    rows, pooled = [], (set(), set())
    for again in _where(records, method=RESEEDED):
        key = {"family": again["family"], "number": again["number"]}
        for first in _where(records, method=DEFAULT, **key):
            both = [{(*key.values(), *arrow) for arrow in r["arrows"]} for r in (first, again)]
            rows.append((again["family"], *both))
            for everything, arrows in zip(pooled, both, strict=True):
                everything |= arrows
    if rows:
        lines = (
            [name, len(a), len(b), len(a & b), with_error([accuracy(a, b).f1])]
            for name, a, b in [*rows, ("all", *pooled)]
        )
        header = ["Family", "Arrows, seed 0", "Arrows, seed 1", "In both", "Share the same"]
        yield "The default under another seed", table(header, lines)


def _failures(records: list[Record]) -> Iterator[tuple[str, str]]:
    fields = ("family", "method", "number", "error")
    if rows := [[" ".join(str(r[f]).split()) for f in fields] for r in records if "error" in r]:
        yield "Runs that failed, and are left out above", table([f.title() for f in fields], rows)
