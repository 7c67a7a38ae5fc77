"""How far the shapes of a table can be trusted, and how much its evidence weighs either way.

There are two readings of a table. On the literal one, the mechanisms hold on the scales of
measurement, and their likelihood counts in full. On the cautious one, the scales are arbitrary and
every model is approximate: only ranks are used, and the likelihood is tempered so that a long table
counts as a shorter one (Miller and Dunson 2019). The result mixes the two by the `trust`.
"""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.model.dependence import chi_squared, rank_features
from fritl_bridge.model.score import Parents, Score, Weights

#: The most rows that the evidence can count for. A departure from the model of one part in so many,
#: in log-likelihood per row, then decides nothing. For ranks that is a partial correlation of 0.03.
#: Mechanisms on ranks also carry the marks of ceilings and rounding, which are ten times as large.
RANK_ROWS, CAUTIOUS_ROWS, LITERAL_ROWS = float(os.environ.get('AL',2000)), float(os.environ.get('M',150)), 50_000
#: What the scale of measurement gains on an edge by luck, in log-likelihood: about one parameter.
LUCK = float(os.environ.get('LUCK',1.8))
#: The odds of the literal reading are the ratio of its gain to luck and misfit, to this power.
STEEPNESS = float(os.environ.get('STEEP',2))
#: Mechanisms that show nothing either way may still hold.
LEAST_TRUST = float(os.environ.get('LT',0.1))
MIS=float(os.environ.get('MIS',.6))


class Trust(NamedTuple):
    #: For a typical edge, in log-likelihood: what the literal reading explains beyond the cautious
    #: one, and the dependence that it leaves between residual and parent.
    gain: float
    misfit: float
    edges: int

    @property
    def share(self) -> float:
        """The weight of the literal reading."""
        odds = (max(self.gain, 0) / (LUCK + MIS*max(self.misfit, 0))) ** (STEEPNESS * min(self.edges, 25)**0.5)
        return (odds + LEAST_TRUST) / (odds + 1)


def literal_weights(rows: int) -> Weights:
    return Weights(0.0, LITERAL_ROWS / (LITERAL_ROWS + rows))


def cautious_weights(rows: int, uses_mechanisms: bool = True) -> Weights:
    mechanisms = uses_mechanisms * CAUTIOUS_ROWS / (CAUTIOUS_ROWS + rows)
    return Weights(RANK_ROWS / (RANK_ROWS + rows) - mechanisms, mechanisms)


def trust(literal: Score, cautious: Score, graph: Sequence[Parents]) -> Trust:
    """From the literal reading's best graph."""
    gains, misfits, design = [], [], literal.design
    for v, parents in enumerate(graph):
        if not parents:
            continue
        # Where no column has a scale to lose, the mechanisms are compared with the ranks alone.
        differs = any(design.column(a) is not cautious.design.column(a) for a in (v, *parents))
        rival = cautious.information(v, parents) if differs else cautious.ranks.evidence(v, parents)
        gain = (literal.information(v, parents) - rival) / len(parents)
        gains += [gain if differs else abs(gain)] * len(parents)
        causes = np.array([rank_features(design.data[a]) for a in parents])
        statistics, degrees = chi_squared(rank_features(literal.fit(v, parents).residuals())[None], causes)
        misfits += ((statistics - degrees)[0] / 2).tolist()
    if not gains:
        return Trust(0.0, 0.0, 1)
    # A mean that no single edge can carry, with one more edge that shows nothing.
    gain = LUCK * np.sinh(np.arcsinh(np.array(gains) / LUCK).sum() / (len(gains) + 0.5))
    return Trust(float(gain), float(np.median(misfits)), len(gains))
