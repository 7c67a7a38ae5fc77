"""An effect as a contrast of a regression, with a standard error for unequal variances."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import quoted
from fritl_bridge.inference.effects import least_squares as ls
from fritl_bridge.inference.effects.least_squares import Combination, Steps
from fritl_bridge.inference.effects.mixture import Estimate
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.scales import beyond_the_data
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.moments import Feature, Function, Moments
from fritl_bridge.model.slopes import STEP

#: Adjusters may interact among themselves only if there are this many rows for each pair of them.
ROWS_PER_PRODUCT = 10


@dataclass(frozen=True)
class Regressions:
    axes: Sequence[Axis]
    moments: Moments
    query: Query
    #: Whether curves and products may be chosen.
    is_flexible: bool
    #: Of all rows as they are, where ``moments`` are of some or have a background taken out.
    whole: Moments
    #: There, the variance's ratio to the classical one, and its degrees of freedom.
    inflation: tuple[float, float] | None = None
    curves_go_on: bool = False

    def effect(
        self,
        adjusted: Sequence[int],
        sequence: Sequence[int] = (),
        instrument: int | None = None,
    ) -> Estimate:
        """``sequence`` is as in `Plan`. Each adjuster in it is regressed on what precedes it, and
        its shift is passed on (Nandy, Maathuis and Richardson 2017).
        """
        shifts: dict[Function, Estimate] = {}
        for at, v in enumerate(sequence):
            if v in adjusted:
                earlier = self.without(sequence[at:])
                given = [a for a in adjusted if a not in sequence[at:]]
                lines = self.moments.lines(v)
                shifts |= {f[0]: earlier._effect({f: 1.0}, given, shifts) for f in lines}
        found = self._effect(self.outcome, adjusted, shifts, instrument)
        changes = self.query.changes.items()
        if not self.curves_go_on and any(
            beyond_the_data(self.axes[v], x or ()) for v, x in changes
        ):
            # No row says whether a curve goes on, so that is one more source of error.
            other = replace(self, curves_go_on=True).effect(adjusted, sequence, instrument)
            found = found._replace(variance=found.variance + (other.value - found.value) ** 2)
        seen = (self.moments.margins[v].observed for v in (*self.query.changes, self.query.outcome))
        # A drawn cell adds no information, and some noise of its own.
        return found.widened(math.prod(1 / share + 1 - share for share in seen))

    def without(self, causes: Sequence[int]) -> "Regressions":
        changes = {v: own for v, own in self.query.changes.items() if v not in causes}
        fixed = tuple(v for v in self.query.fixed if v not in causes)
        return replace(self, query=self.query._replace(changes=changes, fixed=fixed))

    def instrument_strength(self, adjusted: Sequence[int], instrument: int) -> float:
        """The F statistic of the first stage."""
        own, moments = self.moments.lines(instrument), self.moments
        features = [(), *ls.independent(moments, moments.lines(*adjusted, *self.query.among)), *own]
        fit = ls.fit(moments, {moments.lines(self.query.cause)[0]: 1.0}, features)
        slopes, unscaled = fit.coefficients[-len(own) :], fit.unscaled[-len(own) :, -len(own) :]
        return float(slopes @ np.linalg.solve(unscaled, slopes)) / fit.residual_variance / len(own)

    @cached_property
    def outcome(self) -> dict[Feature, float]:
        """In its own units, less its mean."""
        v, level = self.query.outcome, self.query.level
        axis, lines = self.axes[v], self.moments.lines(v)
        if level is None:
            return {
                lines[0]: axis.sd / (float(np.ptp(axis.values)) if axis.kind == "binary" else 1)
            }
        heights = self.moments.margins[v].functions(axis, np.array([level]))[:, 0]
        return dict(zip(lines, heights / (1 + heights @ heights), strict=True))

    @cached_property
    def settings(self) -> dict[int, Floats]:
        """Each cause's functions at its two values; for a slope, zero and their mean derivative."""
        found = {}
        for v, change in self.query.changes.items():
            axis, margin = self.axes[v], self.moments.margins[v]
            if change is None:
                low, high = (
                    np.clip(margin.points + side * STEP * axis.sd, *axis.values[[0, -1]])
                    for side in (-1, 1)
                )
                rises = margin.functions(axis, high) - margin.functions(axis, low)
                found[v] = np.outer(rises / (high - low) @ margin.shares, [0, 1])
            else:
                found[v] = margin.functions(axis, np.array(change), self.curves_go_on)
        return found

    def _effect(
        self,
        response: Combination,
        adjusted: Sequence[int],
        shifts: Mapping[Function, Estimate],
        instrument: int | None = None,
    ) -> Estimate:
        required = self._required(instrument)
        asked = [one for one in required if any(v in self.settings for v, _ in one)]
        others = [one for one in required if one not in asked] + self.moments.lines(*adjusted)
        others = ls.independent(self.moments, others)
        features = [(), *asked, *others]
        if self.is_flexible and instrument is None:
            offered = self._optional([v for v in adjusted if (v, 0) not in shifts])
            fresh = ([s for s in steps if s and s[0] not in features] for steps in offered)
            features = ls.chosen(self.moments, response, features, [*filter(None, fresh)])
        fit = ls.fit(self.moments, response, features, self._exogenous(features, instrument))
        contrast = np.array([self._contrast(feature, shifts) for feature in features])
        ratio, degrees = self.inflation or self._unequal_variances(response, others, instrument)
        passed_on = sum(
            fit.coefficients[features.index((one,))] ** 2 * shift.variance
            for one, shift in shifts.items()
            if (one,) in features
        )
        return Estimate(
            float(contrast @ fit.coefficients),
            fit.variance(contrast) * ratio + passed_on,
            min(degrees, fit.degrees),
            fit.variance(contrast) + passed_on,
            fit.degrees,
            fit.residual_variance,
        )

    def _levels(self, v: int) -> list[Feature]:
        """Its line, or one effect for each level if it has few and the question names some."""
        names_levels = v in self.query.among or self.query.changes.get(v) is not None
        is_saturated = self.moments.margins[v].is_saturated and names_levels and self.is_flexible
        return self.moments.lines(v) + self.moments.curves(v) * is_saturated

    def _required(self, instrument: int | None) -> list[Feature]:
        """The causes, the subgroup, and the products without which the question has no answer."""
        query, moments = self.query, self.moments
        own = {v: self._levels(v) for v in (*query.changes, *query.among)}
        if instrument is not None:
            own[query.cause] = moments.lines(query.cause)
        found = [feature for one in own.values() for feature in one] + moments.lines(*query.fixed)
        for a, b in combinations(own, 2):
            if a in query.changes:
                straight = moments.products(moments.lines(a), moments.lines(b))
                found += moments.products(own[a], own[b]) or straight or self._refuse(a, b)
        return found

    def _optional(self, adjusted: Sequence[int]) -> Iterator[Steps]:
        query, moments = self.query, self.moments
        others = [*adjusted, *query.fixed]
        for v in (*query.changes, *query.among, *others):
            yield [[feature] for feature in moments.curves(v)]
        for a, b in combinations([*query.changes, *query.among, *others], 2):
            if a not in others or math.comb(len(others), 2) * ROWS_PER_PRODUCT <= moments.rows:
                yield [moments.products(moments.lines(a), moments.lines(b))]

    def _exogenous(self, features: list[Feature], instrument: int | None) -> list[Feature] | None:
        """The features, with the instrument in the cause's place."""
        if instrument is None:
            return None
        found, cause = [], (self.query.cause, 0)
        for feature in features:
            if cause in feature:
                rest = tuple(one for one in feature if one != cause)
                swapped = self.moments.products(self.moments.lines(instrument), [rest])
                found += swapped or self._refuse(instrument, rest[0][0])
            else:
                found.append(feature)
        return found

    def _contrast(self, feature: Feature, shifts: Mapping[Function, Estimate]) -> float:
        """How the feature's mean differs between the two settings of the causes."""
        if len(feature) == 1 and feature[0] in shifts:
            return shifts[feature[0]].value
        if self.settings.keys().isdisjoint([v for v, _ in feature]):
            return 0.0
        if len(feature) == 1:
            ((v, k),) = feature
            return float(self.settings[v][k, 1] - self.settings[v][k, 0])
        before, after = math.prod(
            self.settings[v][k] if v in self.settings else self._mean_in_subgroup({((v, k),): 1.0})
            for v, k in feature
        ) * np.ones(2)
        return float(after - before)

    def _mean_in_subgroup(self, combination: Combination) -> float:
        weights = self._subgroup
        return float(ls.with_each(self.whole, [*weights], combination) @ [*weights.values()])

    @cached_property
    def _subgroup(self) -> Combination:
        """Weights on the rows, with a mean of one, that pick out the subgroup."""
        features: list[Feature] = [()]
        means = [1.0]
        for v, shares in self.query.among.items():
            margin, own = self.moments.margins[v], self._levels(v)
            features += own
            means += [*(margin.functions(self.axes[v], margin.points) @ shares)[: len(own)]]
        weights = ls.inverse(self.whole.cross(features, features)) @ means
        return dict(zip(features, weights, strict=True))

    def _unequal_variances(
        self, response: Combination, others: list[Feature], instrument: int | None
    ) -> tuple[float, float]:
        """The sandwich variance over the classical one, and its degrees of freedom.

        An estimate is a weighted sum over the rows. For the regression on straight lines alone,
        a row's weight times its residual is a combination of the stored products.
        """
        query, moments = self.query, self.moments
        straight = (
            one for one in others if len(one) == 1 and one[0][1] < moments.margins[one[0][0]].lines
        )
        lines = [(), *moments.lines(*query.changes), *straight]
        exogenous = self._exogenous(lines, instrument)
        fit = ls.fit(moments, response, lines, exogenous)
        residual = {**dict(zip(lines, -fit.coefficients, strict=True)), **response}
        loads = fit.unscaled @ [self._contrast(feature, {}) for feature in lines]
        if exogenous is not None:
            loads = ls.first_stage(moments, lines, exogenous) @ loads
        weight = dict(zip(exogenous or lines, loads, strict=True))
        if (both := ls.mean_square_of_product(moments, weight, residual)) is None:
            # A wide table keeps fewer products. The cause's own part is most of a row's weight.
            own = moments.lines(*query.changes) if instrument is None else moments.lines(instrument)
            weight = {feature: weight[feature] for feature in own}
            both = ls.mean_square_of_product(moments, weight, residual)
        leverage = ls.mean_square_of_product(moments, weight, weight)
        if both is None or not (leverage and (size := ls.mean_square(moments, weight)) > 0):
            return 1.0, math.inf
        noise = max(ls.mean_square(moments, residual), 1e-300)
        # As many rows of equal weight would give the variance as precisely (Satterthwaite 1946).
        rows = max(moments.rows * size**2 / leverage, 2)
        ratio = both / (size * noise) * (1 - 1 / moments.rows) / (1 - 1 / rows)
        if query.among and (squares := ls.product(moments, residual, residual)):
            share = 1 / ls.mean_square(moments, self._subgroup)
            # The floor is for a numeric subgroup, whose variance is an extrapolation.
            ratio *= max(self._mean_in_subgroup(squares) / noise, share)
            rows *= share
        return ratio, max(rows - 1, 1)

    def _refuse(self, a: int, b: int) -> list[Feature]:
        raise InputError(
            f"The table was too wide for the result to keep how {quoted(self.axes[a].name)} and "
            f"{quoted(self.axes[b].name)} interact. Run again with fewer columns."
        )
