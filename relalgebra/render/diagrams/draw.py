"""`ra.draw`."""

from __future__ import annotations

import os
from functools import cached_property, partial
from math import inf
from numbers import Integral
from typing import TYPE_CHECKING

from relalgebra._utils.flags import flag
from relalgebra.algebra.structure import structure_of
from relalgebra.errors import ModelError
from relalgebra.formats.common import files
from relalgebra.markov import Markov
from relalgebra.render.diagrams import pictures
from relalgebra.render.diagrams.block_diagrams import block_diagram
from relalgebra.render.diagrams.canvas import Canvas, sheets
from relalgebra.render.diagrams.dot import block_diagram_dot, fault_tree_dot, state_diagram_dot
from relalgebra.render.diagrams.fault_trees import fault_tree
from relalgebra.render.diagrams.outline import outline
from relalgebra.render.diagrams.state_diagrams import StateGraph, state_diagram
from relalgebra.render.diagrams.svg import svg
from relalgebra.render.diagrams.tikz import tikz
from relalgebra.stored import call

if TYPE_CHECKING:
    import sympy as sp

    from relalgebra.model import Model

_SHOWN = 120  # symbols, in a notebook
_FOLDED_FROM = 15  # leaves; fewer fit side by side
_SCREEN = 1100, 1550  # pixels of a sheet
_PRINT = 760, 1050  # in print, a wider one would have to shrink below what can be read
_STYLES = {"tree": (fault_tree, fault_tree_dot), "blocks": (block_diagram, block_diagram_dot)}
FORMATS = ("svg", "dot", "pdf", "png", "tex", "tikz")


def draw(
    x: Model | Markov | sp.Expr,
    *,
    style: str | None = None,
    depth: int | None = None,
    fold: bool = True,
) -> Diagram:
    """Return a diagram of a term or a model, or the state diagram of a Markov chain.

    One that is too wide for a page is cut into pieces, which transfer gates join.

    Parameters
    ----------
    x : term, Model or Markov
        A chain takes none of the other arguments. `model.markov()` gives that of a model.
    style : "tree" or "blocks", optional
        By default it follows the algebra of the top event.
    depth : int, optional
        Open only so many levels of gates.
    fold : bool, default True
        In a large diagram, draw only one of several parts that are built alike.

    Returns
    -------
    Diagram
        It shows in a notebook, and has `svg`, `dot`, `tikz` and `save`.

    Raises
    ------
    RelalgebraError
        If `style` or `depth` is not one of these.

    Examples
    --------
    >>> ra.draw(drbd.And(A, B)).svg[:4]
    '<svg'
    """
    if isinstance(x, Markov):
        if (style, depth) != (None, None):
            raise ModelError("a Markov chain has one kind of diagram; leave out style and depth")
        return StateDiagram(StateGraph.of(x), x)
    top = structure_of(x).top
    if style is None:
        style = "blocks" if getattr(top, "algebra", "") == "DRBD" else "tree"
    if not isinstance(style, str) or style not in _STYLES:
        raise ModelError(f"style must be 'tree' or 'blocks', not {style!r}")
    if depth is not None and not (isinstance(depth, Integral) and depth >= 1):
        raise ModelError(f"depth must be a whole number from 1 up, not {depth!r}")
    return Diagram(x, style, depth or inf, flag(fold, "fold"))


class Diagram:
    """What `draw` returns. A notebook shows only the top of a large one."""

    def __init__(self, subject: Model | sp.Expr, style: str, depth: float, fold: bool) -> None:
        self._arguments = (subject, style, depth, fold)
        self._style, self._fold = style, fold
        self._outline = partial(outline, subject, depth, graphs=style == "blocks")
        self._draw, self._write_dot = _STYLES[style]

    def __reduce__(self) -> tuple[object, ...]:
        return call, ("Diagram", *self._arguments)

    def _sheets(self, width: float, height: float = inf, size: float = inf) -> list[Canvas]:
        shown = self._outline(size)
        if self._fold and sum(not item.inputs for item in shown.items) >= _FOLDED_FROM:
            shown = self._outline(size, fold=True)
        return sheets(*self._draw(shown, width), width, height)

    @cached_property
    def svg(self) -> str:
        """The picture as SVG, all on one sheet."""
        return svg(self._sheets(_SCREEN[0])[0])

    @cached_property
    def dot(self) -> str:
        """The source for Graphviz, neither folded nor cut."""
        return self._write_dot(self._outline().regrouped())

    @cached_property
    def tikz(self) -> str:
        """A ``tikzpicture`` for each page. It needs the packages tikz, amsmath and amssymb."""
        return "\n".join(map(tikz, self._sheets(*_PRINT)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the diagram to a file, which is either replaced whole or left as it was.

        Parameters
        ----------
        path : path
            Its extension chooses the format: .svg, .dot, .pdf, .png, or .tex or .tikz for TikZ.
            PDF and PNG need Matplotlib.

        Raises
        ------
        RelalgebraError
            If the extension is another, or the file cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ra.draw(dft.And(A, B)).save(f"{folder}/tree.tex")
        """
        kind = files.format_of(path, FORMATS)
        if kind == "pdf":
            files.write(path, pictures.pdf(self._sheets(*_SCREEN)))
        elif kind == "png":
            files.write(path, pictures.png(self._sheets(_SCREEN[0])[0]))
        else:
            files.write(path, getattr(self, "tikz" if kind == "tex" else kind).encode())

    def __repr__(self) -> str:
        kind = "fault tree" if self._style == "tree" else "block diagram"
        return f"<Diagram of a {kind}: svg, dot, tikz, save(path)>"

    def _repr_svg_(self) -> str:
        return svg(self._sheets(_SCREEN[0], size=_SHOWN)[0])


class StateDiagram(Diagram):
    """What `draw` returns for a Markov chain."""

    def __init__(self, graph: StateGraph, chain: Markov | None = None) -> None:
        self._graph, self._chain = graph, chain

    def __reduce__(self) -> tuple[object, ...]:
        return call, ("draw", self._chain)

    def _sheets(self, width: float, height: float = inf, size: float = inf) -> list[Canvas]:
        return sheets([state_diagram(self._graph, width)], self._graph.legend, width, height)

    @cached_property
    def dot(self) -> str:
        """The source for Graphviz, which lays out chains of any size."""
        return state_diagram_dot(self._graph)

    def __repr__(self) -> str:
        return "<Diagram of a Markov chain: svg, dot, tikz, save(path)>"
