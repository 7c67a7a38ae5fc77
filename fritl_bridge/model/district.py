"""Variables that latents join, whose likelihood cannot be split among them."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fritl_bridge.graph.constraints import lawful, reachable
from fritl_bridge.model.dependence import DEGREE, rank_features
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import term_places
from fritl_bridge.model.likelihood.shapes import LATENT_WEIGHTS, latent_basis
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.residuals import standard_residual

#: Simulated rows for each real one, so that their own error is slight.
SIMULATED = 8


class District(NamedTuple):
    model: Model
    #: With the latents summed out, on the footing of `Regression.evidence` but for any penalty.
    log_likelihood: float

    @property
    def structure(self) -> Hashable:
        members = frozenset(factor.children for factor in self.model.factors)
        return frozenset(self.model.edges()), members

    def cover(self, order: Sequence[int]) -> dict[int, tuple[int, ...]]:
        """Parents that give the members the same dependences with no latent (Tian and Pearl 2002).

        Each takes the earlier members that latents join it to, and their parents too. The members
        keep to ``order`` as far as their own edges allow.
        """
        equations, place = self.model.equations, {v: at for at, v in enumerate(order)}
        members = sorted(
            equations,
            key=lambda v: max((place.get(a, -1), a != v) for a in (v, *equations[v].parents)),
        )
        inner = np.array([[a in equations[b].parents for b in members] for a in members])
        cover: dict[int, tuple[int, ...]] = {}
        joined: dict[int, set[int]] = {}
        for at in lawful(range(len(members)), reachable(inner)):
            v = members[at]
            group = {v}.union(*(joined[a] for a in self.model.siblings.get(v, ()) if a in joined))
            joined.update(dict.fromkeys(group, group))
            cover[v] = tuple(sorted(group.union(*(equations[a].parents for a in group)) - {v}))
        return cover

    def misfits(self, design: Design) -> dict[tuple[int, int], float]:
        """For each two members, the dependence between residuals that the latents do not imply.

        It is in log-likelihood, beyond chance, from a comparison with simulated residuals.
        """
        members, rows, rng = [*self.model.equations], design.data.shape[1], np.random.default_rng(0)
        draws = rng.random((len(members) + len(self.model.factors), SIMULATED * rows))
        noises = (Noise(one.scale, one.shape) for one in self.model.equations.values())
        simulated = np.array(
            [noise.quantile(own) for noise, own in zip(noises, draws, strict=False)]
        )
        weights = LATENT_WEIGHTS[max(LATENT_WEIGHTS)]
        for factor, own in zip(self.model.factors, draws[len(members) :], strict=True):
            values = np.r_[1, factor.shape] @ latent_basis(len(weights))
            loadings = [factor.loadings.get(v, 0.0) for v in members]
            simulated += np.outer(loadings, values[np.searchsorted(weights.cumsum()[:-1], own)])
        seen = [standard_residual(design, self.model, v) for v in members]
        stacks = (np.array([*map(rank_features, own)]) for own in (seen, simulated))
        moments = [np.einsum("ait,bjt->abij", own, own) for own in stacks]
        statistics = rows * ((moments[0] - moments[1]) ** 2).sum(axis=(2, 3)) / (1 + 1 / SIMULATED)
        pairs = permutations(range(len(members)), 2)
        return {(members[a], members[b]): (statistics[a, b] - DEGREE**2) / 2 for a, b in pairs}

    def without_an_edge(self, fit: Fit) -> Iterator[tuple[tuple[int, int], "District"]]:
        """Each edge, and the district without it by a Wald test on the fit that it came from."""
        places = term_places(fit.model)
        for a, b in self.model.edges():
            terms = self.model.equations[b].all_terms
            gone = [term for term in terms if a in term.causes]
            at, sizes = [places[term, b] for term in gone], np.array([terms[term] for term in gone])
            loss = abs(float(sizes @ np.linalg.solve(fit.covariance[np.ix_(at, at)], sizes))) / 2
            rest = self.model.equations[b].with_terms(
                {t: x for t, x in terms.items() if t not in gone}
            )
            yield (a, b), District(self.model.with_equations({b: rest}), self.log_likelihood - loss)
