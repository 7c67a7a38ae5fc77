"""Stage IV's penalties, which the paper leaves open: BIC, with a little added for latents."""

import math

import numpy as np

from fritl_bridge.model.penalties import Penalties


def information_penalty(variables: int, rows: int) -> float:
    """BIC's for one parameter, raised where many variables mean many chances to err."""
    return math.log(rows) / 2 + math.log(max(variables / 10, 1))


def clique_penalties(variables: int, rows: int) -> Penalties:
    """A latent over two variables costs about as much as an edge, so that the shapes choose.

    The parts that grow with the rows cover what mending an approximate shape can gain.
    """
    unit = information_penalty(variables, rows)
    return Penalties(
        edges=np.full((variables, variables), 1.3 * unit),
        terms=np.array([1.3 * unit]),
        latent=-0.8 * unit,
        loading=unit + 0.0003 * rows,
        confounded_edge=0.2 * unit + 0.001 * rows,
    )
