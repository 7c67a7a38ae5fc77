"""How far the shapes of a table can be trusted, and how much its evidence weighs either way.

There are three readings of a table. On the literal one, the mechanisms hold on the scales of
measurement, and their likelihood counts in full. On the cautious one, the scales are arbitrary and
every model is approximate: only ranks are used, and the likelihood is tempered, so that a long
table counts as a shorter one (Miller and Dunson 2019). On the last, only independences count. A
result mixes the three.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fritl_bridge.model.dependence import DEGREE, chi_squared, rank_features
from fritl_bridge.model.design import Design
from fritl_bridge.model.district import District
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.model.score import Parents, Score, Weights
from fritl_bridge.stats.evidence import log_evidence

# The most rows that each kind of evidence can count for. A misfit of one over that number, in
# log-likelihood per row, then decides nothing. As a partial correlation that is 0.03 for ranks,
# 0.12 for the shapes of ranks, which carry every ceiling and rounding, and 0.006 for the literal
# reading, whose splines and latents are approximate too.
RANK_ROWS, RANK_SHAPE_ROWS, LITERAL_ROWS = 1500, 200, 50_000
#: What the literal reading gains on an edge by luck, since it chose the edges and the scales.
LUCK = 1.7
#: And what is clearly more than luck.
CLEAR = 3 * LUCK
#: Mechanisms that earn no trust may still hold: seldom where they need curves or new scales, or the
#: values were rounded, and half the time where the paper's linear non-Gaussian model is enough.
LEAST_TRUST, PLAIN_TRUST = 0.1, 0.5
#: Where they do not, the chance that even the shapes of the ranks say nothing of cause.
SHAPELESS = 0.25


class Trust(NamedTuple):
    #: That the literal reading holds, with no help from the prior.
    probability: float
    #: How far a typical residual depends on its parents, in log-likelihood.
    misfit: float

    @property
    def has_misfit(self) -> bool:
        """Beyond luck, as where edges stand in for latents."""
        return self.misfit > LUCK


def literal(score: Score) -> Score:
    return score.with_weights(Weights(0.0, _tempering(LITERAL_ROWS, score.rows)))


def cautious(score: Score) -> Score:
    if not score.is_flexible:
        return ranks_alone(score)
    whole, shapes = (_tempering(most, score.rows) for most in (RANK_ROWS, RANK_SHAPE_ROWS))
    return score.with_weights(Weights(whole - shapes, shapes)).with_design(score.design.on_ranks())


def ranks_alone(score: Score) -> Score:
    return score.with_weights(Weights(_tempering(RANK_ROWS, score.rows), 0.0))


def earned_trust(
    measured: Score, ranked: Score, graph: Sequence[Parents], districts: Sequence[District] = ()
) -> Trust:
    """``graph`` is the literal reading's best without latents, and ``districts`` improve on it.

    A model that is right predicts each variable better on the scales of measurement than on ranks,
    and leaves the residuals independent of the parents. So the odds set the first, for a typical
    edge, against luck and the failure of the second. They grow steeper with the number of edges.
    A clear failure halves the trust whatever the gain, since the better of two models can be wrong.
    """
    design = measured.design
    features = cache(lambda a: rank_features(design.data[a]))
    gains, misfits = [], []
    credits, left = {}, {}
    for district in districts:
        members = [v for v in district.model.equations if graph[v]]
        gain = district.log_likelihood - measured.penalties.of_extras(district.model)
        gain -= sum(measured.evidence(v, graph[v]) for v in district.model.equations)
        credits.update(dict.fromkeys(members, gain / max(sum(len(graph[v]) for v in members), 1)))
        left.update(district.misfits(design))
    alternative = ranked.information if ranked.weights.mechanisms else ranked.ranks.evidence
    for v, parents in enumerate(graph):
        # An equation among discrete columns has no scale, and is the same in both readings.
        if (
            parents
            and v not in design.computed
            and not all(design.levels(a) for a in (v, *parents))
        ):
            gain = (measured.information(v, parents) - alternative(v, parents)) / len(parents)
            gains += [gain + max(credits.get(v, 0.0), 0.0)] * len(parents)
            residuals = rank_features(measured.fit(v, parents).residuals())
            statistics, degrees = chi_squared(residuals[None], np.array([*map(features, parents)]))
            misfits += [
                left.get((a, v), own)
                for a, own in zip(parents, (statistics - degrees)[0] / 2, strict=True)
            ]
    if not gains:
        return Trust(0.0, 0.0)
    # The misfit counts less its standard error, where the model is right.
    misfit = max(_typical(misfits) - DEGREE / math.sqrt(2 * len(misfits)), 0)
    steepness = 2 * math.sqrt(min(len(gains), 25))
    # Latents soak up misfit, and choosing them and their shapes is more luck than the scales had.
    luck = CLEAR if districts else LUCK
    odds = (max(_typical(gains), 0) / (luck + misfit)) ** steepness
    return Trust(_soundness(misfit) * odds / (1 + odds), misfit)


def prior_trust(measured: Score, graph: Sequence[Parents], misfit: float) -> float:
    """The literal reading's share of the weight that it has not earned.

    Slight skew earns little on each edge, and yet decides it. Gaussian noise has nothing to say,
    and its chance shapes would only blur the rest.
    """
    plain, residuals = 0.0, {}
    distinct = cache(lambda v: _distinct_share(measured.design, v))
    for v, parents in enumerate(graph):
        if parents and distinct(v):
            fit = measured.fit(v, parents)
            if all(term.is_straight for term in fit.equation().mean_terms):
                plain += distinct(v) * sum(map(distinct, parents))
                residuals[v] = fit.residuals()
    if not plain:
        return LEAST_TRUST
    roots = {a for v in residuals for a in graph[v] if a < len(graph) and not graph[a]}
    residuals |= {a: measured.fit(a, ()).residuals() for a in sorted(roots) if distinct(a)}
    noises = np.array([*residuals.values()])
    gaussian = -noises.shape[1] / 2 * np.log(2 * np.pi * np.e * noises.var(axis=1) + 1e-300)
    is_non_gaussian = float(expit((log_evidence(noises) - gaussian).sum()))
    share = _soundness(misfit) * is_non_gaussian * plain / sum(map(len, graph))
    return LEAST_TRUST + (PLAIN_TRUST - LEAST_TRUST) * share


def _soundness(misfit: float) -> float:
    """Near 1 where the misfit is slight, and a half where it is clear."""
    return 1 / (1 + (misfit / CLEAR) ** 2)


def _distinct_share(design: Design, v: int) -> float:
    """Of a column's values; or 0 if it is no plain measurement, or needs another scale."""
    column = design.column(v)
    if column.levels or column.scale != IDENTITY or v in design.computed or v in design.apart:
        return 0.0
    return len(np.unique(column.values)) / len(column.values)


def _typical(values: list[float]) -> float:
    """A mean that no single edge can carry."""
    return 2 * LUCK * math.sinh(np.arcsinh(np.array(values) / (2 * LUCK)).mean())


def _tempering(most: int, rows: int) -> float:
    return most / (most + rows)
