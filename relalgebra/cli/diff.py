"""`relalgebra diff`: exits with 0 if nothing has changed, 1 if something has, and 2 on trouble."""

from __future__ import annotations

import argparse

from relalgebra.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", metavar="A", help="the old model file")
    parser.add_argument("right", metavar="B", help="the new one, in any format")
    common.add_model_options(parser)
    common.add_time(parser)
    parser.add_argument(
        "--timeout", type=common.number, default=60, metavar="SECONDS", help="default: 60"
    )
    common.add_json(parser, tables=False)
    parser.epilog = "Exit status: 0 if there are no changes, 1 if there are, 2 on an error."


def run(args: argparse.Namespace) -> int:
    from relalgebra.comparison.difference import diff

    old, new = common.load_models(args, [args.left, args.right])
    difference = diff(old, new, args.time or None, timeout=float(args.timeout))
    if args.json:
        result = {
            "changes": [change._asdict() for change in difference],
            "same_structure": difference.same_structure,
            "structure": difference.structure,
        }
        common.print_json(result | ({"effect": difference.effect} if args.time else {}))
    else:
        print(difference)
    return 1 if difference else 0
