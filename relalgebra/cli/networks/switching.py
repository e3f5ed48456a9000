"""What `relalgebra sen` and `relalgebra torus` share: one law for all parts, and the answers."""

from __future__ import annotations

import argparse
from decimal import Decimal
from typing import Any

from relalgebra.cli import common, figures
from relalgebra.errors import ModelError

_ONE_LINE = 120  # characters; a longer formula may read better as a recurrence


def number_or_name(text: str) -> Decimal | str:
    if text in ("r", "t"):
        raise argparse.ArgumentTypeError("the names r and t are taken; choose another")
    return text if text.isidentifier() and text not in ("inf", "nan") else common.number(text)


def size(text: str) -> Any:
    value = number_or_name(text)
    return value if isinstance(value, str) else int(value) if value == int(value) else float(value)


def add_arguments(parser: argparse.ArgumentParser, part: str) -> None:
    """`part` is what fails: a switch or a node."""
    law = parser.add_mutually_exclusive_group()
    described = f"the reliability of a {part}, whatever the time"
    common.add_list(law, "-r", common.probability, metavar="R", help=described)
    law.add_argument(
        "--rate", type=number_or_name, help=f"the failure rate of a {part}: a number or a name"
    )
    common.add_time(parser)
    common.add_mttf(parser)
    parser.add_argument(
        "--formula", action="store_true", help="print the formula: in r, or with --rate in t"
    )
    parser.add_argument("--latex", action="store_true", help="print the formula as LaTeX")
    parser.add_argument(
        "--explain", action="store_true", help="print a worked solution, one line a subsystem"
    )
    figures.add_output(parser, "the curve, up to the last --time,")
    figures.add_log(parser)
    measures = ("unreliability", "reliability", "density", "hazard", "mttf")
    common.add_measure(parser, "reliability", measures)
    common.add_json(parser)


def wants_formula(args: argparse.Namespace) -> bool:
    return args.formula or args.latex or args.explain


def check_questions(args: argparse.Namespace, dormancy: Any = 1) -> None:
    names = [value for value in (args.size, args.rate, dormancy) if isinstance(value, str)]
    if len(set(names)) < len(names):
        raise ModelError(f"one name stands for two things: {', '.join(names)}")
    if names and (args.r or args.time or args.mttf or args.output):
        raise ModelError(f"a name gives only --formula or --latex; put a number for {names[0]}")
    if not (args.r or args.time or args.mttf or wants_formula(args) or args.output):
        raise ModelError("nothing to compute; give -r R, --rate RATE --time T, or --formula")
    if args.rate is None and (args.time or args.mttf or args.output):
        raise ModelError("--time, --mttf and -o need --rate")
    if args.log and not args.output:
        raise ModelError("--log needs -o FILE")
    if isinstance(args.rate, Decimal) and args.rate < 0:
        raise ModelError(f"--rate must be 0 or more, not {args.rate}")
    if args.measure != "reliability" and not (wants_formula(args) or args.output):
        raise ModelError("--measure chooses what --formula, --latex or -o shows")
    if args.rate is None and args.measure not in ("reliability", "unreliability"):
        raise ModelError(f"the {args.measure} needs --rate")


def symbol_or_number(value: Any, **assumptions: bool) -> Any:
    import sympy as sp

    return sp.Symbol(value, positive=True, **assumptions) if isinstance(value, str) else value


def answer(args: argparse.Namespace, term: Any, note: str, dormancy: Any = 1) -> None:
    """Print what `args` asks about `term`, with a note on how far the term can be trusted."""
    import sympy as sp

    import relalgebra as ra

    figure = figures.figure_for(args.output) if args.output else None
    if args.rate is None:
        model = ra.Model(term, ra.Fixed(1 - sp.Symbol("r", positive=True)))
    else:
        law = ra.Exponential(symbol_or_number(args.rate), dormancy=symbol_or_number(dormancy))
        model = ra.Model(term, law)
    single: dict[str, Any] = {}
    if args.explain:
        single["formula"] = (ra.latex if args.latex else str)(model.explain(args.measure))
    elif wants_formula(args):
        from relalgebra.render.named_parts import with_named_parts

        exact = getattr(model, args.measure)()
        text, _ = with_named_parts(model, exact, args.measure, latex=args.latex, longest=_ONE_LINE)
        single["formula"] = text
    if args.mttf:
        single["mttf"] = model.numeric().mttf()
    columns = {"time": args.time, **common.curves(model.numeric(), args.time)} if args.time else {}
    if args.r:
        # At the time -log(r), a part of rate 1 works with probability r, and no digits are lost.
        times = [float(-r.ln()) for r in args.r]
        columns = {"r": [float(r) for r in args.r]}
        columns |= common.curves(ra.Model(term, ra.Exponential(1)).numeric(), times)
    if figure is not None:
        end = max(args.time, default=None)
        axes = ra.plot(model, end, args.measure, log=args.log, ax=figure.subplots())
        title = f"{args.command} {args.connection}, N = {args.size}\n{note}"
        axes.set_title(title, fontsize="medium")
        figures.save(figure, args.output)
    common.report(args, columns, **single, note=note)
