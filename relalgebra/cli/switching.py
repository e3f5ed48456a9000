"""What `relalgebra sen` and `relalgebra torus` share: one law for all parts, and the answers."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from relalgebra.cli import common
from relalgebra.errors import ModelError

if TYPE_CHECKING:
    from relalgebra.model import Model

Columns = dict[str, list[float]]


def number_or_name(text: str) -> Decimal | str:
    if text in ("r", "t"):
        raise argparse.ArgumentTypeError("the names r and t are taken; choose another")
    return text if text.isidentifier() and text not in ("inf", "nan") else common.number(text)


def _probability(text: str) -> Decimal:
    value = common.number(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"r must be in [0, 1], not {text}")
    return value


def size(text: str) -> Any:
    value = number_or_name(text)
    return value if isinstance(value, str) else int(value) if value == int(value) else float(value)


def add_arguments(parser: argparse.ArgumentParser, part: str) -> None:
    """`part` is what fails: a switch or a node."""
    law = parser.add_mutually_exclusive_group()
    law.add_argument(
        "-r",
        type=_probability,
        nargs="+",
        action="extend",
        default=[],
        metavar="R",
        help=f"the reliability of a {part}, whatever the time",
    )
    law.add_argument(
        "--rate", type=number_or_name, help=f"the failure rate of a {part}: a number or a name"
    )
    common.add_time(parser)
    parser.add_argument("--mttf", action="store_true", help="also give the mean time to failure")
    parser.add_argument(
        "--formula", action="store_true", help="print the formula: in r, or with --rate in t"
    )
    parser.add_argument("--latex", action="store_true", help="print the formula as LaTeX")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the curve up to the last --time: .png, .svg or .pdf"
    )
    common.add_measure(parser, "reliability")
    common.add_json(parser)


def check_questions(args: argparse.Namespace, dormancy: Any = 1) -> None:
    names = [value for value in (args.size, args.rate, dormancy) if isinstance(value, str)]
    if len(set(names)) < len(names):
        raise ModelError(f"one name stands for two things: {', '.join(names)}")
    if names and (args.r or args.time or args.mttf or args.plot):
        raise ModelError(f"a name gives only --formula or --latex; put a number for {names[0]}")
    if not (args.r or args.time or args.mttf or args.formula or args.latex or args.plot):
        raise ModelError("nothing to compute; give -r R, --rate RATE --time T, or --formula")
    if args.rate is None and (args.time or args.mttf or args.plot):
        raise ModelError("--time, --mttf and --plot need --rate")
    if isinstance(args.rate, Decimal) and args.rate < 0:
        raise ModelError(f"--rate must be 0 or more, not {args.rate}")
    if args.measure != "reliability" and not (args.formula or args.latex or args.plot):
        raise ModelError("--measure chooses what --formula, --latex or --plot shows")
    if args.rate is None and args.measure not in ("reliability", "unreliability"):
        raise ModelError(f"the {args.measure} needs --rate")


def symbol_or_number(value: Any, **assumptions: bool) -> Any:
    import sympy as sp

    return sp.Symbol(value, positive=True, **assumptions) if isinstance(value, str) else value


def answer(args: argparse.Namespace, term: Any, note: str, dormancy: Any = 1) -> int:
    """Print what `args` asks about `term`, with a note on how far the term can be trusted."""
    import sympy as sp

    import relalgebra as ra
    from relalgebra.render.text import formula_text

    if args.rate is None:
        model = ra.Model(term, ra.Fixed(1 - sp.Symbol("r", positive=True)))
    else:
        law = ra.Exponential(symbol_or_number(args.rate), dormancy=symbol_or_number(dormancy))
        model = ra.Model(term, law)
    extras: dict[str, Any] = {}
    if args.formula or args.latex:
        show = ra.latex if args.latex else formula_text
        extras["formula"] = show(getattr(model, args.measure)())
    if args.mttf:
        extras["mttf"] = model.numeric().mttf()
    columns = {"time": args.time, **_values(model, args.time)} if args.time else {}
    if args.r:
        # At the time -log(r), a part of rate 1 works with probability r, and no digits are lost.
        times = [float(-r.ln()) for r in args.r]
        columns = {"r": [float(r) for r in args.r]}
        columns |= _values(ra.Model(term, ra.Exponential(1)), times)
    if args.plot:
        _plot(args, model, note)
    return report(args, columns, extras, note)


def _values(model: Model, times: list[float]) -> Columns:
    numeric = model.numeric()
    return {
        "unreliability": numeric.unreliability(times).tolist(),
        "reliability": numeric.reliability(times).tolist(),
    }


def _plot(args: argparse.Namespace, model: Model, note: str) -> None:
    from relalgebra.render import files
    from relalgebra.render.extras import require
    from relalgebra.render.plots import plot

    kind = files.format_of(args.plot, ("png", "svg", "pdf"))
    figure = require("matplotlib.figure").Figure(layout="constrained")
    axes = plot(model, max(args.time, default=None), args.measure, ax=figure.subplots())
    axes.set_title(f"{args.command} {args.connection}, N = {args.size}\n{note}", fontsize="medium")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=150)
    files.write(args.plot, picture.getvalue())


def report(args: argparse.Namespace, columns: Columns, extras: Mapping[str, Any], note: str) -> int:
    if args.json:
        common.print_json({**columns, **extras, "note": note})
        return 0
    if "formula" in extras:
        print(extras["formula"])
    if columns:
        common.print_table(columns)
    if "mttf" in extras:
        print(f"mttf  {common.cell(extras['mttf'])}")
    # A formula on its own stays fit to paste or pipe.
    print(note, file=sys.stdout if columns or "mttf" in extras else sys.stderr)
    return 0
