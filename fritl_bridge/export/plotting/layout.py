"""Where each node stands and each edge runs, in points, with y growing downwards.

Nodes fill horizontal bands. An edge crosses a band straight down, in a slot of its own, and bends
only in the gaps between bands, so it can never run through a node.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import lil_array

from fritl_bridge.base.arrays import Floats
from fritl_bridge.export.plotting.layers import Layers, arrange

#: The rounded corner of a node, which no edge leaves from.
CORNER = 11.0
#: The straight end of an edge, which carries its mark.
STUB = 9.0
NODE_GAP = 24.0
LEAST_ROW_GAP, MOST_ROW_GAP = 40.0, 130.0
LEAST_WIDTH = 300.0
#: How far a node's edge to itself reaches to the right, and half the distance between its ends.
LOOP_REACH, LOOP_HALF_HEIGHT = 20.0, 6.0


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Layout:
    #: Each node's centre and size.
    boxes: list[Box]
    #: Points along each edge, from its first node to its second.
    routes: list[Floats]
    width: float
    height: float


def lay_out(
    sizes: Sequence[tuple[float, float]],
    edges: Sequence[tuple[int, int]],
    pointed: Sequence[bool],
    spacing: float,
    row_gap: float,
    loop_labels: Sequence[float],
) -> Layout:
    """Place nodes of at least these widths and heights. Those without edges go at the bottom.

    ``spacing`` is the least distance between edges that run side by side, and ``row_gap`` that
    between rows. ``loop_labels`` is the width of what is written beside each node's loop.
    """
    between = [number for number, (a, b) in enumerate(edges) if a != b]
    looped = {a for a, b in edges if a == b}
    room = [LOOP_REACH + label if node in looped else 0 for node, label in enumerate(loop_labels)]
    layers = arrange(len(sizes), [edges[n] for n in between], [pointed[n] for n in between])
    ports = _ports(layers)
    widths = [
        max(
            width,
            *(2 * CORNER + spacing * (len(ports.get((node, end), ())) - 1) for end in (0, -1)),
        )
        for node, (width, _) in enumerate(sizes)
    ]
    offsets = {
        (edge, end): spacing * (place - (len(group) - 1) / 2)
        for (_, end), group in ports.items()
        for place, edge in enumerate(group)
    }
    x = _horizontal(layers, widths, room, offsets, spacing)
    columns = [[x[slot] for slot in chain] for chain in layers.chains]
    for (edge, end), offset in offsets.items():
        columns[edge][end] += offset

    row_of = {slot: index for index, row in enumerate(layers.rows) for slot in row}
    band = max((height for _, height in sizes), default=0)
    y = _vertical(layers, row_of, columns, band, row_gap)
    boxes = {
        node: Box(x[node], y[row_of[node]], widths[node], height)
        for node, (_, height) in enumerate(sizes)
        if node in row_of
    }
    routes = {}
    for number, chain, column in zip(between, layers.chains, columns, strict=True):
        ends = [boxes[chain[end]].height / 2 for end in (0, -1)]
        route = _route(column, [y[row_of[slot]] for slot in chain], band, *ends)
        routes[number] = route if chain[0] == edges[number][0] else route[::-1]

    rights = (box.x + box.width / 2 + room[node] for node, box in boxes.items())
    width = max([0, *rights, *map(max, columns)])
    left, level = 0.0, y[-1] + band + NODE_GAP if boxes else band / 2
    for node, (_, height) in enumerate(sizes):
        if node not in boxes:
            needed = widths[node] + room[node]
            if left and left + needed > max(width, LEAST_WIDTH):
                left, level = 0, level + band + NODE_GAP / 2
            boxes[node] = Box(left + widths[node] / 2, level, widths[node], height)
            width = max(width, left + needed)
            left += needed + NODE_GAP / 2
    height = max((box.y + band / 2 for box in boxes.values()), default=0)
    lines = [_loop(boxes[a]) if a == b else routes[n] for n, (a, b) in enumerate(edges)]
    return Layout([boxes[node] for node in range(len(sizes))], lines, width, height)


def _ports(layers: Layers) -> dict[tuple[int, int], list[int]]:
    """By (node, end), the edges from left to right whose first (0) or last (-1) slot it is."""
    place = {slot: index for row in layers.rows for index, slot in enumerate(row)}
    ports: dict[tuple[int, int], list[int]] = {}
    for end, next_slot in ((0, 1), (-1, -2)):
        for edge, chain in sorted(enumerate(layers.chains), key=lambda c: place[c[1][next_slot]]):
            ports.setdefault((chain[end], end), []).append(edge)
    return ports


def _horizontal(
    layers: Layers,
    widths: list[float],
    room: list[float],
    offsets: dict[tuple[int, int], float],
    spacing: float,
) -> dict[int, float]:
    """The positions that keep each row's order and bend the edges least: a linear program."""
    slots = [slot for row in layers.rows for slot in row]
    if not slots:
        return {}
    index = {slot: position for position, slot in enumerate(slots)}
    half = {slot: widths[slot] / 2 if slot < len(widths) else 0 for slot in slots}
    # Each is (a, b, slack, limit), for x[a] - x[b] - slack <= limit.
    constraints: list[tuple[int, int, int | None, float]] = []
    for row in layers.rows:
        for a, b in pairwise(row):
            gap = (NODE_GAP if half[a] and half[b] else spacing) + (room[a] if half[a] else 0)
            constraints.append((a, b, None, -(half[a] + half[b] + gap)))
    # A slight pull to the left packs the parts of the graph together.
    costs = [0.001] * len(slots)
    for edge, chain in enumerate(layers.chains):
        shifts = [offsets[edge, 0], *[0] * (len(chain) - 2), offsets[edge, -1]]
        for (a, at_a), (b, at_b) in pairwise(zip(chain, shifts, strict=True)):
            weight = 1 if half[a] or half[b] else 6
            # Charging again past each allowance acts like a square, and centres a node over its
            # neighbours where the plain distance would not care.
            for allowance, share in ((0, 1), (3 * spacing, 0.5), (8 * spacing, 0.5)):
                constraints.append((a, b, len(costs), allowance + at_b - at_a))
                constraints.append((b, a, len(costs), allowance + at_a - at_b))
                costs.append(weight * share)
    matrix = lil_array((len(constraints), len(costs)))
    for line, (a, b, slack, _) in enumerate(constraints):
        matrix[line, index[a]], matrix[line, index[b]] = 1, -1
        if slack is not None:
            matrix[line, slack] = -1
    lowest = [half[slot] for slot in slots] + [0] * (len(costs) - len(slots))
    limits = [constraint[-1] for constraint in constraints]
    solution = linprog(costs, matrix, limits, bounds=[(low, None) for low in lowest])
    return dict(zip(slots, solution.x.tolist(), strict=False))


