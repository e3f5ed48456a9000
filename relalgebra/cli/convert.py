"""`relalgebra convert`."""

import argparse
import os

from relalgebra.cli import common
from relalgebra.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    parser.add_argument("output", metavar="OUTPUT", help="the file to write: .dft, .json or .xml")


def run(args: argparse.Namespace) -> int:
    from relalgebra.formats import save

    if all(map(os.path.exists, (args.file, args.output))) and os.path.samefile(
        args.file, args.output
    ):
        raise ModelError(
            f"{args.output} is the input, whose comments and unused gates would be lost; "
            "write to another file"
        )
    save(common.load_model(args), args.output)
    return 0
