"""Drawing a fault tree: each gate above the middle of its inputs, which keep their order."""

from __future__ import annotations

from itertools import accumulate

from relalgebra.algebra.operators import Kind
from relalgebra.render.diagrams.canvas import (
    FONT,
    GATE,
    LINE,
    PAPER,
    SHADE,
    SMALL,
    SMALL_LINE,
    Canvas,
    text_width,
    wrapped,
)
from relalgebra.render.diagrams.outline import Item, Outline, Role, piece_of
from relalgebra.render.diagrams.transfers import split

_MOST_LEVELS = 6
_SYMBOL, _STEM, _GAP, _DROP = 40, 8, 14, 20

# Symbols hang from the origin, and are at most 40 high.
_AND = "M-19 40 L-19 19 C-19 8.5 -10.5 0 0 0 C10.5 0 19 8.5 19 19 L19 40 Z"
_OR = "M-20 40 C-20 20 -14 8 0 0 C14 8 20 20 20 40 C7 31 -7 31 -20 40 Z"
_BOX = "M-26 0 L26 0 L26 40 L-26 40 Z"
_SPARE = f"{_BOX} M-26 20 L26 20 M-8 20 L-8 40 M3 20 L3 40 M14 20 L14 40"
_DEPENDENCY = f"{_BOX} M-26 26 L26 26 M-36 12 L-26 20 L-36 28 Z"
_GATES = {
    "AND": _AND,
    "OR": _OR,
    "VOTE": _OR,
    "PAND": f"{_AND} M-19 40 L0 0 L19 40",
    "POR": f"{_OR} M-20 40 L0 0 L20 40",
    "XOR": f"{_OR} M-20 46 C-7 37 7 37 20 46 C7 37 -7 37 -20 46",
    "NOT": "M0 0 C-5.3 0 -5.3 8 0 8 C5.3 8 5.3 0 0 0 Z M0 8 L19 40 L-19 40 Z",
    "SPARE": _SPARE,
    "WSP": _SPARE,
    "FDEP": _DEPENDENCY,
    "PDEP": _DEPENDENCY,
    "SEQ": f"{_BOX} M-16 28 L16 28 L10 24 L10 32 L16 28",
}
_CURVED = ("AND", "OR", "VOTE", "PAND", "POR", "XOR", "NOT")  # with the caption beside them
_LEAVES = {
    Role.CONSTANT: "M0 0 L14 10 L14 26 L-14 26 L-14 10 Z",
    Role.TRANSFER: "M0 0 L15 26 L-15 26 Z",
    Role.ALIKE: "M-15 0 L15 0 L0 26 Z",
    Role.CLOSED: "M0 0 L20 13 L0 26 L-20 13 Z",
}
_LEAF = 26


def fault_tree(outline: Outline, width: float) -> tuple[list[Canvas], list[str]]:
    """The pieces, each of about `width` at most, and the legend."""
    outline = split(outline, _width, width, _MOST_LEVELS)
    return [_piece(piece_of(root)) for root in outline.roots], outline.legend(tree=True)


def _width(item: Item, inputs: list[float]) -> float:
    return max(sum(_own_reach(item)), sum(inputs) + _GAP * (len(inputs) - 1))


def _piece(items: list[Item]) -> Canvas:
    levels = max(item.level for item in items) + 1
    boxes, heights = [0.0] * levels, [0.0] * levels
    for item in items:
        boxes[item.level] = max(boxes[item.level], _box_height(item))
        below = _SYMBOL + 2 * _DROP if item.inputs else _LEAF + 6 + len(_notes(item)) * SMALL_LINE
        heights[item.level] = max(heights[item.level], below)
    tops = [0, *accumulate(box + _STEM + rest for box, rest in zip(boxes, heights, strict=True))]

    centres, width = _centres(items)
    canvas = Canvas(width, tops[-1])
    for item in items:
        x, top = centres[item], tops[item.level]
        symbol = top + boxes[item.level] + _STEM
        if item.level or item.name:
            canvas.line((x, top), (x, symbol))
        _draw_name(canvas, item, x, top, boxes[item.level])
        if not item.inputs:
            _draw_leaf(canvas, item, x, symbol)
            continue
        row = tops[item.level + 1]
        canvas.line((x, symbol + _SYMBOL / 2), (x, row - _DROP))
        for part in item.inputs:
            canvas.line((centres[part], row - _DROP), (centres[part], row))
            if part.purpose:
                canvas.text(centres[part] + 4, row - _DROP + 3, [part.purpose], SMALL, "start")
        ends = (centres[item.inputs[0]], centres[item.inputs[-1]])
        canvas.line(*((end, row - _DROP) for end in ends))
        _draw_gate(canvas, item, x, symbol)
    return canvas


