"""The formulas of a report, with the values of their symbols."""

from __future__ import annotations

import warnings
from contextlib import suppress
from math import inf

import sympy as sp

from relalgebra._front.rate_symbols import replaced_values
from relalgebra._utils.progress import OutOfTime, time_limit
from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import Advice, LimitError, RelalgebraError
from relalgebra.model import Model
from relalgebra.render.report import figures
from relalgebra.render.report.blocks import Block, Table
from relalgebra.render.report.inputs import as_typed
from relalgebra.render.report.question import WORDS, Question
from relalgebra.safety import Function, Group

_MOST_EVENTS = 30
_MOST_NAMED = 8  # events that get a symbol each; beyond, equal values share one
_LONGEST = 100  # operations
_SECONDS = 10
_LETTERS = {  # in LaTeX, and as text
    "unreliability": ("F", "F"),
    "mean_unavailability": (r"\bar{U}", "Ū"),
    "failure_frequency": ("w", "w"),
}
_GROUP_SYMBOLS = {
    "dc": "DC",
    "beta": "beta",
    "beta_d": "beta_D",
    "mttr": "MTTR",
    "mrt": "MRT",
    "coverage": "c",
}

Values = dict[sp.Symbol, sp.Expr]


def formulas(question: Question) -> list[Block]:
    if question.function:
        return _of_function(question.function)
    model = question.model
    if len(model._system.terms) > 10 * _MOST_EVENTS or len(model.laws) > _MOST_EVENTS:
        raise _too_long()
    long_run = question.is_repaired and _is_near_long_run(question)
    time = sp.oo if long_run else t
    with warnings.catch_warnings(action="ignore", category=Advice):  # on formulas that are left out
        expression, values, is_exact = _short_formula(model, question.measure, time)

    argument = "(t)" if expression.has(t) else ""
    latex, text = (letter + argument for letter in _LETTERS[question.measure])
    signs = ("=", "=") if is_exact else (r"\approx", "≈")
    words = WORDS[question.measure] + " in the long run" * long_run
    if question.is_constant:
        words = question.words
    lead = f"The exact {words}:"
    if not is_exact:
        lead = f"An approximation of the {words}, which is close only while failures are rare:"
    blocks: list[Block] = [
        lead,
        figures.formula(f"{latex} {signs[0]}", f"{text} {signs[1]}", expression),
    ]
    used = [symbol for symbol in values if symbol in expression.free_symbols]
    if used:
        rows = [[_spelled(symbol.name), as_typed(values[symbol])] for symbol in used]
        blocks.append(Table(["symbol", "value"], rows))
    return blocks


def _is_near_long_run(question: Question) -> bool:
    """Then its formula says more than that for a mission, which is far longer."""
    if question.time == inf:
        return True
    with suppress(RelalgebraError):
        mission, long_run = getattr(question.numeric, question.measure)([question.time, inf])
        return bool(long_run / 2 <= mission <= 2 * long_run)
    return False


def _spelled(name: str) -> str:
    letter, _, subject = name.partition("_")
    greek = {"lambda": "λ", "mu": "μ", "eta": "η", "tau": "τ"}
    return f"{greek.get(letter, letter)} {subject}".strip()


def _short_formula(model: Model, measure: str, time: sp.Expr) -> tuple[sp.Expr, Values, bool]:
    """The exact formula, or else the rare-event one; its symbols; and whether it is exact."""
    own_names = len(model.laws) <= _MOST_NAMED and all(str(x).isascii() for x in model.laws)
    ways = [model.symbolic(by="event")] * own_names + [model.symbolic(by="rate")]
    for is_exact in (True, False):
        with suppress(RelalgebraError, OutOfTime), time_limit(_SECONDS):
            for symbolic in ways:
                values = replaced_values(symbolic)
                if is_exact:
                    expression = getattr(symbolic, measure)(time)
                else:
                    expression = symbolic.rare_event(measure, time).expr
                is_short = size(expression) <= _LONGEST and not expression.has(sp.Mod)
                if is_short and _holds_for(expression, values):
                    return expression, values, is_exact
    raise _too_long()


def _holds_for(expression: sp.Expr, values: Values) -> bool:
    """Rates that happen to be equal can make a divisor 0."""
    divisors = (power.base for power in expression.atoms(sp.Pow) if power.exp.is_negative)
    return all(divisor.xreplace(values) != 0 for divisor in divisors)


def _too_long() -> LimitError:
    return LimitError("this model has no formula that is short enough to read")


def _of_function(function: Function) -> list[Block]:
    blocks: list[Block] = [
        "These approximations hold while failures are rare and repairs short, for a mission T of "
        "whole test intervals. The rates are λDD = DC · λD and λDU = (1 − DC) · λD, and the other "
        "symbols are the settings of the group. The results above do not rest on them."
    ]
    for group in function.groups:
        blocks.append(f"{group.name}, {group.k}oo{group.n}:")
        general = Function(_in_symbols(group), mission=sp.Symbol("T", positive=True))
        for measure, latex in (("pfd", r"\mathrm{PFD}_\mathrm{avg}"), ("pfh", r"\mathrm{PFH}")):
            expression = _by_kind_of_rate(general, measure) if group.n <= 4 else None
            if expression is None or size(expression) > 2 * _LONGEST:
                blocks.append(f"Its formula for {measure.upper()} is too long to read.")
                continue
            blocks.append(figures.formula(rf"{latex} \approx", f"{measure.upper()} ≈", expression))
    return blocks


def _in_symbols(group: Group) -> Group:
    """A setting that drops out of the formula stays a number."""
    neutral = dict.fromkeys(_GROUP_SYMBOLS, 0) | {"coverage": 1}
    settings = {
        key: neutral[key] if getattr(group, key) == neutral[key] else sp.Symbol(name, positive=True)
        for key, name in _GROUP_SYMBOLS.items()
    }
    rate, interval = sp.symbols("lambda_D tau", positive=True)
    return Group(group.name, group.k, group.n, rate, interval, **settings)


def _by_kind_of_rate(function: Function, measure: str) -> sp.Expr:
    (group,) = function.groups
    detected, undetected = sp.symbols("lambda_DD lambda_DU", positive=True)
    expression = function.rare_event(measure).expr
    if group.dc == 0:
        return expression.xreplace({group.rate: undetected})
    shares = {1 - group.dc: undetected / group.rate, group.dc: detected / group.rate}
    return expression.xreplace(shares)
