"""`relalgebra importance`."""

import argparse
from typing import Any

from relalgebra.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser, long_run=True)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    model = common.load_model(args)
    times, numeric = common.times_for(args, model, "importance"), model.numeric()
    columns: dict[str, list[Any]] = {}
    for time in times:
        table = numeric.importance(time)
        when = {"time": [time] * len(table)} if args.time else {}
        for heading, values in (when | table.columns()).items():
            columns.setdefault(heading, []).extend(values)
    common.report(args, columns)
    return 0
