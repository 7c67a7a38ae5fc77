"""From a graph to its fitted mechanisms and latents."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.fitted import Alternative, FittedModel, Given, HiddenCause
from fritl_bridge.model.latents.moves import swap_with_noise
from fritl_bridge.model.latents.proposal import Proposal
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.likelihood.fit import Fit, plan_of
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, term_places
from fritl_bridge.model.mechanisms import Mechanism, kind_beside_latents
from fritl_bridge.model.residuals import standard_residual
from fritl_bridge.model.score import Parents, Score

#: Up to this many rows, a fitted noise shape is not trusted to beat least squares.
ROWS_TO_TRUST_SHAPES = 150


class Assembly:
    """Fits the graphs of one table. What two graphs share is fitted once."""

    def __init__(
        self, score: Score, axes: Sequence[Axis], given: Sequence[Given], starts: Sequence[Model]
    ) -> None:
        """``starts`` are fits of districts, from which those of their latents begin."""
        self._score = score
        self._axes = tuple(axes)
        self._given = tuple(given)
        self._starts = starts
        self._space = SearchSpace(score.design, Constraints.none(len(axes)), score.penalties)
        self._known: dict[Hashable, Fit] = {}
        self._mechanisms: dict[Fit, dict[int, Mechanism]] = {}

    def fit(self, parents: Sequence[Parents], latents: Iterable[Parents]) -> list[Fit]:
        """One for each district or lone variable. Latents too entangled to sum out are dropped."""
        model = Model({v: Equation(dict.fromkeys(own, 0.0)) for v, own in enumerate(parents)})
        entered = (tuple(v for v in own if not self._space.held[v]) for own in latents)
        for children in (own for own in entered if len(own) > 1):
            trial = Model(model.equations, (*model.factors, Factor(dict.fromkeys(children, 0.0))))
            is_new = not any(model.shared_factor(*ends) for ends in combinations(children, 2))
            if is_new and all(
                plan_of(one, self._score.rows) for one in trial.groups() if one.factors
            ):
                model = trial
        return [*map(self._fit, model.groups())]

    def equivalents(self, fits: Sequence[Fit]) -> Iterable[list[Fit]]:
        """The same graph, where a latent and the noise of a cause can trade places."""
        for fit in fits:
            for a in {
                a for a, b in fit.model.edges() if fit.model.equivalent_slope(a, b) is not None
            }:
                others = {v: Equation({}) for v in range(len(self._axes))}
                proposal = Proposal(
                    self._space, Model(others | {**fit.model.equations}, fit.model.factors)
                )
                swap_with_noise(
                    proposal, a, *(v for v in fit.model.factors_of(a)[0].children if v != a)
                )
                (equivalent,) = (one for one in proposal.finish().groups() if a in one.equations)
                yield [self._space.fit(equivalent) if one is fit else one for one in fits]

    def model(
        self, fits: Sequence[Fit], alternatives: Iterable[tuple[float, Sequence[Fit]]]
    ) -> FittedModel:
        """``alternatives`` are other graphs, each with the log odds against it."""
        others = []
        for deficit, own in alternatives:
            changed, hidden = self._parts([fit for fit in own if fit not in fits])
            others.append(Alternative(deficit, (*changed,), (*changed.values(),), (*hidden,)))
        mechanisms, latents = self._parts(fits)
        return FittedModel(
            self._axes, (*mechanisms.values(),), (*latents,), self._given, (*others,)
        )

    def _fit(self, outline: Model) -> Fit:
        key = (
            (*outline.equations,),
            (*outline.edges(),),
            frozenset(factor.children for factor in outline.factors),
        )
        if key not in self._known:
            self._known[key] = self._space.fit(self._start(outline))
        return self._known[key]

    def _start(self, outline: Model) -> Model:
        equations = {
            v: self._score.fit(v, (*own.parents,)).equation()
            for v, own in outline.equations.items()
        }
        factors = []
        for wanted in reversed(outline.factors):
            covering = (
                (one, factor)
                for one in self._starts
                for factor in one.factors
                if factor.loadings.keys() >= wanted.loadings.keys()
            )
            district, factor = next(covering)
            factors.append(Factor({v: factor.loadings[v] for v in wanted.children}, factor.shape))
            for v in wanted.children:
                own, causes = district.equations[v], [*outline.equations[v].parents]
                kept = {term: x for term, x in own.all_terms.items() if {*term.causes} <= {*causes}}
                equations[v] = own.with_terms(
                    dict.fromkeys(self._score.design.edge_terms(causes), 0.0) | kept
                )
        return Model(equations, tuple(factors)).with_cuts(self._score.design.cut_counts)

    def _parts(self, fits: Iterable[Fit]) -> tuple[dict[int, Mechanism], list[HiddenCause]]:
        mechanisms: dict[int, Mechanism] = {}
        latents = []
        for fit in fits:
            if fit not in self._mechanisms:
                self._mechanisms[fit] = {v: self._mechanism(fit, v) for v in fit.model.equations}
            mechanisms |= self._mechanisms[fit]
            plan = plan_of(fit.model, self._score.rows, fit.fine)
            for factor in fit.model.factors:
                assert plan is not None
                values = plan.basis[0] + factor.shape @ plan.basis[1:]
                loadings = np.array([factor.loadings[v] for v in factor.children])
                latents.append(HiddenCause(values, plan.weights, factor.children, loadings))
        return dict(sorted(mechanisms.items())), latents

    def _mechanism(self, fit: Fit, v: int) -> Mechanism:
        design, equation = self._score.design, fit.model.equations[v]
        kind = kind_beside_latents(design.column(v)) if fit.model.factors else None
        kind = kind or self._score.fit(v, (*equation.parents,)).kind
        return kind.of(design, v, self._axes[v], equation, self._covariance(fit, v))

    def _covariance(self, fit: Fit, v: int) -> Floats:
        """Of the location and the mean's terms, allowing for few rows and for imputed cells."""
        design, observed, rows = self._score.design, self._score.observed, self._score.rows
        model = fit.model
        terms, places = [*model.equations[v].mean_terms], term_places(model)
        after = len(model.equations) - list(model.equations).index(v)
        at = [len(fit.covariance) - PER_VARIABLE * after, *(places[term, v] for term in terms)]
        covariance = fit.covariance[np.ix_(at, at)]
        if (levels := design.levels(v)) and len(levels.counts) == 2 and not model.factors:
            # Here the noise is only a link. Another would move the coefficients but hardly any
            # probability, so their errors are those with the link held fixed.
            information = fit.information[np.ix_(at, at)]
            covariance = np.linalg.inv(information + np.diag(1e-5 * information.diagonal() + 1e-6))
        if not (model.factors_of(v) or levels):
            regressors = design.matrix(terms)
            variance = np.sum(standard_residual(design, model, v) ** 2) / max(rows - len(at), 1)
            classical = variance * np.linalg.pinv(
                regressors @ regressors.T, rcond=1e-13, hermitian=True
            )
            trust = 1 - min(ROWS_TO_TRUST_SHAPES / rows, 1) ** 2
            covariance = trust * covariance + (1 - trust) * classical
        seen = observed[v] * np.array([1, *(observed[term.causes].prod() for term in terms)])
        return covariance / np.sqrt(np.outer(seen, seen))
