"""Drawing a block diagram. Operators go by what they mean, so a fault tree's OR is a series."""

from __future__ import annotations

import textwrap
from itertools import pairwise
from math import inf
from typing import NamedTuple

from relalgebra.algebra.operators import Kind
from relalgebra.render.diagrams.canvas import (
    GATE,
    INK,
    LINE,
    PAPER,
    SHADE,
    SMALL,
    SMALL_LINE,
    Canvas,
    text_width,
    wrapped,
)
from relalgebra.render.diagrams.graphs import Layout, layout
from relalgebra.render.diagrams.labels import STANDBY
from relalgebra.render.diagrams.outline import Item, Outline, Role, piece_of
from relalgebra.render.diagrams.transfers import split

_WIRE, _GAP, _PAD = 16, 12, 10
_LONGEST_LABEL = 40
_VOTES = (Kind.VOTE, Kind.KOFN)


class _Size(NamedTuple):
    """The wire runs through an item at height 0."""

    width: float
    above: float
    below: float


def frame_title(item: Item, parent: Item | None) -> str:
    """What a frame around a gate says; gates with no title have no frame."""
    if item.role is not Role.GATE:
        return ""
    if item.kind is Kind.COPIES:
        joined: dict[object, str] = {Kind.MIN: "series", Kind.SPARE: "standby"}
        if parent is not None and parent.inputs[0] is item:
            joined[Kind.SPARE] = "series"  # primaries that are all needed
        operator = f"{item.caption} in {joined.get(getattr(parent, 'kind', None), 'parallel')}"
    elif item.kind in (Kind.MIN, Kind.MAX, *_VOTES):
        operator = ""
    elif item.kind in STANDBY or item.in_series or item.notes:
        operator = " ".join([item.caption, *item.notes])
    else:
        operator = f"{item.caption}, inputs from the top"
    name = item.name if item.is_named or parent else ""
    if name and item.label:  # a title has one line
        name += f" ({textwrap.shorten(item.label, _LONGEST_LABEL, placeholder='…')})"
    return ": ".join(filter(None, [name, operator]))


def block_diagram(outline: Outline, width: float) -> tuple[list[Canvas], list[str]]:
    """The pieces, each of about `width` at most, and the legend."""
    acted_on = len(outline.roots) > 1
    outline = split(outline, _width, width - 4 * _WIRE, inf)
    pieces = [_piece(piece_of(root), root is outline.roots[0]) for root in outline.roots]
    after = ["After the diagram come its dependencies and restrictions."] * acted_on
    return pieces, after + outline.legend(tree=False)


def _width(item: Item, inputs: list[float]) -> float:
    if item.network is not None:
        return 0  # a graph cannot be cut
    return _size(item, [_Size(width, 0, 0) for width in inputs]).width + 2 * _PAD * bool(inputs)


def _piece(items: list[Item], is_top: bool) -> Canvas:
    parents = {part: item for item in items for part in item.inputs}
    titles = {item: frame_title(item, parents.get(item)) for item in items}
    inner: dict[Item, _Size] = {}
    outer: dict[Item, _Size] = {}
    graphs: dict[Item, Layout] = {}
    for item in reversed(items):
        parts = [outer[part] for part in item.inputs]
        if item.network is None:
            size = inner[item] = _size(item, parts)
        else:
            sizes = [(part.width, 2 * max(part.above, part.below)) for part in parts]
            wires, above, _ = graphs[item] = layout(item.network, sizes, item is not items[0])
            size = inner[item] = _Size(wires.width, above, wires.height - above)
        if titles[item]:
            width = max(size.width, text_width([titles[item]], SMALL)) + 2 * _PAD
            size = _Size(width, size.above + _PAD + SMALL_LINE, size.below + _PAD)
        outer[item] = size._replace(above=size.above + SMALL_LINE * bool(item.purpose))

    is_top &= items[0].network is None  # a graph has terminals of its own
    size, lead = outer[items[0]], 2.0 * _WIRE * is_top
    canvas = Canvas(size.width + 2 * lead, size.above + size.below)
    places = {items[0]: (lead, size.above)}
    for end, edge in [(0, lead), (canvas.width, canvas.width - lead)] * is_top:
        canvas.line((end, size.above), (edge, size.above))
        canvas.circle(end, size.above, 3.5, INK)
    for item in items:
        (x, y), size, own = places[item], outer[item], inner[item]
        top = y - size.above + SMALL_LINE * bool(item.purpose)
        if item.purpose:
            canvas.text(x, y - size.above - 1, [item.purpose], SMALL, "start")
        if titles[item]:
            fill = SHADE if item.repeated else None
            canvas.box(x, top, size.width, y + size.below - top, fill, dashed=True)
            canvas.text(x + _PAD, top + 3, [titles[item]], SMALL, "start")
            x = _centred(canvas, x, y, size.width, own.width)
        if item not in graphs:
            places.update(_draw(canvas, item, x, y, own, [outer[part] for part in item.inputs]))
            continue
        canvas.paste(graphs[item].wires, x, y - own.above)
        for part, (across, down) in zip(item.inputs, graphs[item].blocks, strict=True):
            places[part] = x + across - outer[part].width / 2, y - own.above + down
    return canvas


