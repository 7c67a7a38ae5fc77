"""Cross-products of the columns and of functions of them, from which any regression follows.

They stand in for the rows when an effect is asked of a saved result.
"""

import base64
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import numpy as np
from scipy.linalg.lapack import dpotrf

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.order import quantiles
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.basis import Basis
from fritl_bridge.model.levels import MAX_CATEGORIES

#: A column and the number of one of its functions; and a product of none, one or two of those.
Function = tuple[int, int]
Feature = tuple[Function, ...]

#: Curves and products beyond these are not kept, which bounds the time and the size of a result.
MOST_EXTRA_FEATURES = 400
#: The points that stand for the distribution of a column with more values than this.
POINTS = 40
_CHUNK = 4096
#: Far below any real residual's share of the variance. It keeps exact copies from being singular.
_RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Margin:
    """One column's distribution, and the functions of it that regressions may use."""

    #: Its values with their shares of the rows, or evenly spaced quantiles.
    points: Floats
    shares: Floats
    #: Of the standardized column. The first `lines` make its plain effect, and the rest a curve.
    basis: Basis
    lines: int
    #: The share of its cells that were observed, and whether all were whole numbers.
    observed: float
    is_whole: bool

    @classmethod
    def of(cls, axis: Axis, column: Floats, observed: float) -> "Margin":
        column = np.sort(column)
        points, counts = np.unique(column, return_counts=True)
        is_whole = bool((points == points.round()).all())
        has_labels = axis.kind == "categorical" and len(points) <= MAX_CATEGORIES
        if len(points) > POINTS and not has_labels:
            points = quantiles(column, (np.arange(POINTS) + 0.5) / POINTS)
            counts = np.ones(POINTS, dtype=int)
        basis = (Basis.of_levels if has_labels else Basis.of)((column - axis.mean) / axis.sd)
        lines = len(basis.heights) if axis.kind == "categorical" else 1
        return cls(points, counts / counts.sum(), basis, lines, observed, is_whole)

    @property
    def is_saturated(self) -> bool:
        """Whether its functions can give each of its values an effect of its own."""
        return len(self.points) == len(self.basis.heights) + 1

    def functions(self, axis: Axis, values: Floats, curves_go_on: bool = False) -> Floats:
        """Functions by rows. A number's first is the standardized value itself.

        Past the data the others stay where they ended, or else go on at their last slope.
        """
        within = values if curves_go_on else values.clip(*axis.values[[0, -1]])
        found = self.basis((within - axis.mean) / axis.sd)
        if axis.kind != "categorical":
            found[0] = (values - axis.mean) / axis.sd
        return found


@dataclass(frozen=True, eq=False)
class Moments:
    rows: int
    margins: tuple[Margin, ...]
    #: Each feature, as "column.function" for each of its factors.
    names: str
    #: The upper Cholesky factor of the features' mean cross-products, as `packed` writes it.
    root: str

    @classmethod
    def of(
        cls, axes: Sequence[Axis], values: Floats, observed: Floats, interest: Floats
    ) -> "Moments":
        """``values`` is rows by axes. If not all features fit, ``interest`` ranks the columns."""
        margins = tuple(map(Margin.of, axes, values.T, observed.tolist()))
        features = _chosen_features(margins, interest)
        gram = np.zeros((len(features), len(features)))
        for start in range(0, len(values), _CHUNK):
            block = _evaluated(features, margins, axes, values[start : start + _CHUNK])
            gram += block @ block.T
        names = ",".join(" ".join(f"{v}.{k}" for v, k in feature) for feature in features)
        return cls(len(values), margins, names, packed(gram / len(values)))

    @cached_property
    def places(self) -> dict[Feature, int]:
        """The constant is the first."""
        features = ([one.split(".") for one in name.split()] for name in self.names.split(","))
        return {tuple((int(v), int(k)) for v, k in own): at for at, own in enumerate(features)}

    @cached_property
    def gram(self) -> Floats:
        return _unpacked(self.root, len(self.places))

    def evaluated(self, axes: Sequence[Axis], values: Floats) -> Floats:
        """Rows by features."""
        return _evaluated([*self.places], self.margins, axes, values).T

    def cross(self, first: Sequence[Feature], second: Sequence[Feature]) -> Floats:
        place = self.places.__getitem__
        return self.gram.take([*map(place, first)], 0).take([*map(place, second)], 1)

    def lines(self, *columns: int) -> list[Feature]:
        return [((v, k),) for v in columns for k in range(self.margins[v].lines)]

    def curves(self, v: int) -> list[Feature]:
        orders = range(self.margins[v].lines, len(self.margins[v].basis.heights))
        return [((v, k),) for k in orders if ((v, k),) in self.places]

    def products(self, first: Sequence[Feature], second: Sequence[Feature]) -> list[Feature]:
        """Of each of the first with each of the second; or nothing, unless all were kept."""
        found = [tuple(sorted(a + b)) for a in first for b in second]
        return found if all(map(self.places.__contains__, found)) else []

    def product_places(self, first: Sequence[Feature], second: Sequence[Feature]) -> Ints:
        """First by second: where their product is among the features, or -1."""
        place = self.places.__getitem__
        return self._product_places.take([*map(place, first)], 0).take([*map(place, second)], 1)

    def of_rows(self, counts: Sequence[int], roots: Sequence[str]) -> "Moments":
        """The same features over other rows, pooled from these groups. It is not for saving."""
        pooled = replace(self, rows=sum(counts), root="")
        grams = [_unpacked(root, len(self.places)) for root in roots]
        vars(pooled).update(places=self.places, gram=np.average(grams, 0, counts))
        return pooled

    @cached_property
    def _product_places(self) -> Ints:
        places, found = self.places, np.full((len(self.places),) * 2, -1)
        found[0] = found[:, 0] = range(len(places))
        for feature, at in places.items():
            if len(feature) == 2 and feature[:1] in places and feature[1:] in places:
                a, b = places[feature[:1]], places[feature[1:]]
                found[a, b] = found[b, a] = at
        return found

    def check(self, columns: int) -> None:
        """Raises ValueError if the parts do not belong together."""
        if len(self.margins) != columns or self.rows < 1 or not np.isfinite(self.gram).all():
            raise ValueError("its cross-products do not suit its variables")
        for v, margin in enumerate(self.margins):
            margin.basis(margin.points * margin.shares)
            if not margin.lines or any(one not in self.places for one in [(), *self.lines(v)]):
                raise ValueError("its cross-products lack a variable")


