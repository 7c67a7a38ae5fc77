"""The fitted model: a mechanism for each variable, and the latents.

It holds no rows, only sums over them. Effects, samples, imputations and plots all read it,
in the variables' own units.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model import records
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.mechanisms import Mechanism
from fritl_bridge.model.moments import Moments
from fritl_bridge.model.predictor import Causes
from fritl_bridge.model.row_groups import RowGroups
from fritl_bridge.model.ruled_out import RuledOut


@dataclass(frozen=True, eq=False)
class HiddenCause:
    """A latent: its few values with their probabilities, and its loading on each child."""

    values: Floats
    weights: Floats
    children: tuple[int, ...]
    loadings: Floats

    def sample(self, uniforms: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.weights)[:-1], uniforms)]


class Given(NamedTuple):
    """An axis that is conditioned on: a variable some rows earlier, or a condition's indicator."""

    variable: int | None = None
    lag: int = 0
    condition: str | None = None


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another graph that fits nearly as well, as the mechanisms and latents in which it differs."""

    #: How far its score falls short, in log-likelihood.
    deficit: float
    variables: tuple[int, ...]
    mechanisms: tuple[Mechanism, ...]
    #: They replace the latents over ``variables``.
    latents: tuple[HiddenCause, ...]


#: Its name in the pickles of version 0.2.0.
Rival = Alternative


@dataclass(frozen=True, eq=False)
class FittedModel:
    #: The variables, in an order of the model's own, and after them the ``given`` axes.
    axes: tuple[Axis, ...]
    #: One per variable.
    mechanisms: tuple[Mechanism, ...]
    latents: tuple[HiddenCause, ...] = ()
    given: tuple[Given, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    #: What effects are estimated from. Both are absent before format 3.
    moments: Moments | None = None
    ruled_out: RuledOut | None = None
    #: Absent where the rows are all alike.
    row_groups: RowGroups | None = None
    #: Per variable, the two quantiles of its noise between which all its residuals lay. Samples
    #: keep to them, since a fitted density has heavy tails where no row holds it down.
    tails: tuple[Floats, ...] = ()

    #: The fields that format 2 lacks.
    NEWER = ("moments", "ruled_out", "row_groups", "tails")

    __setstate__ = records.restore

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FittedModel) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"FittedModel({len(self.mechanisms)} mechanisms, {len(self.latents)} latents)"

    def to_dict(self) -> dict[str, Any]:
        return dict(records.encode(self))

    @classmethod
    def from_dict(cls, content: Any) -> "FittedModel":
        """Anything malformed is an `InputError`."""
        with records.checking("model"):
            model: FittedModel = records.decode(cls, content)
            for one in (model, *(other for _, other in model.alternative_models())):
                if len(one.axes) != len(one.mechanisms) + len(one.given):
                    raise ValueError("it needs one mechanism for each variable")
                one.complete(np.zeros((2, len(one.axes))), np.full((one.sources, 2), 0.5))
            model.uniforms(np.random.default_rng(0), 1)
            if model.moments or model.ruled_out:
                if not (model.moments and model.ruled_out):
                    raise ValueError("it has only part of what its effects need")
                model.moments.check(len(model.axes))
                if groups := model.row_groups:
                    groups.moments(model.moments, (), ()).check(len(model.axes))
                    groups.moments(model.moments, groups.fixed, ()).check(len(model.axes))
                model.ruled_out.edges[len(model.axes) - 1, model.ruled_out.randomized]
        return model

    def check_variables(self, names: Iterable[str]) -> None:
        with records.checking("model"):
            if sorted(self.variables) != sorted(names):
                raise ValueError("it has other variables than the result")

    @property
    def variables(self) -> list[str]:
        return [axis.name for axis in self.axes[: len(self.mechanisms)]]

    @cached_property
    def order(self) -> list[int]:
        """The variables, causes first."""
        ordered = TopologicalSorter(dict(enumerate(m.parents for m in self.mechanisms)))
        return [v for v in ordered.static_order() if v < len(self.mechanisms)]

    @property
    def sources(self) -> int:
        """How many uniform draws make one row: one per variable, then one per latent."""
        return len(self.mechanisms) + len(self.latents)

    def uniforms(self, rng: np.random.Generator, rows: int) -> Floats:
        """`sources` by rows, for a sample."""
        draws = rng.random((self.sources, rows))
        for row, (low, high) in zip(draws, self.tails, strict=False):
            row[:] = low + (high - low) * row
        return draws

    def shared(self, variable: int, hidden: Floats) -> Floats:
        """What the latents add to a variable's noise, given their values as latents by rows."""
        total = np.zeros(hidden.shape[1])
        for latent, values in zip(self.latents, hidden, strict=True):
            if variable in latent.children:
                total += latent.loadings[latent.children.index(variable)] * values
        return total

    def hidden(self, uniforms: Floats) -> Floats:
        """The latents' values by rows, from `sources` by rows."""
        draws = zip(self.latents, uniforms[len(self.mechanisms) :], strict=True)
        values = [latent.sample(row) for latent, row in draws]
        return np.array(values).reshape(len(values), uniforms.shape[1])

    def complete(
        self, values: Floats, uniforms: Floats, do: Mapping[int, Any] | None = None
    ) -> None:
        """Fill the variables into rows by axes whose given columns are set. ``do`` fixes some."""
        causes, hidden = Causes(self.axes, values), self.hidden(uniforms)
        for v in self.order:
            if do and v in do:
                values[:, v] = do[v]
            else:
                shared = self.shared(v, hidden)
                values[:, v] = self.mechanisms[v].sample(self.axes[v], causes, shared, uniforms[v])

    def alternative_models(self) -> Iterator[tuple[float, "FittedModel"]]:
        """Each alternative's deficit and its whole model."""
        for alternative in self.alternatives:
            changed = dict(zip(alternative.variables, alternative.mechanisms, strict=True))
            mechanisms = tuple(changed.get(v, one) for v, one in enumerate(self.mechanisms))
            kept = [latent for latent in self.latents if latent.children[0] not in changed]
            yield (
                alternative.deficit,
                FittedModel(self.axes, mechanisms, (*kept, *alternative.latents), self.given),
            )