def _centres(items: list[Item]) -> tuple[dict[Item, float], float]:
    """Where each item's middle lies, and the width of the whole."""
    reach: dict[Item, tuple[float, float]] = {}  # to the left and right of the middle
    offsets: dict[Item, float] = {}

    def side_by_side(parts: list[Item], gap: float) -> float:
        edge = 0.0
        for part in parts:
            offsets[part] = edge + reach[part][0]
            edge = offsets[part] + reach[part][1] + gap
        return edge - gap

    for item in reversed(items):
        left, right = _own_reach(item)
        if item.inputs:
            width = side_by_side(item.inputs, _GAP)
            middle = (offsets[item.inputs[0]] + offsets[item.inputs[-1]]) / 2
            offsets.update({part: offsets[part] - middle for part in item.inputs})
            left, right = max(left, middle), max(right, width - middle)
        reach[item] = left, right
    width = side_by_side(items[:1], 0)
    for item in items:
        offsets.update({part: offsets[item] + offsets[part] for part in item.inputs})
    return offsets, width


def _own_reach(item: Item) -> tuple[float, float]:
    half = max(_box_width(item), text_width(_notes(item), SMALL)) / 2
    right = max(half, 4 + text_width([item.purpose], SMALL))
    if not item.inputs:
        return half, right
    if _shape(item) in _CURVED or item.notes:
        right = max(right, 30 + text_width([_beside(item)], SMALL))
    half = max(half, 36, text_width([item.caption]) / 2 + 8)
    return half, max(half, right)


def _shape(item: Item) -> str:
    return item.caption.removeprefix("strict ")


def _beside(item: Item) -> str:
    if item.kind in (Kind.VOTE, Kind.KOFN) and len(item.threshold(working=False)) > 5:
        return f"VOTE {item.threshold(working=False)}"
    return " ".join(item.notes) or item.caption


def _notes(item: Item) -> list[str]:
    return [] if item.inputs else [line for note in item.notes for line in wrapped(note)]


def _box_width(item: Item) -> float:
    return max(42, text_width(wrapped(item.name)), text_width(wrapped(item.label), SMALL)) + 14


def _box_height(item: Item) -> float:
    return _text_height(item) + 10 if item.name else 0


def _text_height(item: Item) -> float:
    return len(wrapped(item.name)) * LINE + len(wrapped(item.label)) * SMALL_LINE


def _draw_name(canvas: Canvas, item: Item, x: float, top: float, height: float) -> None:
    if item.name:
        width, lines = _box_width(item), wrapped(item.name)
        canvas.box(x - width / 2, top, width, height, SHADE if item.repeated else PAPER)
        start = top + (height - _text_height(item)) / 2
        canvas.text(x, start, lines)
        if item.label:
            canvas.text(x, start + len(lines) * LINE, wrapped(item.label), SMALL)


def _draw_leaf(canvas: Canvas, item: Item, x: float, top: float) -> None:
    fill = SHADE if item.repeated else PAPER
    if item.role is Role.EVENT:
        canvas.circle(x, top + _LEAF / 2, _LEAF / 2, fill)
    else:
        canvas.path(_LEAVES[item.role], fill, (x, top))
    canvas.text(x, top + _LEAF + 3, _notes(item), SMALL)
    if item.role is Role.CLOSED:
        canvas.text(x, top + 2, ["…"])


def _draw_gate(canvas: Canvas, item: Item, x: float, top: float) -> None:
    shape = _shape(item)
    if item.continues:
        canvas.line((x, top), (x, top + _SYMBOL / 2))
        return
    if shape not in _GATES:
        width = text_width([item.caption]) + 16
        canvas.box(x - width / 2, top, width, 28, GATE, dashed=item.kind is Kind.COPIES)
        canvas.text(x, top + 6, [item.caption], FONT)
        canvas.text(x + 4, top + 28, item.notes, SMALL, "start")
        return
    canvas.path(_GATES[shape], GATE, (x, top))
    if shape == "VOTE" and _beside(item) == item.caption:
        canvas.text(x, top + 16, [item.threshold(working=False)], SMALL)
    if shape in _CURVED or item.notes:
        canvas.text(x + (24 if shape in _CURVED else 30), top + 14, [_beside(item)], SMALL, "start")
    if shape not in _CURVED:
        canvas.text(x, top + 4, [item.caption], SMALL)
