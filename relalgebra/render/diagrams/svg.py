"""A canvas as SVG."""

import re
from html import escape

from relalgebra.render.diagrams.canvas import INK, PAPER, STROKE, Box, Canvas, Circle, Shape, Text

_SUBSCRIPT = re.compile(r"(?<=[α-ω])_(\w+)")


def svg(canvas: Canvas) -> str:
    width, height = round(canvas.width), round(canvas.height)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif">',
            f'<rect width="{width}" height="{height}" fill="{PAPER}"/>',
            f'<g stroke="{INK}" stroke-width="{STROKE}">',
            *map(_element, canvas.shapes),
            "</g>",
            "</svg>\n",
        ]
    )


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        anchor = "middle" if shape.centred else "start"
        style = f'font-size="{shape.size}" text-anchor="{anchor}" fill="{shape.colour}"'
        place = f'x="{shape.x:.1f}" y="{shape.y:.1f}"'
        text = escape(shape.text)
        if shape.latex:
            text = _SUBSCRIPT.sub(r'<tspan baseline-shift="sub" font-size="75%">\1</tspan>', text)
        return f'<text {place} {style} stroke="none">{text}</text>'
    if isinstance(shape, Circle):
        place = f'cx="{shape.x:.1f}" cy="{shape.y:.1f}" r="{shape.radius:.1f}"'
        return f'<circle {place} fill="{shape.fill}"/>'
    style = f'fill="{shape.fill or "none"}"' + ' stroke-dasharray="4 3"' * shape.dashed
    if isinstance(shape, Box):
        size = f'width="{shape.width:.1f}" height="{shape.height:.1f}"'
        return f'<rect x="{shape.x:.1f}" y="{shape.y:.1f}" {size} rx="2" {style}/>'
    steps = (step + " ".join(f"{x:.1f} {y:.1f}" for x, y in at) for step, at in shape.steps)
    return f'<path d="{" ".join(steps)}" {style}/>'
