"""What each part of a model costs, in log-likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.memo import Memo
from fritl_bridge.model import tuning
from fritl_bridge.model.equation import Equation, Model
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
    _of_models: Memo[Model, float] = field(default_factory=Memo, init=False)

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

    @cached_property
    def _per_column(self) -> tuple[Floats, Floats]:
        """What its levels add to a term, and `imputed`; then the same for no column at all."""
        columns = range(self.variables + 1)
        # A categorical effect has a coefficient for each level after the first, and a categorical
        # cause's scores were themselves fitted.
        further = np.array([self.levels.get(v, 2) - 2 for v in columns])
        return further * self.by_grade[2], np.array([*map(self.imputed, columns)], dtype=float)

    @cached_property
    def edges(self) -> Floats:
        """``[a, b]``: a straight line's price where no latent is involved."""
        levels, imputed = (part[:-1] for part in self._per_column)
        plain = self.edge + np.add.outer(levels, levels) + (0 if self.slack is None else self.slack)
        return plain * np.outer(imputed, imputed)

    @cached_property
    def confounded_edge(self) -> float:
        """What it costs more where its ends share a latent."""
        surcharge = tuning.CONFOUNDED_EDGE_SURCHARGE * self.unit
        return surcharge + tuning.CONFOUNDED_EDGE_PRICE_PER_ROW * self.rows

    def of_plain_term(self, term: Term, effect: int) -> float:
        """Its price where no latent is involved."""
        if not (kind := grade(term)):
            return self.edges.item(term.factors[0][0], effect)
        price = self.by_grade.item(kind) + self._per_column[0].item(effect)
        return price * self.imputed(effect, *term.causes) if self.gaps else price

    def of_menu(self, menu: Menu, effect: int, causes: list[int], out: Floats) -> None:
        """`of_plain_term` for each."""
        out[:] = self.by_grade[menu.grades]
        if self.gaps or self.levels:
            levels, imputed = self._per_column
            out += levels[effect]
            out *= imputed[effect] * imputed[[*causes, -1]][menu.causes].prod(axis=1)
        for at, cause in enumerate(causes):
            out[at] = self.edges[cause, effect]

    def of_extensions(self, equation: Equation, effect: int) -> float:
        """Of all its terms beyond straight lines, where no latent is involved."""
        return sum(self.of_plain_term(term, effect) for term in equation.terms)

    def of_term(self, model: Model, term: Term, effect: int) -> float:
        price = self.of_plain_term(term, effect)
        if grade(term) == 2 or not (siblings := model.siblings.get(effect)):
            return price
        follows_mean = term.factors[0][0] == FITTED_MEAN
        if siblings.isdisjoint(model.equations[effect].parents if follows_mean else term.causes):
            return price
        if grade(term) == 1:
            return price + tuning.CONFOUNDED_TERM_PRICE_PER_ROW * self.rows
        return price + self.confounded_edge

    def of(self, model: Model) -> float:
        return self._of_models.get(model, lambda: self._of(model))

    def _of(self, model: Model) -> float:
        rebate = tuning.LATENT_REBATE - tuning.LATENT_SURCHARGE * self.is_wary
        price = 0.0
        for factor in model.factors:
            count = len(factor.loadings)
            imputed = sum(self.imputed(v, v) for v in factor.loadings) / count if self.gaps else 1
            price += self.unit * (count - rebate) * imputed
            price += tuning.LOADING_PRICE_PER_ROW * self.rows * count
        for v, equation in model.equations.items():
            for term in equation.all_terms:
                price += self.of_term(model, term, v)
        return price
