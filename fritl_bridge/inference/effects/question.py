"""What the user asks, checked; and the same in a fitted model's numbers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import whole_number
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.inference import scales
from fritl_bridge.inference.forward import longest_lag, memory
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.fitted import FittedModel
from fritl_bridge.model.moments import Margin
from fritl_bridge.model.predictor import Causes

MAX_LAG = 10_000

#: A cause's two values, from and to; or None for the average slope.
Change = tuple[float, float] | None


class Question(NamedTuple):
    """By name, with the values as they were written."""

    changes: dict[str, tuple[Any, Any] | None]
    outcome: str
    lag: int | None = None
    level: Any = None
    among: Mapping[str, Any] = {}
    through: tuple[str, ...] = ()

    @classmethod
    def checked(
        cls,
        variables: Sequence[str],
        cause: Any,
        outcome: Any,
        change: Any = None,
        lag: Any = None,
        level: Any = None,
        among: Any = None,
        through: Any = None,
    ) -> "Question":
        def known(name: Any) -> str:
            return variables[scales.position(name, variables)]

        if isinstance(cause, Mapping) and (change is not None or not cause):
            raise InputError("A dict of causes gives each one's change itself, as {name: (0, 1)}.")
        if isinstance(cause, list | tuple | set):
            raise InputError("Give several causes with their changes, as {name: (from, to), ...}.")
        written = cause if isinstance(cause, Mapping) else {cause: change}
        changes = {known(name): _two_values(own) for name, own in written.items()}
        if lag is not None and (lag := whole_number("lag", lag, 0)) > MAX_LAG:
            raise InputError(f"lag must be at most {MAX_LAG:,}, not {lag:,}.")
        if not isinstance(among := {} if among is None else among, Mapping):
            raise InputError(f"among must give a value for each variable, not {among!r}.")
        among = {known(name): value for name, value in among.items()}
        mediators = through if isinstance(through, list | tuple) else [through]
        mediators = tuple(dict.fromkeys(known(name) for name in mediators if name is not None))
        question = cls(changes, known(outcome), lag, level, among, mediators)
        question._check_roles()
        return question

    def _check_roles(self) -> None:
        roles: dict[str, str] = {}
        for role, names in (
            ("the cause", self.changes),
            ("the outcome", [] if self.lag else [self.outcome]),
            (f"in {option('through')}", self.through),
            (f"in {option('among')}", self.among),
        ):
            for name in names:
                if roles.setdefault(name, role) != role:
                    raise InputError(f"{quoted(name)} cannot be both {roles[name]} and {role}.")

    @property
    def is_plain(self) -> bool:
        return len(self.changes) == 1 and not (self.among or self.through)


class Query(NamedTuple):
    """By the numbers of a model's axes."""

    changes: dict[int, Change]
    outcome: int
    #: The level whose probability is the outcome.
    level: float | None = None
    #: For each variable that defines the subgroup, the shares of its `Margin.points` there.
    among: Mapping[int, Floats] = {}
    #: The mediators that stay as they are.
    fixed: tuple[int, ...] = ()
    #: How many rows later the outcome is read, and whether the causes stay set meanwhile.
    steps: int = 0
    is_held: bool = True

    @classmethod
    def of(cls, model: FittedModel, question: Question) -> "Query":
        place, steps = model.variables.index, question.lag
        changes = {
            place(name): _change(model.axes[place(name)], own, len(question.changes) > 1)
            for name, own in question.changes.items()
        }
        if steps and not longest_lag(model):
            raise InputError(f"{option('lag')} needs a result fitted with {option('lags')}.")
        if steps is None:
            steps = memory(model, {v: model.axes[v].mean for v in changes})
        if steps is None:
            raise InputError(
                "The fitted series do not settle, so there is no effect in the long run. Ask for "
                f"the effect some rows later, with {option('lag')}."
            )
        outcome, among = place(question.outcome), {}
        for name, value in question.among.items():
            assert model.moments is not None
            v = place(name)
            among[v] = _subgroup(model.axes[v], model.moments.margins[v], value)
        level = _level(model, outcome, question.level)
        return cls(changes, outcome, level, among, (), steps, question.lag is None)

    @property
    def cause(self) -> int:
        """The first, where there are several."""
        return next(iter(self.changes))


def _two_values(change: Any) -> tuple[Any, Any] | None:
    if change is None:
        return None
    if not isinstance(change, tuple | list | np.ndarray) or len(change) != 2:
        raise InputError(f"change must be two values, from and to; got {change!r}.")
    return change[0], change[1]


def _levels(axis: Axis, values: Floats) -> str:
    return listing([scales.shown(axis, value) for value in values])


def _change(axis: Axis, change: tuple[Any, Any] | None, is_joint: bool) -> Change:
    if change is not None:
        return scales.code(axis, change[0]), scales.code(axis, change[1])
    if axis.kind == "binary":
        return axis.values[0], axis.values[-1]
    if axis.kind == "categorical":
        raise InputError(
            f"{quoted(axis.name)} has no units. Give {option('change')} two of its levels: "
            f"{_levels(axis, axis.values)}."
        )
    if is_joint:
        raise InputError(f"With several causes, {quoted(axis.name)} needs two values, from and to.")
    return None


def _level(model: FittedModel, outcome: int, level: Any) -> float | None:
    axis = model.axes[outcome]
    if axis.kind != "categorical":
        if level is not None:
            raise InputError(f"level is for a categorical outcome, and {axis.name} is {axis.kind}.")
        return None
    somewhere = Causes(model.axes, np.zeros((1, len(model.axes))))
    if not model.mechanisms[outcome].label_shares(somewhere):
        raise InputError(f"The linear model has no probabilities for {quoted(axis.name)}.")
    if level is None:
        raise InputError(
            f"{quoted(axis.name)} has no mean. Name the {option('level')} whose probability you "
            f"want: {_levels(axis, axis.values)}."
        )
    return scales.code(axis, level)


def is_range(axis: Axis, value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2 and not axis.labels


def _subgroup(axis: Axis, margin: Margin, value: Any) -> Floats:
    points = margin.points
    if is_range(axis, value):
        low, high = (
            limit
            if end is None or str(end).lower() == str(limit)
            else scales.number(axis.name, end)
            for end, limit in zip(value, (-np.inf, np.inf), strict=True)
        )
        is_inside = (low <= points) & (points <= high)
    elif not (axis.labels or margin.is_saturated):
        # Between two neighbouring points, so that their mean is the value.
        at = scales.number(axis.name, value)
        is_inside = np.array(axis.values[0] <= at <= axis.values[-1])
        if is_inside:
            place = np.interp(at, points, range(len(points)))
            return np.asarray(np.maximum(1 - np.abs(place - np.arange(len(points))), 0))
    else:
        wanted = value if isinstance(value, tuple | list | set) else [value]
        codes = [scales.code(axis, one) for one in wanted]
        if unseen := [code for code in codes if code not in points]:
            raise InputError(
                f"No row has {axis.name} = {unseen[0]:g}. Its values are {_levels(axis, points)}."
            )
        is_inside = np.isin(points, codes)
    if not is_inside.any():
        raise InputError(
            f"Hardly any row has {axis.name} = {value!r}. It runs from {axis.values[0]:.6g} to "
            f"{axis.values[-1]:.6g}."
        )
    return np.asarray(margin.shares * is_inside / margin.shares[is_inside].sum())
