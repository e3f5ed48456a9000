"""`ra.latex`."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from relalgebra._front.origins import origin_of
from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.groups import EventGroup
from relalgebra.algebra.printing.letters import for_pdflatex
from relalgebra.algebra.printing.line_breaking import LATEX, Sheet, Style
from relalgebra.algebra.printing.notation import term_latex, term_sheet
from relalgebra.algebra.semantics.spares import owners
from relalgebra.algebra.structure import Pdep, Restriction
from relalgebra.algebra.symbols import Mode
from relalgebra.algebra.terms import Copies, Term
from relalgebra.engine.cutsets.listing import Minimal
from relalgebra.engine.cutsets.table import RankedCutSets
from relalgebra.engine.symbolic.approximation import Approximation
from relalgebra.errors import ModelError
from relalgebra.estimate import Estimate
from relalgebra.importance import ImportanceTable
from relalgebra.laws import Law
from relalgebra.maintenance import Maintenance
from relalgebra.markov import DrivingMarkov, Markov
from relalgebra.model import Model, _assembled
from relalgebra.render.formulas import latex_tables as tables
from relalgebra.render.formulas.latex_chains import chain_rows
from relalgebra.render.formulas.latex_formulas import formula_latex, formula_sheet
from relalgebra.render.formulas.latex_laws import Generators, bare_chain, item_form, law_form
from relalgebra.render.named_parts import with_named_parts
from relalgebra.render.summaries import events_by_law


def latex(x: object) -> str:
    r"""Return LaTeX for math mode. It needs the packages amsmath and amssymb.

    What does not fit a line of the `article` class comes as an `aligned` block, with "where" lines
    for long and repeated parts. In a measure over time, as a model with `names` gave it, these
    parts are the model's gates. The names of events and gates stay text.

    Parameters
    ----------
    x : object
        A term, formula, law, model, dependency, restriction, crew or proof test; a worked solution,
        derivation, verdict or estimate; cut sets, path sets or cut sequences, of which the first
        200 are given; or an importance table. A `Markov` chain gives its generator.

    Returns
    -------
    str

    Raises
    ------
    RelalgebraError
        If `x` is none of these.

    Examples
    --------
    >>> from relalgebra import dft, events, t
    >>> print(latex(1 - sp.exp(-sp.Symbol("lambda_A") * t)))
    1 - e^{-\lambda_{A} t}
    >>> print(latex(dft.And(*events("A B"))))
    \mathrm{DFT}\bigl[A \cdot B\bigr]
    """
    return for_pdflatex(_math(x))


def _math(x: object) -> str:
    if isinstance(x, Term | Pdep | Restriction):
        return term_latex(x)
    if isinstance(x, Estimate):
        value, low, high = (tables.number_latex(number, 6) for number in (x.value, x.low, x.high))
        interval = rf"95\,\% \text{{ interval }} {low} \text{{ to }} {high}"
        return rf"\approx {value} \quad ({interval})"
    if (rows := _rows(x)) is not None:
        return Sheet([rows], []).as_latex()
    if not isinstance(x, sp.Basic) and hasattr(x, "_latex"):
        return sp.latex(x)
    try:
        expr = sp.sympify(x, strict=True)
    except sp.SympifyError:
        raise ModelError(
            "latex takes a term, a formula, a law, a model, a worked solution, a derivation, cut "
            f"sets or an importance table, not a {type(x).__name__}"
        ) from None
    if isinstance(expr, Approximation):
        return rf"\approx {formula_latex(expr.expr)}"
    if origin := origin_of(x):
        return with_named_parts(
            _assembled(*origin.fields.values()), expr, origin.measure, latex=True
        )[0]
    return formula_latex(expr)


def _rows(x: object) -> list[str] | None:
    if isinstance(x, Model):
        rows = structure_sheet(x).latex_rows()
        if len(rows) > 1:
            rows = structure_sheet(x, algebra_of(x)).latex_rows()
            rows.insert(0, rf"\text{{In the {algebra_of(x)} algebra:}}")
        return rows + law_rows(x) + _generator_rows(chains_of(x))
    if isinstance(x, Markov) and x == bare_chain(x):
        return chain_rows(x)
    if isinstance(x, Law):
        chains = _lettered([x])
        return formula_sheet(law_form(x, (), chains)).latex_rows() + _generator_rows(chains)
    if isinstance(x, EventGroup | Maintenance):
        return formula_sheet(item_form(x)).latex_rows()
    if isinstance(x, Minimal):
        return tables.minimal_rows(x)
    if isinstance(x, RankedCutSets):
        return tables.ranked_rows(x)
    return tables.importance_rows(x) if isinstance(x, ImportanceTable) else None


def algebra_of(model: Model) -> str:
    return getattr(model.top, "algebra", "") or "DFT"


def structure_sheet(model: Model, algebra: str = "") -> Sheet:
    """The top event, then the dependencies and restrictions, in the names of the model's gates."""
    structure = model._structure
    roots = [structure.top, *structure.dependencies, *structure.restrictions]
    return term_sheet(roots, latex=True, names=model.names, algebra=algebra)


def law_rows(model: Model, style: Style = LATEX) -> list[str]:
    """A line for each law, then for each group and each item of maintenance."""
    by_name = sorted(_acting_laws(model).items(), key=lambda pair: natural_key(pair[0].name))
    by_law, chains = events_by_law(dict(by_name)), chains_of(model)
    forms = [law_form(law, events, chains) for law, events in by_law.items()]
    items: list[EventGroup | Maintenance] = [*model._groups, *model.maintenance]
    for item in items:
        if isinstance(item, DrivingMarkov):
            forms.append(law_form(item, item.inputs, chains))
        else:
            forms.append(item_form(item))
    return formula_sheet(*forms, style=style).latex_rows()


def chains_of(model: Model) -> Generators:
    """The Markov chains among the laws and dependencies, each with the letter of its generator."""
    return _lettered([*dict.fromkeys(model.laws.values()), *model._groups])


def _lettered(laws: Sequence[object]) -> Generators:
    repairs = (law.repair for law in laws if isinstance(law, Law))
    chains = dict.fromkeys(bare_chain(x) for x in (*laws, *repairs) if isinstance(x, Markov))
    return {x: f"Q_{{{at}}}" if len(chains) > 1 else "Q" for at, x in enumerate(chains, 1)}


def _generator_rows(chains: Generators) -> list[str]:
    return [row for chain, letter in chains.items() for row in chain_rows(chain, letter=letter)]


def _acting_laws(model: Model) -> dict[sp.Symbol, Law]:
    """The laws, but without the dormancy of an event that never waits. Files give each one."""
    terms = model._system.terms
    if any(isinstance(term, Mode | Copies) for term in terms):
        return dict(model.laws)
    waiting = owners(terms)
    awake = {law: law._replace(dormancy=1) for law in set(model.laws.values())}
    return {event: law if event in waiting else awake[law] for event, law in model.laws.items()}