def _chosen_features(margins: Sequence[Margin], interest: Floats) -> list[Feature]:
    lines = [((v, k),) for v, one in enumerate(margins) for k in range(one.lines)]
    extras = islice(_extra_features(margins, interest), MOST_EXTRA_FEATURES)
    return [(), *lines, *extras]


def _extra_features(margins: Sequence[Margin], interest: Floats) -> Iterator[Feature]:
    """The most needed first: curves of the columns of interest, then their products."""
    first = np.flatnonzero(interest).tolist()
    is_few = [one.is_saturated for one in margins]

    def functions(v: int, with_curves: bool) -> range:
        return range(len(margins[v].basis.heights) if with_curves else margins[v].lines)

    def curves(columns: Collection[int]) -> Iterator[Feature]:
        return (((v, k),) for v in columns for k in functions(v, True)[margins[v].lines :])

    widths, few = np.array([one.lines for one in margins]), np.array(is_few, dtype=int)
    left, right = np.nonzero(_upper(len(margins)))
    is_large = widths[left] * widths[right] > POINTS
    ranked = np.lexsort((-few[left] - few[right], -interest[left] - interest[right], is_large))
    pairs = [*zip(left[ranked].tolist(), right[ranked].tolist(), strict=True)]
    yield from islice(curves(first), MOST_EXTRA_FEATURES // 2)
    for with_levels in (False, True):
        for a, b in pairs:
            for j, k in product(*(functions(v, with_levels and is_few[v]) for v in (a, b))):
                is_plain = j < margins[a].lines and k < margins[b].lines
                if (a, j) <= (b, k) and (a != b and not is_plain if with_levels else is_plain):
                    yield (a, j), (b, k)
        if not with_levels:
            yield from curves([v for v in range(len(margins)) if v not in first])


def _evaluated(
    features: Sequence[Feature], margins: Sequence[Margin], axes: Sequence[Axis], values: Floats
) -> Floats:
    functions = [*map(Margin.functions, margins, axes, values.T)]
    block = np.ones((len(features), len(values)))
    for row, feature in zip(block, features, strict=True):
        for v, k in feature:
            row *= functions[v][k]
    return block


def packed(gram: Floats) -> str:
    """Single precision is ample for a factor, though not for the cross-products themselves."""
    root = dpotrf(gram + _RIDGE * np.diag(gram.diagonal() + 1))[0]
    return base64.b64encode(root[_upper(len(root))].astype("<f4").tobytes()).decode()


def _upper(size: int) -> Bools:
    return np.less_equal.outer(np.arange(size), np.arange(size))


def _unpacked(text: str, size: int) -> Floats:
    numbers = np.frombuffer(base64.b64decode(text, validate=True), "<f4")
    if len(numbers) != size * (size + 1) // 2:
        raise ValueError("its cross-products are cut short")
    root = np.zeros((size, size))
    root[_upper(size)] = numbers
    return root.T @ root
