"""`relalgebra report`."""

import argparse

from relalgebra.cli import common
from relalgebra.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser, long_run=True)
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="an .html file")


def run(args: argparse.Namespace) -> int:
    from relalgebra.formats.common import files
    from relalgebra.render.report import FORMATS, write_report

    if len(args.time) > 1:
        raise ModelError("a report takes one --time; `relalgebra analyze` takes several")
    files.format_of(args.output, FORMATS)
    common.check_output(args.output, filter(None, [args.file, *args.further, args.data]))
    changes = ", ".join(f"{name} = {value}" for name, value in args.set)
    write_report(common.load_model(args), args.output, next(iter(args.time), None), changes)
    return 0
