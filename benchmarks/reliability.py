"""Whether a stated probability is the share of such claims that are true."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from benchmarks.families import DEFAULT, REAL_GROUPS
from benchmarks.markdown import table
from benchmarks.records import Record

BANDS = (0.05, 0.3, 0.5, 0.7, 0.9, 1.0)
HEADER = ("Data", "Claims", *(f"{low} to {high:g}" for low, high in pairwise(BANDS)))


def reliability(records: list[Record]) -> str:
    """A known order cannot show that an arrow is right, so those tables are left out."""
    judged = [r for r in records if r["method"] == DEFAULT and r["group"] != "order"]
    rows = []
    for source, is_real in (("Simulations", False), ("Real sets", True)):
        chosen = (record for record in judged if (record["group"] in REAL_GROUPS) == is_real)
        rows += by_band(source, [claim for record in chosen for claim in record.get("claims", ())])
    return table(HEADER, rows)


def by_band(source: str, claims: Sequence[Sequence]) -> Iterator[list[str]]:
    """A row for each kind among these (kind, probability, whether true)."""
    for kind in dict.fromkeys(claim[0] for claim in claims):
        own = [claim[1:] for claim in claims if claim[0] == kind]
        bands = (
            [one for one in own if low <= one[0] < high + (high == 1)]
            for low, high in pairwise(BANDS)
        )
        yield [source, kind, *map(_entry, bands)]


def _entry(claims: Iterable[Sequence]) -> str:
    if not (columns := [*zip(*claims, strict=True)]):
        return ""
    stated, true = (sum(column) / len(column) for column in columns)
    return f"{true:.2f} at {stated:.2f} ({len(columns[0])})"
