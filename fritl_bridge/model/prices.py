"""What each part of a model costs, in log-likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Model
from fritl_bridge.model.terms import FITTED_MEAN, Menu, Term, grade


@dataclass(frozen=True, eq=False)
class Prices:
    variables: int
    rows: int
    #: How many times more evidence everything needs because the model does not fit (quasi-BIC).
    dispersion: float = 1.0
    #: Whether to guard against few rows and chance latents, which the published stages do not.
    is_wary: bool = False
    #: By column: its rows over its observed rows, where some are imputed.
    gaps: Mapping[int, float] = field(default_factory=dict)
    #: ``[a, b]``: what the edge can gain merely by mending approximate curves and spreads.
    slack: Floats | None = None
    #: By categorical column: its number of levels.
    levels: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def unit(self) -> float:
        """BIC's price of one parameter, raised where many variables mean many chances to err."""
        unit = math.log(self.rows) / 2 + math.log(max(self.variables / 10, 1))
        if self.is_wary:
            # On few rows BIC lets chance through: an edge must also beat the best of all pairs.
            pairs = math.comb(min(self.variables, 20), 2)
            unit = max(unit, math.log(pairs) / tuning.EDGE_PRICE) * (
                1 + tuning.FEW_ROWS / self.rows
            )
        return self.dispersion * unit

    @cached_property
    def edge(self) -> float:
        return tuning.EDGE_PRICE * self.unit

    @cached_property
    def by_grade(self) -> Floats:
        """Of a straight line, an extension and a refinement."""
        extension = tuning.EXTENSION_PRICE * self.unit + tuning.EXTENSION_PRICE_PER_ROW * self.rows
        return np.array([self.edge, extension, tuning.REFINEMENT_PRICE * self.unit])

    @cached_property
    def scale(self) -> float:
        return tuning.SCALE_PRICE * self.unit + tuning.SCALE_PRICE_PER_ROW * self.rows

    def imputed(self, *columns: int) -> float:
        """How many times imputed cells overstate the evidence for a relation among these."""
        return math.prod(self.gaps.get(v, 1.0) for v in columns)

    def of_plain_term(self, term: Term, effect: int) -> float:
        """Its price where no latent is involved."""
        price = float(self.by_grade[grade(term)])
        if self.slack is not None and term.is_straight:
            price += float(self.slack[term.factors[0][0], effect])
        if not (self.gaps or self.levels):
            return price
        if term.is_straight and (count := self.levels.get(term.causes[0])):
            # The levels' scores were themselves fitted.
            price += (count - 2) * float(self.by_grade[2])
        # A categorical effect has a coefficient for each level after the first.
        price += (self.levels.get(effect, 2) - 2) * float(self.by_grade[2])
        return price * self.imputed(effect, *term.causes)

    def of_menu(self, menu: Menu, effect: int, causes: list[int]) -> Floats:
        if any(v in self.gaps or v in self.levels for v in (effect, *causes)):
            return np.array([self.of_plain_term(t.renamed(causes), effect) for t in menu.terms])
        costs = self.by_grade[menu.grades]
        if self.slack is not None and menu.terms[0].is_straight:
            costs[: len(causes)] += self.slack[causes, effect]
        return costs

    def of_term(self, model: Model, term: Term, effect: int) -> float:
        price = self.of_plain_term(term, effect)
        if not model.factors:
            return price
        follows_mean = term.factors[0][0] == FITTED_MEAN
        causes = model.equations[effect].parents if follows_mean else term.causes
        if grade(term) == 2 or not any(model.shared_factor(effect, a) for a in causes):
            return price
        if grade(term) == 1:
            return price + tuning.CONFOUNDED_TERM_PRICE_PER_ROW * self.rows
        surcharge = tuning.CONFOUNDED_EDGE_SURCHARGE * self.unit
        return price + (surcharge + tuning.CONFOUNDED_EDGE_PRICE_PER_ROW * self.rows)

    def of(self, model: Model) -> float:
        loadings = sum(len(factor.loadings) for factor in model.factors)
        rebate = tuning.LATENT_REBATE - tuning.LATENT_SURCHARGE * self.is_wary
        latents = self.unit * (loadings - rebate * len(model.factors))
        if self.gaps:
            children = (v for factor in model.factors for v in factor.loadings)
            latents *= sum(self.imputed(v, v) for v in children) / max(loadings, 1)
        terms = sum(
            self.of_term(model, term, v) for v, e in model.equations.items() for term in e.all_terms
        )
        return terms + latents + tuning.LOADING_PRICE_PER_ROW * self.rows * loadings
