"""What a diagram writes under an event or beside a gate."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import CommonCause, Coverage, EventGroup
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.printing.line_breaking import Form
from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.structure import Pdep, structure_of
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.laws import Exponential, Fixed, Law, Unknown
from relalgebra.maintenance import Crew, ProofTest
from relalgebra.markov import Markov
from relalgebra.render.formulas.latex_formulas import formula_sheet, value_slot
from relalgebra.render.summaries import law_text, number_text

STANDBY = (Kind.SPARE, Kind.WSP, Kind.STRICT_WSP)
_DIGITS = 5
_GREEK = re.compile(r"\b(alpha|beta|gamma|delta|eta|theta|lambda|mu|sigma|tau)(?![^\W_]|\()")
_INDEX, _POWER = re.compile(r"(?<=[^\W_])_([0-9]+)\b"), re.compile(r"\*\*([0-9]+)\b(?!\.)")
_LOWERED, _RAISED = (str.maketrans("0123456789", x) for x in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
_PLAIN_PRODUCT = re.compile(r"(?<!e-\d)(?<!_\w)(?<=[0-9α-ω₀-₉)])\*(?=[α-ω(]|[a-z]\b)")
_LONG_NUMBER = re.compile(r"(?<![\w.])(\d+\.\d{5,}(?:e[-+]?\d+)?|\d+/\d{4,}|\d{4,}/\d+)(?![\w.])")


def number(value: sp.Expr) -> str:
    return _rounded(number_text(value))


def rate_text(rate: sp.Expr) -> str:
    """A rate as it stands at an arrow: 2λ₁, not 2*lambda_1."""
    text = _INDEX.sub(lambda match: match[1].translate(_LOWERED), number(sp.factor_terms(rate)))
    text = _POWER.sub(lambda match: match[1].translate(_RAISED), text)
    return _PLAIN_PRODUCT.sub("", text).replace("*", "·").replace(" - ", " − ")


def rate_latex(rate: sp.Expr) -> str:
    """Empty if it needs more than a line."""
    rate = sp.factor_terms(rate)
    numbers = {x: x.evalf(_DIGITS) for x in rate.atoms(sp.Rational) if len(str(x.p)) > _DIGITS}
    rows = formula_sheet(Form(((value_slot(rate.xreplace(numbers)),),))).latex_rows()
    return rows[0] if len(rows) == 1 else ""


def _rounded(text: str) -> str:
    """With five digits, for a rate of 3.0000000000000004e-5 is noise to a reader."""

    def short(match: re.Match[str]) -> str:
        above, _, below = match[0].partition("/")
        value = sp.Rational(above) / sp.Rational(below or 1)
        return number_text(sp.Rational(str(sp.Float(value, _DIGITS))))

    return printable(_GREEK.sub(_letter, _LONG_NUMBER.sub(short, text)))


def _letter(match: re.Match[str]) -> str:
    return unicodedata.lookup(f"greek small letter {match[0].replace('lambda', 'lamda')}")


def _stated(letter: str, value: sp.Expr) -> str:
    """As λ = 0.1, but never as λ = λ."""
    text = number(value)
    return text if value.is_Symbol and text.startswith(letter) else f"{letter} = {text}"


def gate_notes(gate: object) -> list[str]:
    if isinstance(gate, Pdep):
        return [f"p = {number(gate.probability)}"]
    if not isinstance(gate, EventGroup):
        return []
    if isinstance(gate, Markov):
        return [f"{len(gate.states):,} states"]
    if isinstance(gate, Coverage):
        return [f"c = {number(gate.probability)}"]
    letters = {"beta": "β =", "alpha": "α =", "mgl": "MGL"}
    name = letters[gate.method] if isinstance(gate, CommonCause) else "factors"
    return [f"{name} {', '.join(map(number, gate.factors))}"]


class EventNotes:
    """Each event's law, its dormancy if it ever waits, and its maintenance."""

    def __init__(self, subject: Any) -> None:
        laws: Mapping[sp.Symbol, Law] = getattr(subject, "laws", {})
        self.laws = {name_of(event): law for event, law in laws.items()}
        gates = (node for node in walk(*structure_of(subject).roots) if isinstance(node, Term))
        spares = [spare for gate in gates if gate.kind in STANDBY for spare in gate.inputs[1:]]
        self.waiting = set(walk(*spares))
        self.upkeep: dict[str, list[str]] = {}
        for event, note in _upkeep(getattr(subject, "maintenance", ())):
            self.upkeep.setdefault(name_of(event), []).append(note)
        self.texts: dict[tuple[Law, bool], list[str]] = {}

    def __call__(self, symbol: sp.Symbol) -> list[str]:
        name = name_of(symbol)
        whole = name_of(symbol.event) if isinstance(symbol, Mode) else name
        if name in self.laws or whole in self.laws:
            waits = isinstance(symbol, Mode) or symbol in self.waiting
            notes = self._of_law(self.laws.get(name) or self.laws[whole], waits)
        else:
            modes = [mode for mode in ("active", "dormant") if f"{name}.{mode}" in self.laws]
            notes = [f"{m}: {self._of_law(self.laws[f'{name}.{m}'], False)[0]}" for m in modes]
        return notes + self.upkeep.get(whole, [])

    def _of_law(self, law: Law, waits: bool) -> list[str]:
        if (law, waits) not in self.texts:
            if isinstance(law, Exponential | Fixed):
                notes = [_stated("q" if isinstance(law, Fixed) else "λ", law.parameters[0])]
            elif isinstance(law, Markov):
                notes = [f"Markov, {len(law.states):,} states"]
            else:
                plain = law._replace(dormancy=1, repair=None)
                notes = [] if isinstance(law, Unknown) else [_rounded(law_text(plain))]
            if isinstance(law.repair, Law):
                notes.append(f"repair {_rounded(law_text(law.repair))}")
            elif law.repair is sp.oo:
                notes.append("restored at once")
            elif law.repair is not None:
                notes.append(_stated("μ", law.repair))
            if waits and law.dormancy != 1:
                notes.append("cold" if law.dormancy == 0 else f"dormancy {number(law.dormancy)}")
            self.texts[law, waits] = notes
        return self.texts[law, waits]


def _upkeep(maintenance: Iterable[object]) -> Iterable[tuple[sp.Symbol, str]]:
    crews = 0
    for item in maintenance:
        if isinstance(item, Crew):
            crews += 1
            yield from ((event, f"crew {crews}") for event in item.events)
        elif isinstance(item, ProofTest):
            yield from ((event, f"tested every {number(item.interval)}") for event in item.events)
