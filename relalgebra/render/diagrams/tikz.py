"""A canvas as a TikZ picture that fits a page."""

import re
from collections.abc import Mapping
from decimal import Decimal

import sympy as sp

from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.algebra.printing.names import latex_event, latex_symbol, latex_verbatim, unambiguous
from relalgebra.render.diagrams.canvas import FONT, STROKE, Box, Canvas, Circle, Shape, Text
from relalgebra.render.formulas.latex_formulas import decimal_latex

_PAGE = 430, 620  # points; the text of an A4 page with margins of an inch is a little larger
_PIXEL = 0.75  # points
_FONT = 10  # points
_MATHEMATICS = re.compile(r"(?<![\w.])([α-ωq]_\w+|q(?= =)|\d(?:\.\d+)?e-\d{1,3})(?![\w.])")


def tikz(canvas: Canvas) -> str:
    """It needs the packages tikz, amsmath and amssymb."""
    scale = min(_PIXEL, _PAGE[0] / canvas.width, _PAGE[1] / canvas.height)
    options = (
        rf"x=1pt, y=-1pt, inner sep=0, line width={STROKE * scale:.2f}pt, "
        rf"font=\fontsize{{{_FONT}}}{{12}}\selectfont"
    )
    texts = (x.text for x in canvas.shapes if isinstance(x, Text) and x.size == FONT)
    names = unambiguous({text: latex_event(text) for text in texts}, str)
    commands = (_command(shape, scale, names) for shape in canvas.shapes)
    return "\n".join([rf"\begin{{tikzpicture}}[{options}]", *commands, "\\end{tikzpicture}\n"])


def _note(text: str) -> str:
    """With parameters and powers of ten as the equations have them."""
    pieces = []
    for at, piece in enumerate(_MATHEMATICS.split(text)):
        if at % 2 == 0:
            pieces.append(latex_verbatim(piece) if piece else "")
        elif piece[0].isdigit():
            pieces.append(decimal_latex(Decimal(piece)))
        else:
            pieces.append(latex_symbol(sp.Symbol(piece)))
    return "".join(pieces)


def _command(shape: Shape, scale: float, names: Mapping[str, str]) -> str:
    def at(x: float, y: float) -> str:
        return f"({x * scale:.2f},{y * scale:.2f})"

    if isinstance(shape, Text):
        style = f"anchor=base{'' if shape.centred else ' west'}, text={_colour(shape.colour)}"
        style += f", scale={shape.size * scale / _FONT:.3f}"
        text = for_pdflatex(shape.latex or names.get(shape.text) or _note(shape.text))
        return rf"\node[{style}] at {at(shape.x, shape.y)} {{${text}$}};"
    styles = [f"fill={_colour(shape.fill)}"] if shape.fill else []
    if isinstance(shape, Circle):
        outline = f"{at(shape.x, shape.y)} circle ({shape.radius * scale:.2f}pt)"
    elif isinstance(shape, Box):
        corner = at(shape.x + shape.width, shape.y + shape.height)
        outline = f"{at(shape.x, shape.y)} rectangle {corner}"
    else:
        forms = {"M": "{}", "L": "-- {}", "C": ".. controls {} and {} .. {}", "Z": "-- cycle"}
        outline = " ".join(forms[s].format(*(at(*p) for p in points)) for s, points in shape.steps)
    styles += ["dashed"] * getattr(shape, "dashed", False)
    return rf"\draw[{', '.join(styles)}] {outline};"


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"
