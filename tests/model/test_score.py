"""The score's mathematical properties, and its fast parts against plain ones."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import rankdata

import fritl_bridge
from fritl_bridge.model import trust
from fritl_bridge.model.balance import balance
from fritl_bridge.model.dependence import DEGREE, rank_features
from fritl_bridge.model.district import District
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.mechanisms import Mechanism
from fritl_bridge.model.penalties import occam
from fritl_bridge.model.prior import Prior
from fritl_bridge.model.records import concrete_kinds
from fritl_bridge.model.rescaling import rescaled
from fritl_bridge.model.scales import IDENTITY
from tests.model.support import score_of, uniform

ROWS = 1000
A, B, C = np.random.default_rng(0).normal(size=(3, ROWS))
CHAINS = [[(), (0,), (1,)], [(1,), (), (1,)], [(1,), (2,), ()]]


def total(score, graph):
    return sum(score.family(*one) for one in enumerate(graph))


def test_the_evidence_of_ranks_is_that_of_a_regression_on_normal_scores_and_indicators():
    site = np.arange(ROWS) % 12
    effect = np.exp(A + np.sin(site) + B)
    ranks = score_of(A, site, effect, categorical=[1]).ranks
    cause, response = (ndtri((rankdata(own) - 0.5) / ROWS) for own in (A, effect))
    regressors = np.column_stack([cause, np.equal.outer(site, range(12))])
    left = np.linalg.lstsq(regressors, response, rcond=None)[1][0] / ROWS
    assert ranks.evidence(2, (0, 1)) == pytest.approx(
        -ROWS / 2 * np.log(left / response.var()), abs=1
    )


def test_a_forecast_by_ranks_is_the_change_that_follows():
    score = trust.ranks_alone(score_of(A, A + B, A + 0.2 * B + C))
    changes = [score.family(2, own) - score.family(2, (0,)) for own in ((), (0, 1))]
    assert score.forecast(2, (0,))[:2] == pytest.approx(changes, abs=0.05)


@pytest.mark.parametrize(
    ("reading", "tolerance"),
    [(trust.ranks_alone, 1e-6), (trust.cautious, 1.0), (trust.literal, 2.5)],
)
def test_equivalent_graphs_score_alike_under_gaussian_noise(reading, tolerance):
    score = reading(score_of(A, A + B, A + B + C))
    scores = [total(score, graph) for graph in CHAINS]
    assert np.ptp(scores) < tolerance
    assert total(score, [(), (0, 2), ()]) < min(scores) - 20


def test_equivalent_graphs_score_alike_with_labels_among_the_columns():
    labels = np.digitize(A + B, [-1, 0, 0.5, 2]) * 3 % 5
    score = trust.ranks_alone(score_of(A, labels, labels + C, categorical=[1]))
    assert np.ptp([total(score, graph) for graph in CHAINS]) < 0.01


def switched():
    """Three labels. The first says which other level the second turns into, which no sum can do."""
    rng = np.random.default_rng(0)
    switch, label = rng.integers(4, size=(2, ROWS))
    other = np.where(rng.random(ROWS) < 0.8, (label + switch) % 4, 0)
    return switch, label, other


def test_a_table_gains_what_predicting_each_row_from_the_earlier_ones_gains():
    def predicted(causes, effect, cells):
        seen, total = Counter(), 0.0
        for *key, level in zip(*causes, effect, strict=True):
            total += np.log((seen[*key, level] + 1 / (4 * cells)) / (seen[*key,] + 1 / cells))
            seen.update([(*key, level), (*key,)])
        return total

    *causes, effect = columns = switched()
    gain = predicted(causes, effect, 16) - predicted([], effect, 1)
    score = score_of(*columns, categorical=[0, 1, 2])
    charged = 2 * occam(np.array(9), ROWS)
    assert score.information(2, (0, 1)) - charged == pytest.approx(gain, abs=1)


def test_equivalent_graphs_score_alike_where_labels_do_not_add_up():
    score = trust.literal(score_of(*switched(), categorical=[0, 1, 2]))
    complete = [[(), (0,), (0, 1)], [(), (0, 2), (0,)], [(1, 2), (), (1,)]]
    scores = [total(score, graph) for graph in complete]
    assert np.ptp(scores) < 25
    assert min(scores) > total(score, [(), (), ()]) + 400


def test_a_weak_edge_is_less_likely_where_all_others_are_strong():
    def odds_against(*evidence):
        return Prior().with_edges(np.array(evidence), 45, 3.5, ROWS).sparsity(10)

    assert odds_against(*[100] * 12) > odds_against(*[100] * 8, *[8] * 4) + 1
    # One weak edge cannot vouch for itself.
    assert odds_against(*[100] * 11, 8) == pytest.approx(odds_against(*[100] * 12))
    # Weak edges stand for others that were too weak to find.
    assert odds_against(*[8] * 6) == pytest.approx(Prior().sparsity(10))


def test_no_monotone_scale_changes_the_cautious_reading():
    plain, bent = (trust.cautious(score_of(f(A), f(A + B), A + B + C)) for f in (np.array, np.exp))
    assert total(bent, CHAINS[0]) == pytest.approx(total(plain, CHAINS[0]))


def test_an_edge_that_other_paths_would_cancel_is_less_likely():
    odds = score_of(A, B, A + B + C).ranks.cancellation
    assert odds[0, 1] > np.log(10) > 0.5 > max(odds[0, 2], odds[1, 2])


def test_a_forecast_points_to_the_curve_and_the_dispersion_that_are_missing():
    gains = trust.literal(score_of(A, B, C, A**2 + np.exp(B / 2) * np.roll(C, 1))).forecast(3, ())
    assert min(gains[:2]) > 10 and gains[2] < 0


@pytest.mark.parametrize("column", [A, A.round(), A > 1])
def test_rank_features_are_orthonormal_polynomials_in_the_midranks(column):
    count = min(len(np.unique(column)) - 1, DEGREE)
    powers = np.vander(rankdata(column) / ROWS - 0.5, count + 1, increasing=True)
    found, plain = rank_features(column), np.linalg.qr(powers)[0][:, 1:]
    assert abs(found[:count] @ plain) == pytest.approx(np.eye(count), abs=1e-4)
    assert not found[count:].any()


def test_what_a_treatment_moved_is_unlikely_to_cause_what_it_left_alone():
    def odds(arms):
        edges = trust.literal(score_of(arms, A, arms + A + B, C)).penalties.edges
        return edges[2, 1] - edges[1, 2], edges[1, 3] - edges[3, 1]

    assert odds(np.arange(ROWS) % 4.0) == pytest.approx((np.log(5), 0), abs=0.3)
    assert odds(np.roll(C, 1)) == pytest.approx((0, 0))


def test_a_scale_changes_only_where_the_equations_need_it():
    first, second = uniform(2, rows=2500)
    skewed = np.random.default_rng(0).exponential(size=2500)
    score = rescaled(
        score_of(skewed, skewed + first, np.exp(skewed / 2 + second)), [(), (0,), (0,)]
    )
    assert [column.scale != IDENTITY for column in score.design.columns] == [False, False, True]


def test_shapes_are_trusted_only_where_the_model_fits():
    cause, noise = uniform(2, rows=2000)
    # In the second the noise is skewed one way for low causes, and the other way for high ones.
    skewed = np.sign(cause) * (np.random.default_rng(0).exponential(size=2000) - 1)
    scores = [trust.literal(score_of(cause, cause + own)) for own in (noise, skewed)]
    fitting, failing = (
        trust.earned_trust(one, trust.cautious(one), [(), (0,)]).probability for one in scores
    )
    assert fitting > 0.95
    assert failing < 0.3


def test_only_a_linear_non_gaussian_model_of_fine_values_keeps_half_the_weight():
    def prior(cause, effect):
        return trust.prior_trust(trust.literal(score_of(cause, effect)), [(), (0,)], misfit=0.0)

    x, noise = np.random.default_rng(0).gamma(10, size=(2, ROWS))
    assert prior(x, x + noise) > 0.45
    assert prior(A, A + B) < 0.15
    assert prior(x, x + 0.1 * x**2 + noise) == trust.LEAST_TRUST
    assert prior(x.round(), x.round() + noise) < 0.15


def test_signs_of_a_design_favour_a_root_and_two_halves_least():
    rows = np.arange(240)
    natural = np.random.default_rng(0).choice(3, 240, p=[0.6, 0.3, 0.1])
    (halves,), (thirds,), (chance,), (measured,) = (
        balance([own]).roots for own in (rows % 2, rows % 3, natural, A)
    )
    assert measured == 0
    assert chance < 0.05 < 1 < halves < np.log(5) < thirds
    uneven = np.repeat([0, 0, 0, 1], 60)
    assert balance([uneven, rows % 3]).roots[0] > 2 > 0.05 > balance([uneven, natural]).roots[0]
    assert balance([uneven, rows % 3]).crossing[0, 1] > 2


def test_a_cover_gives_each_member_the_earlier_ones_and_their_parents():
    equations = {1: Equation({0: 1.0}), 2: Equation({}), 3: Equation({})}
    district = District(Model(equations, (Factor({1: 1, 2: 1}), Factor({2: 1, 3: 1}))), 0.0)
    assert district.cover([0, 1, 2, 3]) == {1: (0,), 2: (0, 1), 3: (0, 1, 2)}
    assert district.cover([0, 1, 3, 2]) == {1: (0,), 3: (), 2: (0, 1, 3)}


def test_each_kind_of_mechanism_is_named_only_among_the_mechanisms():
    kinds = [kind.__name__ for kind in concrete_kinds(Mechanism).values()]
    assert {"Count", "Hurdle"} <= {*kinds}
    naming = re.compile(rf"mechanisms\.({'|'.join(kinds).lower()})\b")
    sources = Path(fritl_bridge.__file__).parent.rglob("*.py")
    assert {path.parent.name for path in sources if naming.search(path.read_text())} == {
        "mechanisms"
    }
