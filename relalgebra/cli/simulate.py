"""`relalgebra simulate`."""

import argparse

from relalgebra.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser, required=True)
    common.add_sampling(parser, samples=100_000)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    model = common.load_model(args)
    estimates = [model.simulate(time, args.samples, args.seed) for time in args.time]
    columns = {
        "time": args.time,
        "unreliability": [estimate.value for estimate in estimates],
        "low": [estimate.low for estimate in estimates],
        "high": [estimate.high for estimate in estimates],
    }
    if args.json:
        common.print_json({**columns, "samples": args.samples})
    else:
        common.print_table(columns)
        print(f"simulated, {args.samples:,} samples; low to high is the 95 % interval")
    return 0
