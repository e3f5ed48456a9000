"""`ra.report`: a model and its results as one HTML page.

`question.py` chooses the measure and the time, `sections.py` and `inputs.py` give plain text and
numbers, `figures.py` gives SVG, and `page.html` sets them.
"""

from __future__ import annotations

from importlib.resources import files as package_files
from typing import Any

from relalgebra import __version__
from relalgebra._front.arguments import one_time
from relalgebra._utils.tables import cell
from relalgebra.algebra.printing.names import printable
from relalgebra.errors import ModelError, recorded_warnings
from relalgebra.formats.common import files
from relalgebra.model import Model
from relalgebra.render.report import inputs
from relalgebra.render.report.blocks import Share
from relalgebra.render.report.question import Question
from relalgebra.render.report.sections import sections
from relalgebra.safety import Function

FORMATS = ("html", "htm")


def report(model: Model | Function, path: files.Path, t: float | None = None) -> None:
    """Write a model's inputs and results as one HTML page, which needs no network and prints.

    The page has the results and a curve, every warning, the drawing, the formula where it is
    short, ranked cut sets, importance, the inputs with their source files, and this package's
    version. A part that cannot be computed, or takes over a minute, says so.

    Parameters
    ----------
    model : Model or relalgebra.safety.Function
    path : path
        Ending in ``.html``. The file is either replaced whole or left as it was.
    t : float, optional
        The mission time. By default a safety function takes its mission, a model with repair the
        long run, a mission in phases its end, and any other the time by which a tenth has failed.

    Raises
    ------
    RelalgebraError
        If `t` is no time, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ra.report(ra.load("example:pumps"), page := pathlib.Path(folder, "pumps.html"), 8760)
    ...     "0.688158" in page.read_text("utf-8")
    True
    """
    files.format_of(path, FORMATS)
    write_report(model, path, t)


def write_report(
    model: Model | Function, path: files.Path, t: float | None, changes: str = ""
) -> None:
    """`changes` tells what was done to the model since it was loaded, if that is known."""
    subject = model.model if isinstance(model, Function) else model
    if not isinstance(subject, Model):
        raise ModelError(f"report takes a Model and then a path, not a {type(model).__name__}")
    time = None if t is None else one_time(t)
    with recorded_warnings() as warnings:
        question = Question(subject, time)
        parts = sections(question)
    page = _template().render(
        title=inputs.title(question),
        version=__version__,
        warnings=list(dict.fromkeys([*inputs.earlier_warnings(subject), *warnings])),
        sources=inputs.sources(subject, changes),
        inputs=inputs.tables(question),
        **parts,
    )
    files.write(path, page.encode())


def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(cell=cell, printable=printable)
    environment.tests["percentage"] = lambda value: isinstance(value, Share)
    return environment.from_string(package_files(__name__).joinpath("page.html").read_text("utf-8"))
