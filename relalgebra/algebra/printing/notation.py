"""Terms as text and LaTeX.

`·` and `+` mean opposite things in the two algebras, so brackets name the algebra of a term.

>>> from relalgebra import dft, drbd, events
>>> A, B, C = events("A B C")
>>> dft.Or(dft.And(A, B), drbd.And(A, C))
DFT[A·B + DRBD[A·C]]
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from relalgebra.algebra.operators import Kind
from relalgebra.algebra.printing import line_breaking as ts
from relalgebra.algebra.printing.line_breaking import Form, Run, Sheet, Slot
from relalgebra.algebra.printing.names import (
    free_letter,
    latex_event,
    latex_function,
    latex_symbol,
    latex_width,
    text_name,
    unambiguous,
)
from relalgebra.algebra.structure import Pdep
from relalgebra.algebra.symbols import ALWAYS, NEVER, Mode, name_of
from relalgebra.algebra.terms import Copies, Term, walk

__all__ = [
    "latex_function",
    "latex_symbol",
    "term_display",
    "term_latex",
    "term_sheet",
    "term_summary",
    "term_text",
]

_SHOWN_IN_FULL = 300  # inputs, over all gates
_BESIDE_A_NAME = 14  # em
_COUNTED = 50_000
_PREVIEW_GATES, _PREVIEW_INPUTS = 5, 5
_LOG2 = re.compile(r"\\operatorname\{log\}_\{2\}\{\\left\((\w) \\right\)\}")  # as SymPy has it
_RELATIONS = {
    Kind.BEFORE: (" ◁ ", r" \vartriangleleft "),
    Kind.INCLUSIVE_BEFORE: (" ⊴ ", r" \trianglelefteq "),
    Kind.AFTER: (" ▷ ", r" \vartriangleright "),
    Kind.INCLUSIVE_AFTER: (" ⊵ ", r" \trianglerighteq "),
    Kind.SIMULTANEOUS: (" Δ ", r" \mathbin{\Delta} "),
}


def term_text(term: Any) -> str:
    """The whole term; long and repeated parts are named in "where" lines."""
    return term_sheet([term], latex=False).as_text()


def term_latex(term: Any) -> str:
    """The whole term for math mode, in aligned lines if one is not enough."""
    return term_sheet([term], latex=True).as_latex()


def term_summary(term: Any, names: Mapping[str, sp.Expr] | None = None) -> str:
    """`term_text`, whose "where" lines take gates' `names`; of a large term, a preview."""
    if _is_small(term):
        sheet = term_sheet([term], latex=False)
        named = names and sheet.definitions
        return (term_sheet([term], latex=False, names=names) if named else sheet).as_text()
    return f"{_preview(term, latex=False).as_text()} ({_size(term)})"


def term_display(term: Any) -> str:
    """`term_summary` for a notebook."""
    if _is_small(term):
        sheet = term_sheet([term], latex=True)
    else:
        sheet = _preview(term, latex=True)
        sheet.results.append([rf"\text{{({_size(term)})}}"])
    return rf"$\displaystyle {sheet.as_latex(position='')}$"


def term_sheet(
    roots: Sequence[Any],
    *,
    latex: bool,
    names: Mapping[str, sp.Expr] | None = None,
    algebra: str = "",
    line: float | None = None,
) -> Sheet:
    """Terms, dependencies and restrictions with common "where" lines, which use gates' `names`.

    What is in the `algebra` has no brackets to say so. `line` is another width than the usual.
    """
    nodes = walk(*roots, below=_inputs)
    symbols = [node for node in nodes if isinstance(node, sp.Symbol)]
    taken = {name_of(symbol) for symbol in symbols}
    gates = {
        gate: name
        for name, gate in reversed(list((names or {}).items()))
        if isinstance(gate, Term) and name not in taken and gate not in roots[:1]
    }
    forms = _Forms(latex, symbols, gates)
    labels = {gate: forms.spelled[gate] for gate in gates}
    style = replace(ts.LATEX if latex else ts.TEXT, algebra=algebra)
    if line is not None:
        style = style.narrowed(line)
    if latex:
        widest = style.line - _BESIDE_A_NAME
        labels = {gate: text for gate, text in labels.items() if latex_width(text) < widest}
    letter = free_letter("GHK", [*taken, *gates.values()])
    return ts.typeset(roots, forms, style, letter, labels)


def _inputs(node: Any) -> Sequence[Any]:
    return getattr(node, "inputs", ())


def _census(term: Any, most: int) -> set[Any] | None:
    """The distinct nodes, unless the gates have more than `most` inputs in all."""
    seen, stack = {term}, [term]
    while stack:
        inputs = _inputs(stack.pop())
        most -= len(inputs)
        if most < 0:
            return None
        stack.extend(set(inputs) - seen)
        seen.update(inputs)
    return seen


def _is_small(term: Any) -> bool:
    return _census(term, _SHOWN_IN_FULL) is not None


def _size(term: Any) -> str:
    nodes = _census(term, _COUNTED)
    if nodes is None:
        return f"shortened; more than {_COUNTED:,} inputs in all"
    gates = sum(isinstance(node, Term) for node in nodes)
    events = sum(isinstance(node, sp.Symbol) for node in nodes)
    return f"shortened; {gates:,} gate{'s' * (gates != 1)} over {events:,} events"


