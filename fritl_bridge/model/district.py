"""Variables that latents join, whose likelihood cannot be split among them."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.graph.constraints import lawful, reachable
from fritl_bridge.model.equation import Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import term_places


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
            group = {v}.union(*(joined[a] for a in self.model.siblings[v] if a in joined))
            joined.update(dict.fromkeys(group, group))
            cover[v] = tuple(sorted(group.union(*(equations[a].parents for a in group)) - {v}))
        return cover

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
