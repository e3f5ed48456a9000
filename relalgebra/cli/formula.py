"""`relalgebra formula`."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from math import inf
from typing import TYPE_CHECKING

from relalgebra.cli import common
from relalgebra.engine.measures.table import MEASURES, TIMELESS
from relalgebra.errors import ModelError, warn

if TYPE_CHECKING:
    import sympy as sp

    from relalgebra.model import Model

_IMPORTANCE = (
    "birnbaum",
    "criticality",
    "fussell_vesely",
    "risk_achievement_worth",
    "risk_reduction_worth",
    "diagnosis",
)
_MOST_LISTED = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_measure(parser, "unreliability", (*MEASURES, *_IMPORTANCE, "signature"))
    parser.add_argument("--event", metavar="NAME", help="the event of an importance measure")
    common.add_time(parser, long_run=True)
    parser.add_argument(
        "--symbolic",
        action="store_true",
        help="turn each event's rate, scale or probability into a symbol",
    )
    parser.add_argument(
        "--by-rate", action="store_true", help="as --symbolic, with one symbol for equal values"
    )
    parser.add_argument("--latex", action="store_true", help="print LaTeX for math mode")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--rare-event",
        action="store_true",
        help="print the approximation for rare failures: the lowest order of each cut set",
    )
    kinds.add_argument(
        "--explain",
        action="store_true",
        help="print a worked solution: one equation for each subsystem, with its rule",
    )
    kinds.add_argument(
        "--laplace", action="store_true", help="print the Laplace transform of the measure, in s"
    )
    kinds.add_argument(
        "--quantile",
        metavar="P",
        help="print the time at which the unreliability reaches P, a number or a symbol's name",
    )
    parser.add_argument(
        "--document",
        action="store_true",
        help="print a whole LaTeX document: structure, laws, cut sets and worked solution",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write to this file, in UTF-8, and print nothing"
    )
    common.add_json(parser, tables=False)


def run(args: argparse.Namespace) -> int:
    from relalgebra.formats.common import files

    _check(args)
    if args.output is None:
        _print_answer(args)
        return 0
    common.check_output(args.output, filter(None, [args.file, *args.further, args.data]))
    with redirect_stdout(io.StringIO()) as answer:
        _print_answer(args)
    files.write(args.output, answer.getvalue().encode(errors="backslashreplace"))
    return 0


def _print_answer(args: argparse.Namespace) -> None:
    from relalgebra._front.rate_symbols import replaced_values
    from relalgebra.render.document import document

    model = common.load_model(args)
    if args.symbolic or args.by_rate:
        model = model.symbolic("rate" if args.by_rate else "event")
    if args.document:
        text = document(model, os.path.basename(args.file), args.measure, t=_time(args))
        common.report(args, formula=text)
        return
    write = _signature if args.measure == "signature" else _explained if args.explain else _plain
    text, conditions = write(model, args)
    _report(args, text, conditions, replaced_values(model))


def _check(args: argparse.Namespace) -> None:
    if (args.measure in _IMPORTANCE) != (args.event is not None):
        raise ModelError(f"--event NAME goes with a --measure of {', '.join(_IMPORTANCE)}")
    if args.event is not None and (args.explain or args.document or args.rare_event):
        raise ModelError("an importance measure comes as one exact formula, in text or --latex")
    is_derived = args.laplace or args.quantile is not None
    if (is_derived or args.measure == "signature") and (args.time or args.document or args.event):
        raise ModelError(
            "a Laplace transform, a quantile or a signature takes no --time, --document or --event"
        )
    if args.measure == "signature" and (is_derived or args.explain or args.rare_event):
        raise ModelError("a signature is a list of exact numbers, in text or --latex")
    if args.quantile is not None and args.measure != "unreliability":
        raise ModelError("a quantile is of the unreliability; leave out --measure")
    if args.explain and not args.document and args.time not in ([], [inf]):
        raise ModelError("a worked solution is for any time t; leave out --time, or give inf")
    if len(args.time) > 1:
        raise ModelError("a formula takes one --time; `relalgebra analyze` takes several")
    if args.time and args.measure in TIMELESS:
        raise ModelError(f"the {args.measure} does not depend on the time; leave out --time")


def _time(args: argparse.Namespace) -> sp.Expr:
    from relalgebra.algebra.symbols import t
    from relalgebra.engine.measures.times import checked_time

    return checked_time(args.time[0]) if args.time else t


def _symbol(model: Model, name: str) -> sp.Symbol:
    import sympy as sp

    if name in (symbol.name for symbol in model.parameters):
        raise ModelError(f"the model has a parameter {name} already; give it a value with --set")
    return sp.Symbol(name, positive=True)


def _probability(model: Model, text: str) -> sp.Expr | float:
    if text.isidentifier():
        return _symbol(model, text)
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"--quantile takes a probability or a name, not {text!r}") from None


def _signature(model: Model, args: argparse.Namespace) -> tuple[str, list[sp.Expr]]:
    from relalgebra.render.latex import latex

    shares = ", ".join(map(latex if args.latex else str, model.signature()))
    return rf"\left({shares}\right)" if args.latex else f"({shares})", []


def _formula(model: Model, args: argparse.Namespace) -> sp.Expr:
    if args.laplace:
        return model.laplace(_symbol(model, "s"), args.measure)
    if args.quantile is not None:
        return model.quantile(_probability(model, args.quantile))
    if args.rare_event:
        return model.rare_event(args.measure, _time(args))
    if args.event is not None:
        return model.importance(args.event, args.measure, _time(args))
    method = getattr(model, args.measure)
    return method() if args.measure in TIMELESS else method(_time(args))


def _explained(model: Model, args: argparse.Namespace) -> tuple[str, list[sp.Expr]]:
    from relalgebra.render.latex import latex

    explanation = model.explain(args.measure, _time(args))
    return (latex if args.latex else str)(explanation), explanation.conditions


def _plain(model: Model, args: argparse.Namespace) -> tuple[str, list[sp.Expr]]:
    from relalgebra.engine.measures.explain.conditions import (
        divisors,
        long_run_conditions,
        positive_parameters,
    )
    from relalgebra.render.formulas.rounding import rounded
    from relalgebra.render.formulas.text import formula_text
    from relalgebra.render.latex import latex
    from relalgebra.render.named_parts import with_named_parts

    formula = _formula(model, args)
    if formula.is_Rational and (decimal := rounded(formula)) is not formula:
        if args.latex:
            return rf"\approx {latex(decimal)}", []
        _note(args, f"this exact number is about {decimal}")
    conditions: list[sp.Expr] = []
    if args.rare_event or args.time or args.laplace or args.quantile is not None:
        text = (latex if args.latex else formula_text)(formula)
    else:
        text, conditions = with_named_parts(model, formula, args.measure, latex=args.latex)
    conditions = conditions or divisors(formula, positive_parameters(model._system))
    if args.time == [inf]:
        conditions += [x for x in long_run_conditions(model._system) if x not in conditions]
    return text, conditions


def _report(
    args: argparse.Namespace,
    text: str,
    conditions: Sequence[sp.Expr],
    values: Mapping[sp.Symbol, sp.Expr],
) -> None:
    """Print the formula alone on standard output, and what goes with it on standard error."""
    from relalgebra.render.formulas.text import formula_text, number_text
    from relalgebra.render.worked import unequal

    def joined(divisors: Sequence[sp.Expr], sign: str) -> str:
        shown = (sign.join(map(formula_text, unequal(x))) for x in divisors[:_MOST_LISTED])
        more = len(divisors) - _MOST_LISTED
        return ", ".join(shown) + f" and {more:,} more" * (more > 0)

    symbols = {symbol.name: number_text(value) for symbol, value in values.items()}
    extras: dict[str, object] = {"conditions": [*map(formula_text, conditions)], "symbols": symbols}
    notes = []
    if args.by_rate and symbols:
        notes.append("in the file, " + ", ".join(f"{name} = {x}" for name, x in symbols.items()))
    if not args.explain and (differences := [x for x in conditions if unequal(x)[1] != 0]):
        notes.append(f"the formula needs {joined(differences, ' != ')}")
    if args.rare_event:
        notes.append("this is an approximation, for failures that are rare")
    for note in notes:
        _note(args, note)
    if broken := [divisor for divisor in conditions if divisor.xreplace(values) == 0]:
        remedy = "leave out --by-rate" if args.by_rate else "use --by-rate, or leave out --symbolic"
        warn(f"this divides by 0 at the file's own values, where {joined(broken, ' = ')}; {remedy}")
    if args.rare_event and args.json:
        extras["note"] = notes[-1]
    common.report(args, formula=text, **{name: x for name, x in extras.items() if x})


def _note(args: argparse.Namespace, text: str) -> None:
    if not args.json:
        print(f"relalgebra: note: {text}", file=sys.stderr)
