"""The prior over graphs, and Occam's factor for each coefficient, as penalties."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.balance import Balance
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.normal_scores import NormalScores
from fritl_bridge.model.penalties import EFFECT_SIZE, Penalties, occam

#: A variable expects to be linked with at most about this many others, however many there are.
EXPECTED_LINKS = 10
#: A graph that links a smaller share of the pairs makes each further edge less likely in step.
SPARSE = 0.2
#: An edge is weak with under this many times the evidence that it needs: twice the z statistic.
WEAK = 4
#: A table's first latent is as unlikely as if this many more edges had been seen, and no latent.
PRIOR_EDGES = 4
# The log-likelihood per row that a part can gain merely by mending an approximation. A latent mends
# the splines of the densities, and an edge between its children the few values over which it is
# summed. Any link mends a fitted curve, by this times the squared correlation of its ends.
SPLINE_ERROR, QUADRATURE_ERROR, CURVE_ERROR = 0.001, 0.002, 0.04
#: A computed column fits as well as one of its inputs beside the others. Its edge costs this many
#: plain ones, so that it is the cause only where it stands for several.
COMPUTED_CAUSE = 1.5
#: In an experiment, the odds that a column which shows no trace of a treatment was measured first.
BASELINE_ODDS = 2


class Prior(NamedTuple):
    """What is learned from a table's best graph so far, as in empirical Bayes."""

    #: The share of pairs that are linked.
    density: float = 1.0
    #: The weak edges, over as many as effects of the typical size would bring. It is at most 1.
    weakness: float = 1.0
    #: Of the equations with parents, the share that need more than straight lines.
    curved: float = 0.0
    #: Of a latent over two variables, against an edge between them in a given direction.
    latent_odds: float = 1.0

    def with_edges(self, evidence: Floats, pairs: int, bar: float, rows: int) -> "Prior":
        """``evidence`` is the log-likelihood that each edge of a graph gains, and ``bar`` what it
        had to gain. Edges that chance would bring do not count, and none may vouch for itself.

        For each weak edge, about one more is too weak to find. Where all the edges are strong, one
        that barely shows is more likely chance.
        """
        doubtful = 1 + pairs * math.erfc(math.sqrt(bar))
        others, weak = (
            max(n - doubtful, 0) for n in (len(evidence), (evidence < WEAK * bar).sum())
        )
        limit = math.sqrt(bar / (1 + rows * EFFECT_SIZE))
        expected = others * (1 - math.erfc(limit * math.sqrt(WEAK)) / math.erfc(limit))
        weakness = min((weak + 0.5) / (expected + 0.5), 1.0)
        return self._replace(density=(others + weak + 0.5) / pairs, weakness=weakness)

    def with_curves(self, equations: Sequence[Equation], penalties: Penalties) -> "Prior":
        bent = [any(map(penalties.is_extra, one.terms)) for one in equations if one.parents]
        return self._replace(curved=sum(bent) / (len(bent) + 1))

    def with_latents(self, model: Model) -> "Prior":
        """Where there is none, an edge is preferred, so Gaussian colliders keep their arrows.

        For each child that was found, about one more is too weak to find.
        """
        children = sum(len(factor.loadings) for factor in model.factors)
        odds = (2 * children + 1) / (len(model.edges()) / 2 + PRIOR_EDGES)
        return self._replace(latent_odds=min(odds, 1.0))

    def sparsity(self, columns: int) -> float:
        """The log odds against any one edge."""
        return math.log(
            (1 + columns / EXPECTED_LINKS) * max(SPARSE / self.density, 1) / self.weakness
        )

    def penalties(
        self,
        design: Design,
        ranks: NormalScores,
        balance: Balance,
        rows: float,
        observed: Floats,
        is_flexible: bool,
    ) -> Penalties:
        """For the evidence of so many rows. ``observed`` is each column's share of real cells."""
        size, real_rows = design.data.shape
        widths = np.array([design.column(v).width for v in range(size)])
        sparsity = self.sparsity(size)
        edge = float(occam(np.array(1), rows)) + sparsity
        counts = np.full((size, 1), rows)
        counts[[*design.fixed]] = len(design.sizes) if design.fixed else rows
        edges = occam(np.outer(widths, widths), counts)
        edges = edges + sparsity + ranks.cancellation + balance.crossing
        if balance.roots.any():
            edges += _against_time(balance, rows / 2 * ranks.associations - edges)
        edges[[*design.computed]] *= COMPUTED_CAUSE
        # With many columns to choose from and few rows, a fit flatters itself.
        edges *= 1 + size / (4 * real_rows)
        mending = CURVE_ERROR * rows * (self.curved * ranks.correlations) ** 2
        # A curve or a dispersion is chosen by BIC, and the first of its kind from among several.
        term = math.log(real_rows) / 2 / design.share if is_flexible else math.inf
        return Penalties(
            # Drawn cells overstate the evidence for a link, which only complete pairs hold.
            edges=(edges + mending) / np.outer(observed, observed),
            terms=np.array([edge, 1.5 * term, term]),
            # Few rows form chance clusters, which a latent's values would take for structure.
            latent=math.log(design.stiffness)
            + SPLINE_ERROR * rows
            - math.log(self.latent_odds)
            - edge,
            loading=edge,
            confounded_edge=QUADRATURE_ERROR * rows,
            categorical=frozenset(np.flatnonzero(widths > 1).tolist()),
            coarse=frozenset(filter(design.levels, range(size))),
            mending=mending,
        )


def _against_time(balance: Balance, links: Floats) -> Floats:
    """``[a, b]``: the log odds against a -> b, where a treatment moved a and left b alone.

    Then a was measured after the treatment, and b most likely before it. If b too came after,
    either may come first. ``links`` are the log odds that two columns are dependent.
    """
    is_set = -np.expm1(-balance.roots)[:, None]
    traces, itself = expit(links), np.eye(len(links), dtype=bool)
    moved = (is_set * traces * ~itself).max(axis=0)
    unmoved = 1 - (is_set * np.maximum(traces, itself)).max(axis=0) / is_set.max()
    return np.log1p(2 * BASELINE_ODDS * np.outer(moved, unmoved))
