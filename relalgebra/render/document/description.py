"""The sections that say what a model is: its diagram, structure, laws and cut sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.printing.line_breaking import Form, Slot
from relalgebra.algebra.printing.names import latex_event, latex_symbol, latex_width
from relalgebra.algebra.printing.notation import term_sheet
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.terms import walk
from relalgebra.engine.cutsets.listing import Minimal, count_text
from relalgebra.model import Model
from relalgebra.render.diagrams.draw import draw
from relalgebra.render.document import text as tex
from relalgebra.render.document.glossary import ALGEBRAS, Glossary
from relalgebra.render.formulas.latex_chains import chain_rows
from relalgebra.render.formulas.latex_formulas import formula_sheet, value_slot
from relalgebra.render.formulas.latex_tables import set_rows
from relalgebra.render.latex import algebra_of, chains_of, law_rows

MAX_CUT_SETS = 100
_MOST_PICTURES = 3
_MOST_CHAINS, _MOST_DRAWN = 6, 12  # chains, and states of one
_DEPTHS = (None, 4, 3, 2, 1)  # of gates that a diagram opens
_STRUCTURE_PAGES, _LAW_PAGES, _LABEL_PAGES, _CUT_SET_PAGES = 3, 2, 1, 0.6
_UNBROKEN = replace(tex.STYLE, indent="")
_CUT_SETS = "Each set fails the system if its events fail, in some order, and no other does."


class Fdep(NamedTuple):
    """All that one trigger fails, in one line."""

    inputs: tuple[sp.Expr, ...]


@dataclass
class Description:
    model: Model
    values: Mapping[sp.Symbol, sp.Expr]
    glossary: Glossary

    def diagram(self) -> str:
        """The whole diagram, or as many of its levels as fit."""
        model = self.model
        choices: list[tuple[Model, int | None, str]] = [(model, None, "")]
        tree, note = model, ""
        if model.dependencies or model.restrictions:
            tree = model._replace(structure=Structure(model.top), groups=(), maintenance=())
            note = "\nThe diagram leaves out what acts on the gates from outside."
        choices += [(tree, depth, note) for depth in _DEPTHS if depth or note]
        for subject, depth, note in choices:
            pictures = draw(subject, depth=depth).tikz
            if pictures.count(r"\begin{tikzpicture}") <= _MOST_PICTURES:
                return tex.centred(pictures) + note
        return f"Not shown, since it takes more than {_MOST_PICTURES} pages."

    def structure(self) -> str:
        model, algebra = self.model, algebra_of(self.model)
        outside = [*_by_trigger(model._structure.dependencies), *model.restrictions]
        roots = [model.top, *outside]
        sheet = term_sheet(roots, latex=True, names=model.names, algebra=algebra, line=tex.LINE)
        (first, *rest), *others = sheet.results
        names = (latex_event(name) for name, gate in model.names.items() if gate == model.top)
        gates = [first, *rest, *sheet.definitions]
        taken = {
            *model.names,
            *(term.name for term in walk(*model._structure.roots) if term.is_Symbol),
        }
        name = next(
            names, "" if "System" in taken else latex_event("System")
        )  # as in the equations
        if name and latex_width(f"{name} = {first}") <= tex.LINE + 2:
            gates[0] = f"{name} = {first}"
        elif name and latex_width(name) < tex.LINE:
            gates[:1] = [f"{name} =", rf"\quad {first}"]
        acting = [row for rows in others for row in rows]
        parts = [ALGEBRAS[algebra], self.glossary.explaining(gates + acting)]
        parts.append(_within(gates, _STRUCTURE_PAGES, "gates"))
        if acting:
            parts += [
                "The dependencies and restrictions are",
                _within(acting, _LAW_PAGES, "of these"),
            ]
        return "\n".join(filter(None, parts))

    def laws(self) -> str:
        rows = law_rows(self.model, tex.STYLE)
        if not rows:
            return "No event has a law."
        parts = [self.glossary.explaining(rows), _within(rows, _LAW_PAGES, "laws")]
        chains = chains_of(self.model)
        for chain, letter in islice(chains.items(), _MOST_CHAINS):
            parts.append(f"\n\\medskip The chain ${letter}$ has these rates.")
            parts.append(_within(chain_rows(chain, tex.STYLE, letter), _LABEL_PAGES, "lines"))
            if len(chain.states) <= _MOST_DRAWN:
                parts.append(tex.centred(draw(chain).tikz))
        if len(chains) > _MOST_CHAINS:
            parts.append(
                f"The other {len(chains) - _MOST_CHAINS:,} chains are left to the model's file."
            )
        if self.values:
            forms = (Form(((Slot(x), " = ", value_slot(v)),)) for x, v in self.values.items())
            settings = formula_sheet(*forms, style=tex.STYLE).latex_rows()
            parts += ["The model's values are", _within(settings, _LAW_PAGES, "values", few=True)]
        return "\n".join(filter(None, parts))

    def labels(self) -> str:
        """Those of the names that the document uses, each text once."""
        model = self.model
        events = (
            term.name for term in walk(*model._structure.roots) if isinstance(term, sp.Symbol)
        )
        spelled = {name: latex_event(name) for name in (*events, *model.names)}
        spelled |= {symbol.name: latex_symbol(symbol) for symbol in model.parameters}
        by_text: dict[str, list[str]] = {}
        for name in sorted(model.labels.keys() & spelled.keys(), key=natural_key):
            fits = latex_width(spelled[name]) < tex.LINE / 2
            head = f"${spelled[name]}$" if fits else tex.prose(name)
            by_text.setdefault(model.labels[name], []).append(head)
        lines: list[str] = []
        for label, heads in by_text.items():
            line = rf"\hangindent=2em {', '.join(heads)}: {tex.prose(label)}\par"
            if tex.pages("\n".join([*lines, line])) > _LABEL_PAGES:
                break
            lines.append(line)
        if more := len(by_text) - len(lines):
            lines.append(f"For want of room, {more:,} more are left to the model's file.")
        return "\n".join(lines)

    def cut_sets(self) -> str:
        cut_sets = self.model.cut_sets()
        if not cut_sets:
            return "There are none."
        shown = MAX_CUT_SETS
        while tex.pages(listing := _listing(cut_sets, shown)) > _CUT_SET_PAGES and shown > 5:
            shown //= 2
        if cut_sets.count <= shown:
            return f"{_CUT_SETS}\n{listing}"
        total = count_text(cut_sets.count)
        return f"{_CUT_SETS} These are the {shown} smallest of {tex.prose(total)}.\n{listing}"


def _by_trigger(dependencies: Sequence[Any]) -> list[Any]:
    dependents: dict[sp.Expr, list[sp.Expr]] = {}
    others = []
    for item in dependencies:
        if getattr(item, "kind", None) is Kind.FDEP:
            dependents.setdefault(item.inputs[0], []).extend(item.inputs[1:])
        else:
            others.append(item)
    return [*(Fdep((trigger, *failed)) for trigger, failed in dependents.items()), *others]


def _within(rows: Sequence[str], most_pages: float, what: str, *, few: bool = False) -> str:
    """The first statements, as many as fit the pages. With `few`, also a few go side by side."""
    statements = tex.statements(rows)
    if few and len(statements) == len(rows) < 8:
        return tex.running(rows)
    kept = len(statements)
    while True:
        text = tex.in_columns([row for statement in statements[:kept] for row in statement])
        if (excess := tex.pages(text) / most_pages) <= 1 or kept == 0:
            break
        kept = min(kept - 1, int(kept / excess))
    if more := len(statements) - kept:
        text += f"\nFor want of room, {more:,} more {what} are left to the model's file."
    return text


def _listing(cut_sets: Minimal, most: int) -> str:
    """A paragraph for each size, unless a set needs more than a line."""
    members = [cut_sets.names(member) for member in islice(cut_sets, most)]
    members.sort(key=lambda names: (len(names), [*map(natural_key, names)]))
    forms = [_set_form([*map(cut_sets._symbol, names)]) for names in members]
    sheet = formula_sheet(*forms, style=replace(_UNBROKEN, whole=tex.LINE))
    if sheet.definitions or any(len(rows) > 1 for rows in sheet.results):
        return tex.display(set_rows(cut_sets, _UNBROKEN, most)[0])
    by_size = groupby(zip(members, sheet.results, strict=True), lambda pair: len(pair[0]))
    return "\n".join(tex.running([row for _, (row,) in group]) for _, group in by_size)


def _set_form(events: Sequence[sp.Symbol]) -> Form:
    runs = [(", " * (at > 0), Slot(event)) for at, event in enumerate(events)]
    return Form(((r"\{",), *runs, (r"\}",)))
