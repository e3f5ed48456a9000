"""`relalgebra analyze`."""

import argparse

from relalgebra.cli import common
from relalgebra.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser)
    common.add_mttf(parser)
    common.add_list(
        parser,
        "--quantile",
        common.probability,
        metavar="P",
        help="also give the time by which this share has failed; 0.1 is the B10 life",
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if not (args.time or args.mttf or args.quantile):
        raise ModelError("nothing to compute; give --time T, --mttf or --quantile P")
    numeric = common.load_model(args).numeric()
    tables = [{"time": args.time, **common.curves(numeric, args.time)}]
    if args.quantile:
        shares = [float(share) for share in args.quantile]
        tables.append({"probability": shares, "quantile": numeric.quantile(shares).tolist()})
    common.report(args, *tables, **({"mttf": numeric.mttf()} if args.mttf else {}))
    return 0
