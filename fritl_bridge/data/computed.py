"""Columns that were computed from others: sums, products, ratios, powers and logarithms.

Such a column is a linear function of its inputs, or its logarithm is one of theirs, with no more
left over than the rounding of the numbers explains.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.checks import SPARE_ROWS

#: The share of a column's variance that its inputs may leave: at most, and to count as exact.
LOOSE, EXACT = 0.01, 1e-9
#: What is left may be this many times the variance of the rounding errors.
ROUNDING_MARGIN = 1.5
#: In a formula of up to so many inputs, they too may have been rounded since.
FEW_INPUTS = 3
#: The noise, in its standard deviations, that such a column gets where a fit needs some.
BLUR = 0.02
#: Bounds on the work.
MAX_INPUTS, SAMPLE_ROWS = 60, 3000

_COMPUTED_NAME = re.compile(
    r"(?<![a-z])(bmi|total|sum|ratio|index|mean|average|avg|diff|difference|change|delta|gain|score"
    r"|rate|per|pct|percent|share|net|profit|margin|product|density|log|ln|squared?)(?![a-z])",
    re.IGNORECASE,
)


class _Form(NamedTuple):
    """Columns on a scale on which a formula would be linear."""

    names: list[str]
    values: Floats
    #: The variance of each cell's rounding error on that scale.
    errors: Floats

    def only(self, columns: Sequence[int]) -> "_Form":
        return _Form([self.names[at] for at in columns], *(x[:, columns] for x in self[1:]))


def find_computed(names: Sequence[str], sample: Floats) -> dict[str, tuple[str, ...]]:
    """Each computed column among these columns of numbers, with its inputs."""
    found: dict[str, tuple[str, ...]] = {}
    if len(names) < 2 or len(sample) < len(names) + SPARE_ROWS:
        return found
    with np.errstate(all="ignore"):
        peaks = np.fmax.reduce(abs(sample), axis=0)
        units, sample = np.array([*map(_rounding_unit, sample.T)]) / peaks, sample / peaks
        plain = _Form([*names], sample, np.broadcast_to(units**2 / 12, sample.shape))
        logs = _Form([*names], np.log(abs(sample)), plain.errors / sample**2)
        # Near zero, rounding spoils a logarithm. But small whole numbers may well be exact.
        sharp = logs._replace(values=np.where(logs.errors < LOOSE**2, logs.values, np.nan))
        for form in (plain, logs, sharp, *_beside_logs(plain, sharp)):
            is_usable = np.isfinite(form.values).mean(axis=0) > 0.5
            kept = [at for at, name in enumerate(form.names) if is_usable[at] and name not in found]
            found |= _formulas(form.only(kept))
    return found


def computed_warning(computed: dict[str, tuple[str, ...]]) -> str:
    formulas = "; ".join(f"{quoted(name)} from {listing(own)}" for name, own in computed.items())
    return (
        f"Taken as computed from other columns: {formulas}. The refine stage shows the inputs as "
        "its only causes. A formula can be solved for any of its columns, so if another is the "
        f"computed one, leave that out with {option('drop_columns')}."
    )


def _rounding_unit(column: Floats) -> float:
    known = column[~np.isnan(column)]
    for unit in 10.0 ** -np.arange(8):
        steps = known / unit
        if (abs(steps - steps.round()) < 1e-6).all() and steps.round().any():
            return float(unit)
    return 0.0


def _beside_logs(plain: _Form, logs: _Form) -> Iterator[_Form]:
    """Each column beside another's logarithm, if it goes closely with that and not with the other
    column as it is."""
    first, second = (_standardized(form.values) for form in (plain, logs))
    known, rows = np.isfinite(logs.values).astype(float), len(first)
    spreads = first.T**2 @ known - (first.T @ known) ** 2 / known.sum(axis=0)
    left = np.nan_to_num(1 - (first.T @ second) ** 2 / (rows * spreads), nan=1)
    left[2 * abs(left) >= 1 - (first.T @ first / rows) ** 2] = 1
    for a, b in enumerate(left.argmin(axis=1).tolist()):
        if a != b and left[a, b] < LOOSE:
            values = np.c_[logs.values[:, b], plain.values[:, a]]
            errors = np.c_[logs.errors[:, b], plain.errors[:, a]]
            yield _Form([logs.names[b], plain.names[a]], values, errors)


def _standardized(values: Floats) -> Floats:
    """With zeros for the gaps, scaled so that a column's mean square is 1."""
    known = np.isfinite(values)
    centred = np.where(known, values, 0)
    centred = (centred - centred.sum(axis=0) / known.sum(axis=0)) * known
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=0)))


