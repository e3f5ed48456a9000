"""`relalgebra equiv`: exits with 0 if its claim is proved, 1 if refuted, and 2 on trouble."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from relalgebra.cli import common
from relalgebra.errors import ModelError

if TYPE_CHECKING:
    from relalgebra.algebra.prover.verdict import Verdict

_SHOWN = 10  # changes of the data


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", metavar="A", help="a model file")
    parser.add_argument("right", metavar="B", help="another, in any format")
    common.add_model_options(parser)
    parser.add_argument(
        "--by",
        choices=("structure", "distribution"),
        default="structure",
        help="the same failure time for all event times (the default), or the same probabilities",
    )
    parser.add_argument(
        "--outlives", action="store_true", help="prove instead that A never fails before B"
    )
    parser.add_argument(
        "--distinct", action="store_true", help="assume that no two events fail at the same time"
    )
    parser.add_argument(
        "--timeout", type=common.number, default=60, metavar="SECONDS", help="default: 60"
    )
    common.add_json(parser, tables=False)
    parser.epilog = "Exit status: 0 if proved, 1 if refuted, 2 if undecided or on an error."


def run(args: argparse.Namespace) -> int:
    from relalgebra.algebra.prover.equivalence import outlives
    from relalgebra.comparison.changes import data_changes
    from relalgebra.comparison.difference import change_lines
    from relalgebra.comparison.equivalence import equivalent

    if args.outlives and args.by != "structure":
        raise ModelError("--outlives compares structures; leave out --by distribution")
    left, right = common.load_models(args, [args.left, args.right])
    timeout = float(args.timeout)
    if args.outlives:
        verdict = outlives(left, right, args.distinct, timeout=timeout)
    else:
        verdict = equivalent(left, right, args.distinct, by=args.by, timeout=timeout)
    data = data_changes(left, right) if args.by == "structure" else []
    if args.json:
        claim = {"outlives" if args.outlives else "equivalent": bool(verdict)}
        if args.by == "distribution":
            common.print_json(claim | {"by": args.by} | verdict._facts())
        else:
            changed = {"data_differ": bool(data), "changes": [each._asdict() for each in data]}
            common.print_json(claim | verdict._facts() | changed)
        return 0 if verdict else 1
    print(_text(verdict))
    if verdict and data:
        lines = change_lines(data, _SHOWN)
        more = [f"and {len(lines) - _SHOWN:,} more; see relalgebra diff"] * (len(lines) > _SHOWN)
        print("but the data differ, and so may the results:", *lines[:_SHOWN], *more, sep="\n  ")
    return 0 if verdict else 1


def _text(verdict: Verdict) -> str:
    text = str(verdict).replace('with by="distribution"', "with --by distribution")
    return text if verdict else f"{verdict._heading.lower()}\n{text}"
