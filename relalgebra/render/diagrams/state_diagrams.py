"""Drawing a Markov chain: a circle for each state, and an arrow for each rate."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.printing.names import latex_verbatim, printable
from relalgebra.errors import LimitError
from relalgebra.markov import Markov
from relalgebra.render.diagrams import state_layout as layout
from relalgebra.render.diagrams.canvas import (
    DOWN,
    FONT,
    INK,
    LINE,
    PAPER,
    Canvas,
    Text,
    text_width,
    wrapped,
)
from relalgebra.render.diagrams.labels import rate_latex, rate_text
from relalgebra.render.formulas.latex_chains import state_name

MAX_STATES, MAX_ARROWS = 64, 400
_LEAST_RADIUS = 17
_SHORT_LINE, _LONG_LINE = 12, 90  # letters
_ENTRY = 22  # the length of the arrow into a first state
_ARC = 0.5523  # how far the control points of a quarter circle lie along its tangents


class StateGraph(NamedTuple):
    """A chain whose states are numbered from 0."""

    names: Sequence[str]
    rates: Mapping[layout.Pair, sp.Expr]
    initial: Mapping[int, sp.Expr]
    down: Collection[int]
    notes: Sequence[str] = ()  # in the place of the usual legend

    @classmethod
    def of(cls, chain: Markov) -> StateGraph:
        number = {state: at for at, state in enumerate(chain.states)}
        rates = {(number[a], number[b]): x for (a, b), x in chain.rates.items() if x != 0}
        initial = {number[state]: x for state, x in chain.initial.items() if x != 0}
        down, notes = chain.down, []
        if isinstance(down, Mapping):
            for event, own in down.items():
                note = f"{event} is down in: {'; '.join(map(state_name, own))}."
                notes += wrapped(printable(note), _LONG_LINE)
            down = [state for own in down.values() for state in own]
        return cls(
            [*map(state_name, chain.states)], rates, initial, {number[x] for x in down}, notes
        )

    @property
    def legend(self) -> list[str]:
        return list(self.notes) or ["Grey states are down."] * bool(self.down)


def state_diagram(graph: StateGraph, width: float) -> Canvas:
    """From left to right, or from the top down if only that keeps near the `width`."""
    if len(graph.names) > MAX_STATES or len(graph.rates) > MAX_ARROWS:
        raise LimitError(
            f"a chain of more than {MAX_STATES} states or {MAX_ARROWS} transitions is too large to "
            "lay out; save it as .dot, for Graphviz"
        )
    across = _drawn(graph, axis=0)
    if across.width <= 1.2 * width:
        return across
    down = _drawn(graph, axis=1)
    return down if max(down.width, down.height / 1.4) < across.width else across


def _drawn(graph: StateGraph, axis: int) -> Canvas:
    lines = [_lines(name) for name in graph.names]
    radii = np.array([_radii(each) for each in lines])
    sizes = {pair: _size(rate) for pair, rate in graph.rates.items()}
    columns = layout.columns_of(len(lines), graph.rates, list(graph.initial))
    centres = layout.centres_of(columns, radii, sizes, axis)
    canvas = Canvas()
    corners = [*(centres - radii), *(centres + radii)]
    for pair, arrow in layout.arrows_of(centres, radii, sizes).items():
        _draw_arrow(canvas, *arrow[:3])
        _draw_rate(canvas, graph.rates[pair], arrow.label)
        # TikZ counts the control points of a curve into the size of a picture.
        handles = ((end + 2 * arrow.control) / 3 for end in (arrow.start, arrow.end))
        corners += [*handles, arrow.label - sizes[pair] / 2, arrow.label + sizes[pair] / 2]
    way = np.eye(2)[axis]
    for state, weight in graph.initial.items():
        tip = centres[state] - way * radii[state]
        tail = tip - way * _ENTRY
        _draw_arrow(canvas, tail, (tail + tip) / 2, tip)
        corners.append(tail)
        if weight != 1:
            _draw_rate(canvas, weight, tail - way * _size(weight) / 2)
            corners.append(tail - way * _size(weight) - _size(weight) / 2 * way[::-1])
    for state, (x, y) in enumerate(centres):
        canvas.path(_ellipse(*radii[state]), DOWN if state in graph.down else PAPER, (x, y))
        for row, line in enumerate(lines[state]):
            baseline = y + (row - (len(lines[state]) - 1) / 2) * LINE + FONT / 3
            canvas.shapes.append(Text(x, baseline, line, FONT, True, latex_verbatim(line)))
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    framed = Canvas(*(high - low))
    framed.paste(canvas, *-low)
    return framed


def _lines(name: str) -> list[str]:
    """Short lines keep a state round, but a word is not broken for that."""
    longest_word = max(map(len, name.split()), default=0)
    return wrapped(printable(name), min(max(longest_word, _SHORT_LINE), 2 * _SHORT_LINE)) or [""]


def _radii(lines: Sequence[str]) -> tuple[float, float]:
    """A circle for a short name, and an ellipse for a longer one."""
    half_width, half_height = text_width(lines) / 2, len(lines) * LINE / 2
    stretch = 1.05 if len(lines) == 1 else 1.25
    return max(_LEAST_RADIUS, stretch * half_width + 7), max(_LEAST_RADIUS, 1.5 * half_height + 3)


def _ellipse(a: float, b: float) -> str:
    corners = np.array([(a, 0), (0, b), (-a, 0), (0, -b), (a, 0)])
    steps = [f"M{a:f} 0"]
    for start, end in pairwise(corners):
        points = (start + _ARC * end, end + _ARC * start, end)
        steps.append("C" + " ".join(f"{x:f} {y:f}" for x, y in points))
    return " ".join([*steps, "Z"])


def _size(rate: sp.Expr) -> Array:
    return np.array([0.9 * text_width([rate_text(rate).replace("_", "")]) + 4, LINE])


def _draw_rate(canvas: Canvas, rate: sp.Expr, centre: Array) -> None:
    baseline = centre[1] + FONT / 3
    canvas.shapes.append(Text(centre[0], baseline, rate_text(rate), FONT, True, rate_latex(rate)))


def _draw_arrow(canvas: Canvas, start: Array, control: Array, end: Array) -> None:
    cubic = (start, (start + 2 * control) / 3, (end + 2 * control) / 3, end)
    canvas.path("M{:f} {:f} C{:f} {:f} {:f} {:f} {:f} {:f}".format(*np.ravel(cubic)), None, (0, 0))
    way = (end - control) / (np.hypot(*(end - control)) or 1)
    left, right = (-7 * way + side * way[::-1] * [1, -1] for side in (2.4, -2.4))
    canvas.path("M0 0 L{:f} {:f} L{:f} {:f} Z".format(*left, *right), INK, tuple(end - way))
