"""What each part of a model takes off its log-likelihood."""

from dataclasses import dataclass, field

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.equation import Model
from fritl_bridge.model.terms import Term, grade

#: A typical effect's variance, over the noise's: a partial correlation of about 0.45.
EFFECT_SIZE = 0.25


def occam(coefficients: Floats, rows: Floats | float) -> Floats:
    """For coefficients that share one effect of the typical size. It is never below Akaike's."""
    return coefficients / 2 * np.log(np.e**2 + rows * EFFECT_SIZE / coefficients)


@dataclass(frozen=True, eq=False)
class Penalties:
    #: ``[a, b]``: of the edge a -> b, with its straight line or the indicators of its levels.
    edges: Floats
    #: Of a term by its `grade`, the first being a plain edge's.
    terms: Floats
    #: Of a latent, and of its loading on each child.
    latent: float
    loading: float
    #: What an edge costs more where its ends share a latent.
    confounded_edge: float = 0.0
    #: The causes whose every function comes with the edge.
    categorical: frozenset[int] = frozenset()
    #: The variables with levels, whose loading costs double: no shape tells it from an edge.
    coarse: frozenset[int] = frozenset()
    #: ``[a, b]``: the part of `edges` that a latent pays too, for linking the two.
    mending: Floats | None = None
    _of_models: Memo[Model, float] = field(default_factory=Memo, init=False)

    @property
    def edge(self) -> float:
        return self.terms.item(0)

    def is_extra(self, term: Term) -> bool:
        """Whether it is a curve, a product or a dispersion, which the edge alone does not bring."""
        is_indicator = len(term.factors) == 1 and term.factors[0][0] in self.categorical
        return term.dispersion or not (is_indicator or term.is_straight)

    def of_term(self, model: Model, term: Term, effect: int) -> float:
        if grade(term):
            return self.terms.item(grade(term)) * self.is_extra(term)
        cause = term.factors[0][0]
        is_confounded = cause in model.siblings.get(effect, ())
        return self.edges.item(cause, effect) + self.confounded_edge * is_confounded

    def of_latents(self, model: Model) -> float:
        total = 0.0
        for children in (factor.children for factor in model.factors):
            total += self.latent + self.loading * (len(children) + len(self.coarse & {*children}))
            if self.mending is not None:
                # As for a tree over its children, but not twice for an edge without curves.
                edges = {
                    frozenset((a, b)) for a, b in model.edges() if not model.equations[b].terms
                }
                for at, v in enumerate(children[1:], 1):
                    total += max(self.mending[v, a] * ({v, a} not in edges) for a in children[:at])
        return total

    def of_extras(self, model: Model) -> float:
        """Of its curves, products and dispersions."""
        return sum(
            self.of_term(model, term, v) for v, own in model.equations.items() for term in own.terms
        )

    def of(self, model: Model) -> float:
        terms = ((term, v) for v, own in model.equations.items() for term in own.all_terms)
        return self._of_models.get(
            model, lambda: self.of_latents(model) + sum(self.of_term(model, *one) for one in terms)
        )