def _lines(item: Item) -> tuple[list[str], list[str]]:
    notes = {Role.TRANSFER: ["see its frame"], Role.CLOSED: ["…"]}.get(item.role, item.notes)
    return wrapped(item.name), [line for note in (item.label, *notes) for line in wrapped(note)]


def _voter(item: Item) -> float:
    """The radius of the circle in which the branches of a vote meet."""
    return max(15, text_width([item.threshold(working=True)], SMALL) / 2 + 4)


def _size(item: Item, parts: list[_Size]) -> _Size:
    if not parts:
        name, notes = _lines(item)
        half = (len(name) * LINE + len(notes) * SMALL_LINE) / 2 + 8
        return _Size(max(34, text_width(name), text_width(notes, SMALL)) + 18, half, half)
    if item.in_series:
        widths, aboves, belows = zip(*parts, strict=True)
        return _Size(sum(widths) + _WIRE * (len(parts) - 1), max(aboves), max(belows))
    width = max(part.width for part in parts) + 2 * _WIRE
    heights = _branches(parts)
    above, below = parts[0].above - heights[0], heights[-1] + parts[-1].below
    if item.kind in _VOTES:
        radius = _voter(item)
        return _Size(width + _GAP + 2 * radius, max(above, radius), max(below, radius))
    return _Size(width + 2 * _WIRE * (item.kind in STANDBY), above, below)


def _branches(parts: list[_Size]) -> list[float]:
    """The heights of parallel branches, around 0."""
    heights = [0.0]
    for upper, lower in pairwise(parts):
        heights.append(heights[-1] + upper.below + _GAP + lower.above)
    return [height - heights[-1] / 2 for height in heights]


def _centred(canvas: Canvas, x: float, y: float, room: float, width: float) -> float:
    """Wire something of `width` into the middle of `room`, and return where it starts."""
    start = x + (room - width) / 2
    canvas.line((x, y), (start, y))
    canvas.line((start + width, y), (x + room, y))
    return start


def _draw(
    canvas: Canvas, item: Item, x: float, y: float, size: _Size, parts: list[_Size]
) -> dict[Item, tuple[float, float]]:
    """Draw a block, or a gate's wires. Returns where the gate's inputs go."""
    places = {}
    if not parts:
        name, notes = _lines(item)
        fill = SHADE if item.repeated else GATE if item.role is Role.EVENT else PAPER
        canvas.box(x, y - size.above, size.width, 2 * size.above, fill)
        canvas.text(x + size.width / 2, y - size.above + 8, name)
        canvas.text(x + size.width / 2, y - size.above + 8 + len(name) * LINE, notes, SMALL)
    elif item.in_series:
        for at, (part, own) in enumerate(zip(item.inputs, parts, strict=True)):
            if at:
                canvas.line((x - _WIRE, y), (x, y))
            places[part], x = (x, y), x + own.width + _WIRE
    else:
        heights = [y + height for height in _branches(parts)]
        room, end = max(part.width for part in parts) + 2 * _WIRE, x + size.width
        if item.kind in STANDBY:
            x = _draw_switch(canvas, x, y, heights)
        else:
            canvas.line((x, heights[0]), (x, heights[-1]))
        canvas.line((x + room, heights[0]), (x + room, heights[-1]))
        for part, own, height in zip(item.inputs, parts, heights, strict=True):
            places[part] = _centred(canvas, x, height, room, own.width), height
        if item.kind in _VOTES:
            canvas.line((x + room, y), (end, y))
            canvas.circle(end - _voter(item), y, _voter(item), PAPER)
            canvas.text(end - _voter(item), y - 6.5, [item.threshold(working=True)], SMALL)
    return places


def _draw_switch(canvas: Canvas, x: float, y: float, heights: list[float]) -> float:
    """A switch that rests on the primary."""
    contacts = x + 2 * _WIRE
    canvas.line((x, y), (contacts, heights[0]))
    for height in heights[1:]:
        canvas.line((x, y), (contacts, height), dashed=True)
    canvas.circle(x, y, 2.5, INK)
    return contacts
