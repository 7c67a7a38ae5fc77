"""The prior over graphs, and Occam's factor for each coefficient, as penalties."""

import math

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.penalties import Penalties

#: A typical effect's variance, over the noise's: a partial correlation of about 0.45.
EFFECT_SIZE = 0.25
#: A variable expects to be linked with about this many others, however many there are.
EXPECTED_LINKS = 4
#: Before any is seen, a latent is this many times less likely than an edge in a given direction.
EDGES_PER_LATENT = 12
import os

EFFECT_SIZE=float(os.environ.get('RHO',EFFECT_SIZE)); EXPECTED_LINKS=float(os.environ.get('LINKS',EXPECTED_LINKS)); EDGES_PER_LATENT=float(os.environ.get('EPL',EDGES_PER_LATENT))


def penalties_for(design: Design, rows: float, observed: Floats, is_flexible: bool, latent_odds: float) -> Penalties:
    """For as much evidence as so many rows hold. ``observed`` is each column's share of real cells."""
    size = len(design.data)
    widths = np.array([design.column(v).width for v in range(size)])
    sparsity = math.log(1 + size / EXPECTED_LINKS)
    # Drawn cells overstate the evidence for a link by the share of rows in which both are real.
    edges = (_occam(np.outer(widths, widths), rows) + sparsity) / np.outer(observed, observed)
    # A curve or a spread may as well be slight as not, which is the Bayesian information criterion.
    term = math.log(design.data.shape[1]) / 2 if is_flexible else math.inf
    edge = float(_occam(np.array(1), rows)) + sparsity
    wide = frozenset(np.flatnonzero(widths > 1).tolist())
    terms = np.array([edge, 1.5 * term, term])
    return Penalties(edges, terms, -math.log(latent_odds) - edge, edge, float(os.environ.get("CE",.002))*design.data.shape[1], wide)


def latent_odds(model: Model) -> float:
    """Of a latent against an edge in a given direction, learned from a table's best graph so far."""
    links = sum(len(factor.loadings) for factor in model.factors)
    return min((2 * links + 1) / (len(model.edges()) + EDGES_PER_LATENT), 1.0)


def _occam(coefficients: Floats, rows: float) -> Floats:
    """For coefficients that share one effect of the typical size. It is never below Akaike's."""
    return coefficients / 2 * np.log(np.e**2 + rows * EFFECT_SIZE / coefficients)
