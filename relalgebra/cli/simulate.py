"""`relalgebra simulate`."""

import argparse

from relalgebra.cli import common
from relalgebra.engine.measures.table import SIMULATED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser, required=True, long_run=True)
    common.add_measure(parser, "unreliability", SIMULATED)
    common.add_sampling(parser, samples=100_000)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    model = common.load_model(args)
    estimates = [
        model.simulate(time, args.samples, args.seed, measure=args.measure) for time in args.time
    ]
    common.report_estimates(args, {"time": args.time}, args.measure, estimates)
    return 0
