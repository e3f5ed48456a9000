"""A canvas as a TikZ picture that fits a page."""

from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.algebra.printing.names import latex_verbatim
from relalgebra.render.diagrams.canvas import STROKE, Box, Canvas, Circle, Shape, Text

_PAGE = 430, 620  # points; the text of an A4 page with margins of an inch is a little larger
_PIXEL = 0.75  # points
_FONT = 10  # points


def tikz(canvas: Canvas) -> str:
    """It needs the packages tikz, amsmath and amssymb."""
    scale = min(_PIXEL, _PAGE[0] / canvas.width, _PAGE[1] / canvas.height)
    options = (
        rf"x=1pt, y=-1pt, inner sep=0, line width={STROKE * scale:.2f}pt, "
        rf"font=\fontsize{{{_FONT}}}{{12}}\selectfont"
    )
    commands = (_command(shape, scale) for shape in canvas.shapes)
    return "\n".join([rf"\begin{{tikzpicture}}[{options}]", *commands, "\\end{tikzpicture}\n"])


def _command(shape: Shape, scale: float) -> str:
    def at(x: float, y: float) -> str:
        return f"({x * scale:.2f},{y * scale:.2f})"

    if isinstance(shape, Text):
        style = f"anchor=base{'' if shape.centred else ' west'}, text={_colour(shape.colour)}"
        style += f", scale={shape.size * scale / _FONT:.3f}"
        text = for_pdflatex(latex_verbatim(shape.text))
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
