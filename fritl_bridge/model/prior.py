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
#: A latent is summed over a few values. An edge between its children can gain about this much
#: log-likelihood in each row by mending that.
QUADRATURE_ERROR = 0.002
#: A small table's first latent is as unlikely as if this many edges had been seen and no latent.
#: A latent's coarse values make it fit a little too badly, so its odds may rise somewhat past even.
PRIOR_EDGES, MOST_ODDS = 4, 1.5


def penalties_for(
    design: Design, rows: float, observed: Floats, is_flexible: bool, latent_odds: float
) -> Penalties:
    """For as much evidence as so many rows hold. ``observed`` is each column's share of real cells."""
    size, real_rows = design.data.shape
    widths = np.array([design.column(v).width for v in range(size)])
    sparsity = math.log(1 + size / EXPECTED_LINKS)
    edge = float(_occam(np.array(1), rows)) + sparsity
    # A curve or a spread is chosen by BIC, and the first of its kind from among several.
    term = math.log(real_rows) / 2 if is_flexible else math.inf
    return Penalties(
        # Drawn cells overstate the evidence for a link, by the share of rows with both ends real.
        edges=(_occam(np.outer(widths, widths), rows) + sparsity) / np.outer(observed, observed),
        terms=np.array([edge, 1.5 * term, term]),
        latent=-math.log(latent_odds) - edge,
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
    return min((2 * children + 1) / (len(model.edges()) / 2 + PRIOR_EDGES), MOST_ODDS)


def _occam(coefficients: Floats, rows: float) -> Floats:
    """For coefficients that share one effect of the typical size. It is never below Akaike's."""
    return coefficients / 2 * np.log(np.e**2 + rows * EFFECT_SIZE / coefficients)
