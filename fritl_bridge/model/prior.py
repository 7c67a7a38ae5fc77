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
EXPECTED_LINKS = 10
#: Log-likelihood per row that can be gained by mending an approximation: by a latent, the splines of
#: the densities; and by an edge between its children, the few values over which it is summed.
SPLINE_ERROR, QUADRATURE_ERROR = 0.001, 0.002
#: A small table's first latent is as unlikely as if this many edges had been seen and no latent.
PRIOR_EDGES = 4


def penalties_for(
    design: Design,
    rows: float,
    observed: Floats,
    cancellation: Floats,
    is_flexible: bool,
    latent_odds: float,
) -> Penalties:
    """For as much evidence as so many rows hold.

    ``observed`` is each column's share of real cells, and ``cancellation`` is that of `NormalScores`.
    """
    size, real_rows = design.data.shape
    widths = np.array([design.column(v).width for v in range(size)])
    sparsity = math.log(1 + size / EXPECTED_LINKS)
    edge = float(_occam(np.array(1), rows)) + sparsity
    # A curve or a spread is chosen by BIC, and the first of its kind from among several.
    term = math.log(real_rows) / 2 if is_flexible else math.inf
    return Penalties(
        # Drawn cells overstate the evidence for a link, by the share of rows with both ends real.
        edges=(_occam(np.outer(widths, widths), rows) + sparsity + cancellation)
        / np.outer(observed, observed),
        terms=np.array([edge, 1.5 * term, term]),
        latent=SPLINE_ERROR * rows - math.log(latent_odds) - edge,
        loading=edge,
        confounded_edge=QUADRATURE_ERROR * rows,
        categorical=frozenset(np.flatnonzero(widths > 1).tolist()),
    )


def latent_odds(model: Model) -> float:
    """Of a latent against an edge in a given direction, learned from a table's best graph so far.

    Where none has been found, an edge is preferred, so Gaussian colliders keep their arrows. For
    each child that was found, about as many are too weak to find.
    """
    children = sum(len(factor.loadings) for factor in model.factors)
    return min((2 * children + 1) / (len(model.edges()) / 2 + PRIOR_EDGES), 1.0)


def _occam(coefficients: Floats, rows: float) -> Floats:
    """For coefficients that share one effect of the typical size. It is never below Akaike's."""
    return coefficients / 2 * np.log(np.e**2 + rows * EFFECT_SIZE / coefficients)
