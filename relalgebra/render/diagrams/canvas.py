"""Shapes in pixels, with y downwards, for any output format; and the sizes of text."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relalgebra.algebra.printing.names import printable

FONT, SMALL = 12, 10
LINE, SMALL_LINE = 15, 13
INK, FAINT, PAPER, GATE, SHADE = "#222222", "#555555", "#ffffff", "#e3ecf7", "#fdf0c8"
DOWN = "#d9d9d9"
STROKE = 1.2
_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=_)(?=[A-Za-z])")
_MARGIN, _BETWEEN = 16, 36
_LETTERS_A_LINE, _MOST_LINES = 22, 8


class _Wrapper(textwrap.TextWrapper):
    def _split(self, text: str) -> list[str]:
        pieces: list[str] = []
        for word in super()._split(text):
            pieces += _WORD_START.split(word) if len(word) > self.width else [word]
        return [piece for piece in pieces if piece]


def wrapped(text: str, letters: int = _LETTERS_A_LINE) -> list[str]:
    """A long name breaks where one of its words begins, as in MainPump or main_pump."""
    return _Wrapper(letters, max_lines=_MOST_LINES, placeholder="…").wrap(text)


def text_width(lines: Sequence[str], size: int = FONT) -> float:
    """An estimate on the high side, since the viewer chooses the font."""

    def em(letter: str) -> float:
        if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.36 if letter in "ijltfrI .,()/" else 0.76 if letter.isupper() else 0.64

    return size * max((sum(map(em, line)) for line in lines), default=0)


Point = tuple[float, float]


class Path(NamedTuple):
    steps: tuple[tuple[str, tuple[Point, ...]], ...]  # move M, line L, cubic curve C or close Z
    fill: str | None = None
    dashed: bool = False


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str | None
    dashed: bool = False


class Circle(NamedTuple):
    x: float
    y: float
    radius: float
    fill: str


class Text(NamedTuple):
    x: float
    y: float  # of the baseline
    text: str
    size: int
    centred: bool
    latex: str = ""  # for TikZ, if the text is a formula

    @property
    def colour(self) -> str:
        return INK if self.size == FONT else FAINT


Shape = Path | Box | Circle | Text


@dataclass
class Canvas:
    width: float = 0
    height: float = 0
    shapes: list[Shape] = field(default_factory=list)

    def path(self, steps: str, fill: str | None, at: Point) -> None:
        """`steps` is as in SVG, with only M, L, C and Z."""
        parsed = []
        for letter, numbers in re.findall(r"([MLCZ])([^MLCZ]*)", steps):
            values = list(map(float, numbers.split()))
            parsed.append((letter, tuple(zip(values[::2], values[1::2], strict=True))))
        self.shapes.append(_moved(Path(tuple(parsed), fill), *at))

    def line(self, *points: Point, dashed: bool = False) -> None:
        steps = tuple(("L" if at else "M", (point,)) for at, point in enumerate(points))
        self.shapes.append(Path(steps, None, dashed))

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: str | None,
        dashed: bool = False,
    ) -> None:
        self.shapes.append(Box(x, y, width, height, fill, dashed))

    def circle(self, x: float, y: float, radius: float, fill: str) -> None:
        self.shapes.append(Circle(x, y, radius, fill))

    def text(
        self, x: float, top: float, lines: Sequence[str], size: int = FONT, anchor: str = "middle"
    ) -> None:
        step = LINE if size == FONT else SMALL_LINE
        for at, line in enumerate(lines):
            baseline = top + at * step + size
            self.shapes.append(Text(x, baseline, printable(line), size, anchor == "middle"))

    def paste(self, piece: Canvas, x: float, y: float) -> None:
        self.shapes += (_moved(shape, x, y) for shape in piece.shapes)

    def place(self, piece: Canvas, x: float, y: float) -> None:
        """Paste a piece, and grow to hold it within a margin."""
        self.paste(piece, x, y)
        self.width = max(self.width, x + piece.width + _MARGIN)
        self.height = max(self.height, y + piece.height + _MARGIN)


def _moved(shape: Shape, right: float, down: float) -> Shape:
    if not isinstance(shape, Path):
        return shape._replace(x=shape.x + right, y=shape.y + down)
    steps = ((step, tuple((x + right, y + down) for x, y in at)) for step, at in shape.steps)
    return shape._replace(steps=tuple(steps))


def sheets(pieces: list[Canvas], legend: list[str], width: float, height: float) -> list[Canvas]:
    """The pieces in rows of at most `width`, on sheets of at most `height`, then the legend."""
    rows: list[list[Canvas]] = []
    for piece in pieces:
        if not rows or sum(other.width + _BETWEEN for other in rows[-1]) + piece.width > width:
            rows.append([])
        rows[-1].append(piece)
    filled = [Canvas()]
    for row in rows:
        if filled[-1].shapes and filled[-1].height + max(piece.height for piece in row) > height:
            filled.append(Canvas())
        x, y = float(_MARGIN), filled[-1].height + _MARGIN
        for piece in row:
            filled[-1].place(piece, x, y)
            x += piece.width + _BETWEEN
    if legend:
        key = Canvas(text_width(legend, SMALL), len(legend) * SMALL_LINE)
        key.text(0, 0, legend, SMALL, "start")
        filled[-1].place(key, _MARGIN, filled[-1].height - _MARGIN / 2)
    return filled