def _formulas(form: _Form) -> dict[str, tuple[str, ...]]:
    complete = np.asarray(np.isfinite(form.values).all(axis=1))
    if len(form.names) < 2 or complete.sum() < len(form.names) + SPARE_ROWS:
        return {}
    values = form.values[complete]
    varying = np.flatnonzero(values.std(axis=0) > 1e-12).tolist()
    if len(varying) < len(form.names):
        return _formulas(form.only(varying))
    correlation = np.atleast_2d(np.corrcoef(values.T))
    found: dict[int, list[int]] = {}
    errors = form.errors[complete].mean(axis=0) / values.var(axis=0)
    left = 1 / np.linalg.inv(correlation + EXACT * np.eye(len(errors))).diagonal()
    for target in np.flatnonzero(left < LOOSE)[::-1].tolist():
        if target in found:
            continue
        inputs = _best_inputs(correlation, target, [*found], len(values) // 3)
        if not _is_explained(correlation, errors, target, inputs):
            continue
        inputs = _needed(correlation, target, inputs)
        members = sorted([target, *inputs])
        is_exact = _regression(correlation, target, inputs)[1] < EXACT
        if not (is_exact or _is_rounding(form.only([target, *inputs]), complete)):
            continue
        # So few different rows could lie in a plane by themselves, as indicators do.
        spare = max(len(members) - 3, 0) if is_exact else len(members) + SPARE_ROWS
        if len(np.unique(values[:, members], axis=0)) > len(members) + spare:
            own = correlation[np.ix_(members, members)]
            names = [form.names[at] for at in members]
            chosen = members.pop(_likeliest(names, own, errors[members], is_exact, len(values)))
            found[chosen] = members
    return {form.names[v]: tuple(form.names[a] for a in own) for v, own in found.items()}


def _best_inputs(correlation: Floats, target: int, barred: list[int], most: int) -> list[int]:
    """By forward selection, until nothing is left. Of two equal columns the earlier is taken."""
    left, links = np.ones(len(correlation)), correlation[target].copy()
    inputs, factors = list[int](), np.empty((0, len(left)))
    is_open = ~np.isin(range(len(left)), [target, *barred])
    while len(inputs) < min(most, MAX_INPUTS) and left[target] > EXACT / 10:
        gains = np.where(is_open & (left > EXACT), links**2 / left, 0)
        if not gains.any():
            break
        inputs.append(best := int(np.argmax(gains > gains.max() * (1 - 1e-6))))
        factor = (correlation[best] - factors[:, best] @ factors) / left[best] ** 0.5
        left, links = left - factor**2, links - factor[target] * factor
        factors = np.vstack([factors, factor])
    return inputs


def _regression(correlation: Floats, target: int, inputs: list[int]) -> tuple[Floats, float]:
    slopes = np.linalg.solve(correlation[np.ix_(inputs, inputs)], correlation[inputs, target])
    return slopes, float(1 - slopes @ correlation[inputs, target])


def _is_explained(correlation: Floats, errors: Floats, target: int, inputs: list[int]) -> bool:
    slopes, left = _regression(correlation, target, inputs)
    rounding = errors[target] + slopes**2 @ errors[inputs]
    return bool(left < min(ROUNDING_MARGIN * rounding + EXACT, LOOSE))


def _is_rounding(form: _Form, rows: Bools) -> bool:
    """Whether what the other columns leave of the first stays within the errors of rounding.

    Many inputs would allow for any error, so the first column's own must then be the whole of it.
    """
    values, errors = np.c_[form.values[rows], np.ones(rows.sum())], form.errors[rows]
    weighted = values / np.sqrt(errors.sum(axis=1, keepdims=True) + EXACT**2)
    weights = np.r_[1, -np.linalg.lstsq(weighted[:, 1:], weighted[:, 0], rcond=None)[0]]
    left, weights = values @ weights, weights[:-1]
    if len(weights) > 1 + FEW_INPUTS:
        weights[1:] = 0
        if left.var() < errors[:, 0].mean() / ROUNDING_MARGIN:
            return False
    # An error that is spread evenly reaches the root of three times its variance.
    reach = np.sqrt(3 * ROUNDING_MARGIN * errors) @ abs(weights)
    return bool(
        np.mean(abs(left) > reach) < LOOSE
        and left.var() < ROUNDING_MARGIN * (errors @ weights**2).mean()
    )


def _needed(correlation: Floats, target: int, inputs: list[int]) -> list[int]:
    """Less those without which the fit is about as close."""
    limit = ROUNDING_MARGIN * _regression(correlation, target, inputs)[1] + EXACT
    for one in inputs[::-1]:
        others = [a for a in inputs if a != one]
        if _regression(correlation, target, others)[1] < limit:
            inputs = others
    return inputs


def _likeliest(
    names: list[str], correlation: Floats, errors: Floats, is_exact: bool, rows: int
) -> int:
    """Which of a formula's columns was computed from the rest."""
    weights = np.linalg.eigh(correlation)[1][:, 0]
    errors = errors * weights**2

    def signs(at: int) -> tuple[bool, bool, int, bool, int]:
        others = [a for a in range(len(names)) if a != at]
        links = np.triu(correlation[np.ix_(others, others)], 1)
        are_unrelated = bool(abs(links).max() * rows**0.5 < 3.5)
        is_sum = bool((weights[others] * weights[at] < 0).all())
        return (
            bool(_COMPUTED_NAME.search(names[at])),
            # The result of exact arithmetic has as many digits as any of its inputs.
            bool(is_exact and errors[at] <= ROUNDING_MARGIN * errors.min()),
            are_unrelated + is_sum + (at == len(names) - 1),
            are_unrelated,
            at,
        )

    return max(range(len(names)), key=signs)
