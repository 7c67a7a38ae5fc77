"""What is left of a variable after its parents: its noise plus its latents."""

import numpy as np
from scipy.special import ndtr, ndtri

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.shapes import latent_sd, noise_distribution


def standard_residual(design: Design, model: Model, variable: int, turn: int = 0) -> Floats:
    """Rid of its dispersion, so that it is independent of the parents if the model is right.

    An ordered variable's is drawn within each row's interval (Dunn and Smyth 1996). Two columns
    that begin alike get the same draws, unless they are given another ``turn``.
    """
    if variable in design.apart:
        own = standard_residual(design.of_effect(variable), model, variable, turn)
        return design.on_all_rows(variable, own)
    equation = model.equations[variable]
    mean = design.combine(equation.mean_terms) + equation.location
    shrink = np.ones(len(mean))
    if terms := [term for term in equation.terms if term.dispersion]:
        widths = np.array([equation.terms[term] for term in terms])
        shrink = np.exp(-widths @ np.array(design.regressors(terms, equation)))
    if (levels := design.levels(variable)) is None:
        return (design.response(variable) - mean) * shrink
    bounds = (np.r_[1, equation.cuts] @ levels.bounds - mean) * shrink
    draws = np.roll(levels.draws, turn)
    shared = (f.loadings[variable] * latent_sd(f.shape) for f in model.factors_of(variable))
    dispersion = float(np.linalg.norm([equation.scale, *shared]))
    if dispersion > equation.scale:
        high, low = ndtr(bounds / dispersion)
        return dispersion * ndtri(np.clip(low + draws * (high - low), 1e-6, 1 - 1e-6))
    grid, shares = noise_distribution(equation.shape)
    high, low = np.interp(bounds / dispersion, grid, shares)
    return dispersion * np.interp(np.clip(low + draws * (high - low), 1e-4, 1 - 1e-4), shares, grid)
