"""The `relalgebra` command.

A command is a module with `add_arguments(parser)` and `run(args) -> int`. Such a module imports
nothing heavy at its top, so that `--help` answers at once.
"""

import argparse
import gc
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from relalgebra import __version__
from relalgebra._utils import gc_pause
from relalgebra.cli.common import check_csv, own_warnings
from relalgebra.errors import RelalgebraError, RelalgebraWarning

COMMANDS = {
    "analyze": "unreliability, reliability and MTTF of a model file",
    "formula": "the exact formula of a model file, as text or LaTeX",
    "simulate": "a Monte Carlo estimate of the unreliability",
    "uncertainty": "how the uncertainty of parameters carries over to a measure",
    "importance": "how much each event matters",
    "cutsets": "minimal cut sets, path sets or cut sequences",
    "equiv": "prove two model files equivalent, or one on the safe side; or refute it",
    "diff": "what has changed between two model files, and what that does to the result",
    "convert": "write a model file in another format",
    "draw": "a diagram of a model file",
    "plot": "curves of one or more model files",
    "report": "inputs and results as one HTML page",
    "sen": "shuffle-exchange networks",
    "torus": "torus networks",
    "datacenter": "compare data-centre topologies",
}
_NETWORKS = ("sen", "torus", "datacenter")
TROUBLE = 2  # as for diff, whose 1 means "they differ"
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(TROUBLE, f"relalgebra: error: {message} (see {self.prog} --help)\n")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="relalgebra", description="Formulas and numbers for fault trees and block diagrams."
    )
    parser.add_argument("--version", action="version", version=f"relalgebra {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = import_module(f"relalgebra.cli.{'networks.' * (name in _NETWORKS)}{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _write_utf8() -> None:
    """Files and pipes get UTF-8 whatever the locale. A console keeps its own encoding."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _load_for_good() -> None:
    """Import what reads and solves a model, out of the garbage collector's sight.

    Searching SymPy for garbage, as it loads and again at exit, is a third of a short run.
    """
    with gc_pause.paused():
        import_module("relalgebra.formats")
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    owns_process = argv is None
    argv = sys.argv[1:] if argv is None else argv
    _write_utf8()
    args = _parser(argv).parse_args(argv)
    with own_warnings(lambda text: print(f"relalgebra: warning: {text}", file=sys.stderr)):
        warnings.simplefilter("default", RelalgebraWarning)
        try:
            check_csv(args)
            if owns_process and args.command not in _NETWORKS:
                _load_for_good()
            return args.run(args)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (RelalgebraError, OSError) as error:
            print(f"relalgebra: error: {error}", file=sys.stderr)
            return TROUBLE
        except KeyboardInterrupt:
            print("relalgebra: interrupted", file=sys.stderr, flush=True)
            if owns_process and threading.active_count() > 1:
                # A step of a decision diagram cannot be stopped, and a normal exit waits for it.
                with suppress(OSError):
                    sys.stdout.flush()
                os._exit(INTERRUPTED)
            return INTERRUPTED
