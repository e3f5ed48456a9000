"""`relalgebra convert`."""

import argparse

from relalgebra.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    parser.add_argument("output", metavar="OUTPUT", help="the file to write: .dft, .json or .xml")


def run(args: argparse.Namespace) -> int:
    from relalgebra.formats import save

    common.check_output(args.output, [args.file])
    save(common.load_model(args), args.output)
    return 0