def _vertical(
    layers: Layers, row_of: dict[int, int], columns: list[list[float]], band: float, least: float
) -> list[float]:
    """The middle of each band. A gap grows with the sideways distance that edges cover in it."""
    gaps = [least] * (len(layers.rows) - 1)
    for chain, column in zip(layers.chains, columns, strict=True):
        for slot, (start, stop) in zip(chain, pairwise(column), strict=False):
            needed = min(2 * STUB + 14 + 0.24 * abs(stop - start), MOST_ROW_GAP)
            gaps[row_of[slot]] = max(gaps[row_of[slot]], needed)
    return np.cumsum([band / 2, *(gap + band for gap in gaps)]).tolist()


def _loop(box: Box) -> Floats:
    """Out of the node's right side, round a half circle, and back in."""
    side, angles = box.x + box.width / 2, np.linspace(-np.pi / 2, np.pi / 2, 21)
    turn = LOOP_HALF_HEIGHT * np.column_stack([np.cos(angles), np.sin(angles)])
    turn += [side + LOOP_REACH - LOOP_HALF_HEIGHT, box.y]
    return np.vstack([[side, turn[0, 1]], turn, [side, turn[-1, 1]]])


def _route(xs: list[float], ys: list[float], band: float, top: float, bottom: float) -> Floats:
    """A smooth line down through the slots, from border to border of its two nodes."""
    t = np.linspace(0, 1, 41)[:, None]
    bernstein = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    pieces = [np.array([[xs[0], ys[0] + top]])]
    for step, ((x0, y0), (x1, y1)) in enumerate(pairwise(zip(xs, ys, strict=True))):
        y0 += band / 2 + (STUB if step == 0 else 0)
        y1 -= band / 2 + (STUB if step == len(xs) - 2 else 0)
        reach = 0.45 * (y1 - y0)
        pieces.append(bernstein @ [[x0, y0], [x0, y0 + reach], [x1, y1 - reach], [x1, y1]])
    return np.vstack([*pieces, [[xs[-1], ys[-1] - bottom]]])
