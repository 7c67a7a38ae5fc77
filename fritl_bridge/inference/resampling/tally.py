"""From the resamples' findings to frequencies and intervals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fritl_bridge.inference.resampling.finding import Finding, FoundEdge

TAIL = 0.025
#: With fewer estimates, the 2.5th percentile would lie beyond the smallest of them.
ENOUGH_FOR_PERCENTILES = 39
#: An effect is held possible if the intervals of this share of the resamples reach it.
DOUBTERS = 0.25


class EdgeFrequency(NamedTuple):
    source: str
    target: str
    type: str
    frequency: float
    #: The share of the resamples with this edge that showed it to be direct.
    direct: float = 0.0
    #: The median and the 95% interval, over the resamples that had this edge.
    effect: float | None = None
    effect_low: float | None = None
    effect_high: float | None = None
    lag: int = 0
    #: The share of the resamples with this edge that found it curved.
    curved: float = 0.0


class GroupFrequency(NamedTuple):
    variables: tuple[str, ...]
    frequency: float


def edge_frequencies(
    findings: Sequence[Finding], variables: Sequence[str], fraction: float
) -> list[EdgeFrequency]:
    """Each kind of edge on each pair and at each lag, the most frequent first."""
    position = {name: index for index, name in enumerate(variables)}
    seen: dict[tuple[str, str, str, int], list[FoundEdge]] = defaultdict(list)
    for finding in findings:
        for edge in finding.edges:
            a, b = edge.source, edge.target
            if edge.type in ("o-o", "<->") and position[a] > position[b]:
                a, b = b, a
            seen[a, b, edge.type, edge.lag].append(edge)
    rows = []
    for (a, b, kind, lag), edges in seen.items():
        direct = sum(edge.direct for edge in edges) / len(edges)
        curved = sum(edge.form == "curved" for edge in edges) / len(edges)
        share, sizes = len(edges) / len(findings), effect_interval(edges, fraction)
        rows.append(EdgeFrequency(a, b, kind, share, direct, *sizes, lag, curved))
    return sorted(
        rows, key=lambda e: (-e.frequency, position[e.source], position[e.target], e.type, e.lag)
    )


def effect_interval(
    edges: Sequence[FoundEdge], fraction: float
) -> tuple[float | None, float | None, float | None]:
    """The estimates' own `interval`, widened to what enough of the resamples hold possible.

    The estimates alone miss an equivalent solution that every resample passes over in the same
    way, and a latent that a part of the rows can only suspect.
    """
    centre, low, high = interval([e.effect for e in edges if e.effect is not None], fraction)
    spans = np.array([(e.low, e.high) for e in edges if e.low is not None])
    if low is None or high is None or not len(spans):
        return centre, low, high
    least, most = np.quantile(spans[:, 0], DOUBTERS), np.quantile(spans[:, 1], 1 - DOUBTERS)
    return centre, min(low, float(least)), max(high, float(most))


def interval(
    estimates: Sequence[float], fraction: float
) -> tuple[float | None, float | None, float | None]:
    """The median, and a 95% interval for the effect from estimates on a fraction of the rows.

    An estimate from m of the n rows varies around the full one with variance s2 (1/m - 1/n), and
    the full one around the truth with s2 / n. The ratio is m / (n - m): exactly 1 for halves.
    """
    if len(estimates) < 2:
        return next(iter(estimates), None), None, None
    count, centre = len(estimates), float(np.median(estimates))
    if count >= ENOUGH_FOR_PERCENTILES:
        offsets = np.quantile(estimates, [TAIL, 1 - TAIL], method="weibull") - centre
    else:
        spread = np.std(estimates, ddof=1) * (1 + 1 / count) ** 0.5
        offsets = spread * stdtrit(count - 1, [TAIL, 1 - TAIL])
    low, high = centre + offsets * (fraction / (1 - fraction)) ** 0.5
    return centre, float(low), float(high)


def confounded_frequencies(
    findings: Sequence[Finding], variables: Sequence[str]
) -> list[GroupFrequency]:
    """How often each pair shared a latent or was joined by ``<->``."""
    counts: Counter[frozenset[str]] = Counter()
    for finding in findings:
        groups = [*finding.latents, *(edge[:2] for edge in finding.edges if edge.type == "<->")]
        counts.update({frozenset(ends) for group in groups for ends in combinations(group, 2)})
    return _ranked(counts.items(), len(findings), variables)


def latent_frequencies(
    findings: Sequence[Finding], variables: Sequence[str]
) -> list[GroupFrequency]:
    """For each set of three or more children seen, how often one latent covered them all."""
    holders: dict[frozenset[str], set[int]] = defaultdict(set)
    for number, finding in enumerate(findings):
        for children in finding.latents:
            if len(children) > 2:
                holders[frozenset(children)].add(number)
    counts = (
        (group, len(set().union(*(held for other, held in holders.items() if group <= other))))
        for group in holders
    )
    return _ranked(counts, len(findings), variables)


def _ranked(
    counts: Iterable[tuple[frozenset[str], int]], total: int, variables: Sequence[str]
) -> list[GroupFrequency]:
    position = {name: index for index, name in enumerate(variables)}
    rows = sorted((-count, sorted(position[name] for name in group)) for group, count in counts)
    return [GroupFrequency(tuple(variables[i] for i in at), -count / total) for count, at in rows]
