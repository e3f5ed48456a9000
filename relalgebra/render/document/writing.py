"""`ra.document`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from math import inf

import sympy as sp

from relalgebra._front.rate_symbols import replaced_values, with_law_symbols
from relalgebra._utils.types import Key, Parameter, Time
from relalgebra.algebra import symbols
from relalgebra.algebra.numbers import exact
from relalgebra.engine.measures.table import MEASURES
from relalgebra.engine.measures.times import checked_time
from relalgebra.errors import Advice, ModelError, RelalgebraError, RelalgebraWarning, did_you_mean
from relalgebra.laws import Fixed
from relalgebra.model import Model
from relalgebra.numeric import Numeric
from relalgebra.render.document import numbers
from relalgebra.render.document import text as tex
from relalgebra.render.document.description import Description
from relalgebra.render.document.glossary import Glossary
from relalgebra.render.document.solutions import Solutions
from relalgebra.render.latex import algebra_of

_PAGES = 10
_LAST_PAGES = 1  # kept for the approximation and the numbers
_LEAST_ROOM = 1.5  # pages for worked solutions, however long the description is


def document(
    model: Model,
    title: str | None = None,
    measure: str = "unreliability",
    values: Mapping[Key, Parameter] | None = None,
    t: Time = symbols.t,
) -> str:
    r"""Return a whole LaTeX document on a model, for pdfLaTeX.

    It has the diagram, the structure function, the laws, the minimal cut sets, the worked solution,
    the rare-event approximation, the MTTF and a table of numbers. A worked solution that would
    take it past about ten pages is left out, and a section that cannot be computed says why.

    Parameters
    ----------
    model : Model
        For symbols in the place of its numbers, give `model.symbolic()`.
    title : str, optional
        Plain text. By default the name of the top gate.
    measure : str, default "unreliability"
        A further measure to work out, of those that `Model.explain` takes.
    values : mapping, optional
        Numbers for the model's symbols. They are listed, and the table is computed with them. By
        default those that `model.symbolic()` replaced.
    t : number or `sympy.oo`, optional
        A further time for the table; or the long run of an availability measure.

    Returns
    -------
    str
        Write it to a file as UTF-8.

    Raises
    ------
    RelalgebraError
        If an argument is of the wrong kind, or names a measure or a parameter that does not exist.

    Examples
    --------
    >>> source = ra.document(ra.load("example:pumps").symbolic(), "Cooling")
    >>> print(source.splitlines()[0])
    \documentclass[11pt,a4paper,fleqn]{article}
    """
    if not isinstance(model, Model):
        raise ModelError(f"a document is of a Model, not of a {type(model).__name__}")
    if not isinstance(title, str | None):
        raise ModelError(f"the title must be text, not {title!r:.80}")
    if not isinstance(measure, str) or measure not in MEASURES:
        hint = did_you_mean(str(measure), MEASURES) or f"; choose from {', '.join(MEASURES)}"
        raise ModelError(f"there is no measure {measure!r}{hint}")
    time = checked_time(t)
    if time != symbols.t and not time.is_number:
        raise ModelError(f"the time of a document is a number or sympy.oo, not {time}")
    if title is None:
        title = next((name for name, gate in model.names.items() if gate == model.top), "System")
    writer = _Writer(model, measure, _checked_values(model, values), time)
    with warnings.catch_warnings(action="ignore", category=Advice):  # on formulas that are left out
        sections = writer.sections()
    return tex.standalone("\n\n".join([rf"{{\LARGE {tex.prose(title)}\par}}", *sections]))


def _checked_values(model: Model, values: object) -> dict[sp.Symbol, sp.Expr]:
    if not isinstance(values, Mapping | None):
        raise ModelError("values must map parameters, or their names, to numbers")
    parameters = {symbol.name: symbol for symbol in model.parameters}
    checked = replaced_values(model)
    for key, value in (values or {}).items():
        if (name := str(key)) not in parameters:
            raise ModelError(f"the model has no parameter {name!r}{did_you_mean(name, parameters)}")
        checked[parameters[name]] = exact(value, f"the value of {name}")
    if values:
        model.subs(checked)  # a value out of its range is refused here
    return checked


class _Writer:
    def __init__(
        self, model: Model, measure: str, values: dict[sp.Symbol, sp.Expr], time: sp.Expr
    ) -> None:
        self.model, self.measure, self.time = model, measure, time
        self.shown = with_law_symbols(model)
        self.values = replaced_values(self.shown) | values
        self.restored = model._system.repairable
        self.numeric: Numeric | None = None
        self.timeless = False
        with suppress(RelalgebraError):
            self.numeric = model.numeric(values)
            if not self.restored and all(isinstance(x, Fixed) for x in model.laws.values()):
                self.timeless = self.numeric.unreliability(0) == self.numeric.unreliability(inf)

    def sections(self) -> list[str]:
        glossary = Glossary()
        description = Description(self.shown, self.values, glossary)
        diagram = "Fault tree" if algebra_of(self.model) == "DFT" else "Block diagram"
        written = [
            _section(diagram, description.diagram),
            _section("Structure function", description.structure),
            _section("Descriptions", description.labels),
            _section("Laws", description.laws),
            _section("Minimal cut sets", description.cut_sets),
        ]
        used = tex.pages("\n".join(written))
        room = max(_LEAST_ROOM, _PAGES - _LAST_PAGES - used)
        solutions = Solutions(self.shown, self.model, self.values, glossary, room)
        written += [_section(*each) for each in self._formulas(solutions).items()]
        written.append(_section("Numbers", partial(self._numbers, solutions)))
        return [section for section in written if section]

    def _formulas(self, solutions: Solutions) -> dict[str, Callable[[], str]]:
        """What writes each section of formulas, by its heading."""
        main = ("unavailability", sp.oo) if self.restored else ("unreliability", symbols.t)
        sections: dict[str, Callable[[], str]] = {_heading(*main): partial(solutions.worked, *main)}
        measure, time = self.measure, sp.oo if self.time == sp.oo else symbols.t
        is_given = measure == "unreliability" or (measure == "reliability" and not self.restored)
        if not is_given:
            sections[_heading(measure, time)] = partial(solutions.worked, measure, time)
        left = "U" if self.restored else "F(t)"
        sections["Rare-event approximation"] = partial(solutions.rare_event, *main, left)
        if not self.timeless:
            sections.setdefault(_heading("mttf", time), partial(solutions.mttf, self.restored))
        return sections

    def _numbers(self, solutions: Solutions) -> str:
        numeric, rough, values = self.numeric, solutions.approximation, self.values
        if numeric is None:
            return ""
        if self.timeless:
            is_given = solutions.has_worked and not values
            return "" if is_given else numbers.at_one_time(numeric, rough, values)
        measures = ["unreliability", *["unavailability"] * self.restored, self.measure]
        measures = [x for x in dict.fromkeys(measures) if MEASURES[x].takes_time]
        time = None if self.time in (symbols.t, sp.oo) else float(self.time)
        with warnings.catch_warnings(action="ignore", category=RelalgebraWarning):
            table = numbers.over_time(
                numeric, measures, time, None if self.restored else rough, values
            )
            return f"{table}\n{numbers.constants(numeric, self.restored, rough, values)}".strip()


def _heading(measure: str, time: sp.Expr) -> str:
    if measure == "mttf":
        return "Mean time to failure"
    return measure.replace("_", " ").capitalize() + " in the long run" * (time == sp.oo)


def _section(heading: str, write: Callable[[], str]) -> str:
    """A section with nothing to say is left out."""
    try:
        content = write()
    except RelalgebraError as error:
        content = f"Not given: {tex.cause(error)}."
    return content and f"\\section*{{{heading}}}\n{content}"
