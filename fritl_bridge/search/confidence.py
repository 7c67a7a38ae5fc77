"""The probability that a claim is right."""

from scipy.special import expit

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair
from fritl_bridge.search.claims import Claims
from fritl_bridge.search.state import State


def arrow_confidence(state: State, claims: Claims, ends: Pair, dependence: Floats) -> float:
    return min(float(expit(claims.arrows[ends] / 4)), 0.97)


def latent_confidence(state: State, children: list[int], margin: float) -> float:
    return min(float(expit(margin / 4)), 0.9)
