"""From the search's fits to the mechanisms and latents of a fitted model."""

from collections.abc import Iterable, Sequence

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.fitted import HiddenCause
from fritl_bridge.model.likelihood.fit import Fit, plan_of
from fritl_bridge.model.likelihood.layout import PER_VARIABLE, term_places
from fritl_bridge.model.mechanisms import Mechanism, mechanism_of
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.residuals import standard_residual

#: Up to this many rows, a fitted noise shape is not trusted to beat least squares.
ROWS_TO_TRUST_SHAPES = 150


def assemble(
    design: Design, prices: Prices, axes: Sequence[Axis], fits: Iterable[Fit]
) -> tuple[dict[int, Mechanism], list[HiddenCause]]:
    mechanisms, latents = {}, []
    for fit in fits:
        for v, equation in fit.model.equations.items():
            if v < len(axes) - design.exogenous:
                covariance = _covariance(design, prices, fit, v)
                mechanisms[v] = mechanism_of(design, v).of(design, v, axes[v], equation, covariance)
        plan = plan_of(fit.model, design.data.shape[1], fit.fine)
        for factor in fit.model.factors:
            assert plan is not None
            values = plan.basis[0] + factor.shape @ plan.basis[1:]
            loadings = np.array([factor.loadings[v] for v in factor.children])
            latents.append(HiddenCause(values, plan.weights, factor.children, loadings))
    return dict(sorted(mechanisms.items())), latents


def _covariance(design: Design, prices: Prices, fit: Fit, v: int) -> Floats:
    """Of the location and the mean's terms, allowing for few rows and for imputed cells."""
    model, rows = fit.model, design.data.shape[1]
    terms, places = [*model.equations[v].mean_terms], term_places(model)
    after = len(model.equations) - list(model.equations).index(v)
    at = [len(fit.covariance) - PER_VARIABLE * after, *(places[term, v] for term in terms)]
    regressors = np.array([np.ones(rows), *map(design.regressor, terms)])
    variance = np.sum(standard_residual(design, model, v) ** 2) / max(rows - len(at), 1)
    classical = variance * np.linalg.pinv(regressors @ regressors.T, rcond=1e-13, hermitian=True)
    trust = 1 - min(ROWS_TO_TRUST_SHAPES / rows, 1) ** 2
    covariance = fit.covariance[np.ix_(at, at)]
    if not (model.factors_of(v) or design.levels(v)):
        covariance = trust * covariance + (1 - trust) * classical
    inflation = np.sqrt([prices.imputed(v), *(prices.imputed(v, *term.causes) for term in terms)])
    return covariance * np.outer(inflation, inflation)