def _preview(term: Any, latex: bool) -> Sheet:
    nodes = [term]
    opened: set[Any] = set()
    for node in nodes:
        if _inputs(node) and (len(opened) < _PREVIEW_GATES or isinstance(node, Copies)):
            opened.add(node)
            nodes.extend(_inputs(node)[:_PREVIEW_INPUTS])
    symbols = [node for node in nodes if isinstance(node, sp.Symbol)]
    letter = free_letter("GHK", map(name_of, symbols))
    forms = _Forms(latex, symbols, {}, opened)
    return ts.typeset([term], forms, ts.LATEX if latex else ts.TEXT, letter)


class _Forms:
    """The form of each node. With `opened`, other gates and late inputs are left out."""

    def __init__(
        self,
        latex: bool,
        symbols: list[sp.Symbol],
        gates: Mapping[Any, str],
        opened: set[Any] | None = None,
    ) -> None:
        self.latex, self.opened = latex, opened
        self.dots = r"\ldots" if latex else "…"
        spell = latex_event if latex else text_name
        self.spelled: dict[Any, str] = {gate: spell(name) for gate, name in gates.items()}
        self.spelled |= {symbol: self._symbol(symbol) for symbol in symbols}
        if latex:
            self.spelled = unambiguous(self.spelled, lambda key: gates.get(key) or name_of(key))

    def __call__(self, node: Any) -> Form:
        if isinstance(node, sp.Symbol):
            spelled = self.spelled[node]
            return ts.latex_name(spelled, node.name) if self.latex else Form([[spelled]])
        if isinstance(node, sp.Number):
            word = "ALWAYS" if node is ALWAYS else "NEVER" if node is NEVER else None
            return Form([[self._word(word) if word else self._number(node)]])
        if self.opened is not None and node not in self.opened:
            return Form([[self.dots]])
        if isinstance(node, Copies):
            return Form([self._copies(node)])
        name = type(node).__name__
        if not isinstance(node, Term):
            probability = [[self._probability(node.probability)]] if isinstance(node, Pdep) else []
            return ts.call(self._word(name), [*probability, *self._operands(node, 0)])
        if node.kind in _RELATIONS:
            return self._infix(node, _RELATIONS[node.kind][self.latex], ts.SUM, ts.ATOM)
        if name == "And":
            return self._infix(node, r" \cdot " if self.latex else "·", ts.PRODUCT, ts.ATOM)
        if name == "Or":
            return self._infix(node, " + ", ts.SUM, ts.PRODUCT)
        counts = [[self._number(count)] for count in node.counts]
        return ts.call(self._word(name), [*counts, *self._operands(node, 0)], node.algebra)

    def _symbol(self, symbol: sp.Symbol) -> str:
        if self.latex:
            return latex_symbol(symbol)
        if isinstance(symbol, Mode):
            return f"{text_name(symbol.event.name)}.{symbol.state}"
        return text_name(symbol.name)

    def _word(self, word: str) -> str:
        return rf"\mathrm{{{word}}}" if self.latex else word

    def _number(self, number: sp.Expr) -> str:
        if not self.latex:
            return str(number)
        text = sp.latex(number, symbol_names={s: latex_symbol(s) for s in number.free_symbols})
        return _LOG2.sub(r"\\log_{2} \1", text)

    def _probability(self, value: sp.Expr) -> str:
        """In LaTeX 0.2, since a fraction would be too tall for the parentheses around it."""
        is_decimal = value.is_Rational and 1 < value.q <= 10**4 and 10**4 % value.q == 0
        return str(float(value)) if self.latex and is_decimal else self._number(value)

    def _infix(self, node: Term, sign: str, precedence: int, binding: int) -> Form:
        first, *rest = self._operands(node, binding, precedence == ts.PRODUCT)
        return Form([first, *([sign, *run] for run in rest)], precedence, node.algebra)

    def _operands(self, node: Any, binding: int, product: bool = False) -> list[Run]:
        shown = node.inputs if self.opened is None else node.inputs[:_PREVIEW_INPUTS]
        runs: list[Run] = []
        for arg in shown:
            if not isinstance(arg, Copies):
                runs.append([Slot(arg, binding)])
            else:
                runs.append(self._over_copies(arg, product) if binding else self._copies(arg))
        return runs + [[self.dots]] * (len(shown) < len(node.inputs))

    def _copies(self, copies: Copies) -> Run:
        return [f"{self._word('copies')}(", Slot(copies.body), f", {self._number(copies.count)})"]

    def _over_copies(self, copies: Copies, product: bool) -> Run:
        if not self.latex:
            return ["∏" if product else "∑", *self._copies(copies)]
        sign, body = r"\prod" if product else r"\sum", copies.body
        if isinstance(body, sp.Symbol) and self.spelled[body] == latex_event(body.name):
            copy = latex_event(f"{body.name}_i")
            if copy not in self.spelled.values() and latex_width(copy) < 10:
                return [rf"{sign}_{{i=1}}^{{{self._number(copies.count)}}} {copy}"]
        return [f"{sign} ", *self._copies(copies)]
