"""`relalgebra convert`."""

import argparse

from relalgebra.cli import common
from relalgebra.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help="the file to write: .toml, .dft, .json or .xml"
    )


def run(args: argparse.Namespace) -> int:
    from relalgebra.formats import save
    from relalgebra.formats.loading import is_data

    common.check_output(args.output, [args.file, *args.further])
    if is_data(args.output):
        raise ModelError(
            f"{args.output}: this file holds a model's data, which would be lost; "
            "to read it as part of the model, write --with before it"
        )
    save(common.load_model(args), args.output)
    return 0
