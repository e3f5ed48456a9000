"""Where the states, arrows and rates of a state diagram go.

States stand in columns by their distance from the start, each column ordered by where its
neighbours are. An arrow is a parabola: bent if there is one back, and further if it would cross a
state. Each rate then takes the place along its arrow that is least in the way. The cost is
quadratic in the number of arrows.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array

Pair = tuple[int, int]

_SWEEPS = 4
_CROWDED = 4  # states in a column, past which the gaps grow no more
_ALONG = np.linspace(0, 1, 81)
_RETURN_BEND = 11  # pixels between an arrow and the straight line, as are the other sizes
_BEND_STEP, _BENDS = 14, 24
_CLEARANCE = 7
_LABEL_PLACES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.12, 0.88)


class Arrow(NamedTuple):
    """A parabola by its ends and its control point, and the centre of its rate."""

    start: Array
    control: Array
    end: Array
    label: Array


def columns_of(count: int, arrows: Collection[Pair], first: Sequence[int]) -> list[list[int]]:
    """The states by their distance from the `first`; those that none reaches start anew."""
    following: dict[int, list[int]] = {state: [] for state in range(count)}
    neighbours: dict[int, set[int]] = {state: set() for state in range(count)}
    for source, target in arrows:
        following[source].append(target)
        neighbours[source].add(target)
        neighbours[target].add(source)
    depth: dict[int, int] = {}
    for starts in (first, *([state] for state in range(count))):
        queue = [state for state in starts if state not in depth]
        depth |= dict.fromkeys(queue, 0)
        for state in queue:
            new = [target for target in following[state] if target not in depth]
            depth |= dict.fromkeys(new, depth[state] + 1)
            queue += new
    # A state that is never left ends the story, so it stands behind all that lead to it.
    for state in (state for state in depth if neighbours[state] and not following[state]):
        depth[state] = 1 + max(depth[other] for other in neighbours[state])
    columns = [[x for x in depth if depth[x] == level] for level in sorted(set(depth.values()))]
    return _untangled(columns, neighbours)


def _untangled(columns: list[list[int]], neighbours: Mapping[int, set[int]]) -> list[list[int]]:
    def heights(column: Sequence[int]) -> dict[int, float]:
        return {state: row - (len(column) - 1) / 2 for row, state in enumerate(column)}

    for sweep in range(_SWEEPS):
        order = columns[::-1] if sweep % 2 == 0 else columns
        for before, column in pairwise(order):
            known, own = heights(before), heights(column)
            pulls = {x: [known[y] for y in neighbours[x] if y in known] or [own[x]] for x in column}
            column.sort(key={x: np.mean(pull) for x, pull in pulls.items()}.__getitem__)
    return columns


def centres_of(
    columns: Sequence[Sequence[int]], radii: Array, labels: Mapping[Pair, Array], axis: int
) -> Array:
    """The columns follow one another along the `axis`, with room for labels of these sizes."""
    centres, across = np.zeros_like(radii), 1 - axis
    level = {state: at for at, column in enumerate(columns) for state in column}
    thickest = max((size[across] for size in labels.values()), default=0)
    crowd = min(max(map(len, columns)), _CROWDED)
    step = 2 * radii[:, across].max() + 30 + crowd * (6 + thickest / 2)
    position = 0.0
    for at, column in enumerate(columns):
        reach = radii[list(column), axis].max()
        for row, state in enumerate(column):
            centres[state, axis] = position + reach
            centres[state, across] = (row - (len(column) - 1) / 2) * step
        onward = [size[axis] for pair, size in labels.items() if min(level[x] for x in pair) == at]
        fan = min(max(map(len, columns[at : at + 2])), _CROWDED) - 1
        position += 2 * reach + max(onward, default=0) + 36 + 32 * fan
    return centres


def arrows_of(centres: Array, radii: Array, labels: Mapping[Pair, Array]) -> dict[Pair, Arrow]:
    """An arrow for each pair of states, given the size of its label."""
    curves = {pair: _curve(pair, pair[::-1] in labels, centres, radii) for pair in labels}
    trails = {pair: _points(*curve) for pair, curve in curves.items()}
    boxes, halves = list(centres), list(radii)
    arrows = {}
    for pair, size in labels.items():
        others = [trail for other, trail in trails.items() if other != pair]
        crossing = np.vstack(others) if others else np.zeros((0, 2))
        place = _label_place(trails[pair], size / 2, crossing, np.array(boxes), np.array(halves))
        boxes.append(place)
        halves.append(size / 2)
        arrows[pair] = Arrow(*curves[pair], place)
    return arrows


def _points(start: Array, control: Array, end: Array) -> Array:
    share = _ALONG[:, None]
    return (1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end


def _left_of(way: Array) -> Array:
    return np.array([way[1], -way[0]]) / (np.hypot(*way) or 1)


def _curve(pair: Pair, returns: bool, centres: Array, radii: Array) -> tuple[Array, Array, Array]:
    """The least bent parabola that passes the other states, cut off at its own two."""
    start, end = centres[list(pair)]
    middle, left = (start + end) / 2, _left_of(end - start)
    sides = (1,) if returns else (1, -1)
    bends: list[float] = [
        side * (_RETURN_BEND * returns + n * _BEND_STEP) for n in range(_BENDS) for side in sides
    ]
    others = [state for state in range(len(centres)) if state not in pair]

    def passes(bend: float) -> bool:
        points = _points(start, middle + 2 * bend * left, end)[:, None]
        offsets = (points - centres[others]) / (radii[others] + _CLEARANCE)
        return bool(((offsets**2).sum(axis=2) > 1).all())

    bend = next(filter(passes, bends), bends[0])
    if bend != bends[0]:  # it must also pass the arrows and rates around those states
        bend = next(filter(passes, [1.5 * bend]), bend)
    control = middle + 2 * bend * left
    points = _points(start, control, end)
    outside = [(((points - centres[x]) / radii[x]) ** 2).sum(axis=1) >= 1 for x in pair]
    first, last = _ALONG[outside[0] & outside[1]][[0, -1]]
    ends = [
        _on_rim(start, control, end, at, centres[x], radii[x])
        for at, x in zip((first, last), pair, strict=True)
    ]
    # The control point of the part of a parabola between two of its parameters.
    inner = (1 - first) * (1 - last) * start + first * last * end
    inner = inner + (first + last - 2 * first * last) * control
    return ends[0], inner, ends[1]


def _on_rim(
    start: Array, control: Array, end: Array, at: float, centre: Array, radii: Array
) -> Array:
    offset = (1 - at) ** 2 * start + 2 * at * (1 - at) * control + at**2 * end - centre
    return centre + offset / np.hypot(*(offset / radii))


def _label_place(trail: Array, half: Array, crossing: Array, boxes: Array, halves: Array) -> Array:
    """Beside the arrow, on the outer side of its bend if that is as free as the inner."""
    chord = _left_of(trail[-1] - trail[0])
    bulge = (trail[len(trail) // 2] - (trail[0] + trail[-1]) / 2) @ chord
    outer = np.sign(bulge) if abs(bulge) > 1 else -np.sign(chord[1]) or 1
    candidates = []
    for side in (outer, -outer):
        for rank, share in enumerate(_LABEL_PLACES):
            at = round(share * (len(trail) - 1))
            normal = side * _left_of(trail[at + 1] - trail[at - 1])
            place = trail[at] + normal * (abs(normal) @ half + 2)
            covered = (abs(place - boxes) < halves + half + 1).all(axis=1).sum()
            struck = (abs(place - crossing) < half + 1).all(axis=1).sum()
            near = (abs(place - crossing) < half + 8).all(axis=1).sum()
            cost = 200 * covered + 20 * struck + near + rank + 6 * (side != outer)
            candidates.append((cost, place))
    return min(candidates, key=lambda candidate: candidate[0])[1]
