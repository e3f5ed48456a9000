"""`relalgebra analyze`."""

import argparse
from typing import Any

from relalgebra.cli import common
from relalgebra.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser)
    parser.add_argument("--mttf", action="store_true", help="also give the mean time to failure")
    parser.add_argument(
        "--quantile",
        type=common.number,
        nargs="+",
        action="extend",
        default=[],
        metavar="P",
        help="also give the time by which this share has failed; 0.1 is the B10 life",
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not (args.time or args.mttf or args.quantile):
        raise ModelError("nothing to compute; give --time T, --mttf or --quantile P")
    numeric = common.load_model(args).numeric()
    curves = {
        "time": args.time,
        "unreliability": numeric.unreliability(args.time).tolist(),
        "reliability": numeric.reliability(args.time).tolist(),
    }
    extras: dict[str, Any] = {"mttf": numeric.mttf()} if args.mttf else {}
    if args.quantile:
        extras["probability"] = [float(share) for share in args.quantile]
        extras["quantile"] = numeric.quantile(extras["probability"]).tolist()
    if args.json:
        common.print_json(curves | extras)
        return 0
    if args.time:
        common.print_table(curves)
    if args.quantile:
        common.print_table({name: extras[name] for name in ("probability", "quantile")})
    if args.mttf:
        print(f"mttf  {common.cell(extras['mttf'])}")
    return 0
