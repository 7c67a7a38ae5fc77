"""A noise's density and distribution function at sixteen standardized values, and their slopes."""

from fritl_bridge.base.arrays import Singles
from fritl_bridge.model.likelihood.shapes import (
    CELLS,
    CELLS_PER_INTERVAL,
    INTERVALS,
    KNOT_SPACING,
    NOISE_TERMS,
    WARP,
)
from fritl_bridge.model.likelihood.tables import (
    BELOW,
    CELL_ROWS,
    FLOOR,
    MASS,
    SPLINES_BELOW,
    Tables,
)
from fritl_bridge.stats.compiled import inlined, subroutine
from fritl_bridge.stats.lanes import (
    Lanes,
    absolute,
    add_to,
    clip,
    double,
    exp,
    floor,
    gather,
    load,
    log,
    pick,
    sqrt,
    store,
    where,
    zeros,
)

#: Of an interval. Below it, single precision cannot give the slope in the noise's shape.
LEAST_MASS = 1e-5
_LAST_PLACE = INTERVALS - 1e-5


@inlined
def among_knots(z: Lanes) -> tuple[Lanes, Lanes]:
    """The place, counted in intervals from the first knot; and ``sqrt(1 + z**2)``."""
    root = sqrt(z * z + 1)
    arc = log(absolute(z) + root) * (1 / KNOT_SPACING)
    return where(z < 0, 0 - arc, arc) + INTERVALS / 2, root


@inlined
def density(
    pieces: Singles, v: int, z: Lanes, free: Lanes, root: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """From `among_knots`: the density up to a constant, the place, and the log density's slope."""
    place, stretch = clip(free, 0.0, _LAST_PLACE), absolute(z) + WARP
    first = floor(place)
    t = place - first
    linear, square = (
        pick(load(pieces, 3 * v + 1, 0), first),
        pick(load(pieces, 3 * v + 2, 0), first),
    )
    level = clip(pick(load(pieces, 3 * v, 0), first) + t * (linear + t * square), FLOOR, 1.0)
    # One division serves both reciprocals.
    inverse = 1 / (root * stretch)
    tail = inverse * root
    slope = where(place == free, (linear + 2 * t * square) * (inverse * stretch), 0.0)
    slope = slope * (1 / KNOT_SPACING) + tail * where(z < 0, 2.0, -2.0)
    return double(exp(level)) * double(tail * tail), place, slope


@inlined
def store_splines(splines: Singles, row: int, place: Lanes, share: Lanes) -> None:
    """Four rows: the first of the three B-splines at a place, and each one's height times share."""
    first = floor(place)
    t = place - first
    low, high = share * (1 - t) * (1 - t) * 0.5, share * t * t * 0.5
    store(splines, row, 0, first)
    store(splines, row + 1, 0, low)
    store(splines, row + 2, 0, share - low - high)
    store(splines, row + 3, 0, high)


@inlined
def add_splines(slopes: Singles, at: int, splines: Singles, end: int) -> None:
    """Add up what `store_splines` left in the rows before ``end``, each under its own B-spline."""
    # The sums for three intervals at a time stay in registers.
    for term in range(0, INTERVALS, 3):
        s0 = s1 = s2 = s3 = s4 = zeros(slopes)
        for row in range(0, end, 4):
            first = load(splines, row, 0) - term
            s0, s1, s2 = _plus(s0, s1, s2, where(first == 0, 1.0, 0.0), splines, row)
            s1, s2, s3 = _plus(s1, s2, s3, where(first == 1, 1.0, 0.0), splines, row)
            s2, s3, s4 = _plus(s2, s3, s4, where(first == 2, 1.0, 0.0), splines, row)
        add_to(slopes, at + term, 0, s0)
        add_to(slopes, at + term + 1, 0, s1)
        add_to(slopes, at + term + 2, 0, s2)
        add_to(slopes, at + term + 3, 0, s3)
        add_to(slopes, at + term + 4, 0, s4)


@inlined
def _plus(a: Lanes, b: Lanes, c: Lanes, hit: Lanes, splines: Singles, row: int) -> Lanes:
    low, middle = hit * load(splines, row + 1, 0), hit * load(splines, row + 2, 0)
    return a + low, b + middle, c + hit * load(splines, row + 3, 0)


@inlined
def _among_cells(z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The cell, the share of it that lies below, and that share's slope."""
    place, root = among_knots(z)
    free = (place + 1) * CELLS_PER_INTERVAL
    place = clip(free, 0.0, CELLS - 1e-3)
    rate = where(place == free, CELLS_PER_INTERVAL / KNOT_SPACING / root, 0.0)
    return floor(place), place - floor(place), rate


@subroutine
def interval(cells: Singles, v: int, lower: Lanes, upper: Lanes) -> Lanes:
    """The probability of lying between the bounds."""
    mass = 0 * upper
    for z in (lower, upper):
        cell, part, _ = _among_cells(z)
        below = gather(cells, CELL_ROWS * v + BELOW, cell)
        mass = below + part * gather(cells, CELL_ROWS * v + MASS, cell) - mass
    return clip(mass, LEAST_MASS, 1.0)


@subroutine
def interval_slopes(
    slopes: Singles,
    at: int,
    splines: Singles,
    row: int,
    tables: Tables,
    v: int,
    ends: Lanes,
    mass: Lanes,
    share: Lanes,
) -> tuple[Lanes, Lanes]:
    """Times ``share``, the log probability's slopes in minus the upper and minus the lower end.

    Its slopes in the shape are split: B-splines that lie wholly below an end go straight into
    ``slopes``, and those across an end into ``splines``, as from `store_splines`.
    """
    cells, own = tables.cells, CELL_ROWS * v
    weight, unused = (
        where(mass > LEAST_MASS, share / mass, 0.0),
        where(mass > LEAST_MASS, 0.0, share),
    )
    high = low = unused
    for z in ends:
        cell, part, rate = _among_cells(z)
        place = clip((cell + 0.5) * (1 / CELLS_PER_INTERVAL) - 1, 0.0, _LAST_PLACE)
        inside = gather(cells, own + MASS, cell) * weight
        store_splines(splines, row, place, inside * part)
        for j in range(3):
            add_to(splines, row + 1 + j, 0, gather(cells, own + SPLINES_BELOW + j, cell) * weight)
        for term in range(NOISE_TERMS):
            whole = where(floor(place) > term, weight, 0.0) + unused * 0.5
            add_to(slopes, at + term, 0, whole * tables.means[3 * v, term])
        high, low, weight, row = low, 0 - inside * rate, 0 - weight, row + 4
    return high, low
