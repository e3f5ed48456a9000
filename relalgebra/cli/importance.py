"""`relalgebra importance`."""

import argparse
from typing import Any

from relalgebra.cli import common
from relalgebra.engine.measures.table import SHARED_OUT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser, long_run=True)
    parser.add_argument("--measure", choices=SHARED_OUT, help="default: unavailability")
    parser.add_argument("--gates", action="store_true", help="list the named gates instead")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    model = common.load_model(args)
    args.measure = args.measure or "unavailability"
    default = None if args.time else common.default_time(model, args.measure)
    times = common.times_for(args, model, "importance") if default is None else [default]
    numeric = model.numeric()
    columns: dict[str, list[Any]] = {}
    for time in times:
        table = numeric.importance(time, args.measure)
        if args.gates:
            table = table.gates
        when = {"time": [time] * len(table)} if args.time or default else {}
        for heading, values in (when | table.columns()).items():
            columns.setdefault(heading, []).extend(values)
    common.report(args, columns)
    return 0
