"""The flags and the output style that all commands share."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from relalgebra.tables import cell as cell
from relalgebra.tables import table_text

if TYPE_CHECKING:
    from relalgebra.model import Model

MEASURES = ("unreliability", "reliability", "density", "hazard", "mttf")


def number(text: str) -> Decimal:
    """A finite number as it was typed."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        hint = "; write a decimal point, not a comma" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a number{hint}") from None
    if not value.is_finite() or abs(value.adjusted()) > 300:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number between 1e-300 and 1e300 in size"
        )
    return value


def _time(text: str) -> float:
    value = float(number(text))
    if value < 0:
        raise argparse.ArgumentTypeError(f"a time cannot be negative: {text}")
    return value


def _setting(text: str) -> tuple[str, Decimal]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), number(value)


def _count(text: str) -> int:
    value = number(text)
    if value < 0 or value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """`--top` and `--set`, for `load_model`."""
    parser.add_argument("--top", metavar="GATE", help="the gate to take as the top event")
    parser.add_argument(
        "--set",
        type=_setting,
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter a value",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    """`FILE` with its options."""
    parser.add_argument("file", metavar="FILE", help="Galileo .dft, Storm .json or Open-PSA .xml")
    add_model_options(parser)


def add_time(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    parser.add_argument(
        "--time",
        type=_time,
        nargs="+",
        action="extend",
        default=[],
        required=required,
        metavar="T",
        help="mission times, in the unit of the model's rates",
    )


def add_measure(
    parser: argparse.ArgumentParser, default: str, choices: Sequence[str] = MEASURES
) -> None:
    parser.add_argument("--measure", choices=choices, default=default, help=f"default: {default}")


def add_sampling(parser: argparse.ArgumentParser, samples: int) -> None:
    parser.add_argument(
        "--samples", type=_count, default=samples, metavar="N", help=f"default: {samples}"
    )
    parser.add_argument("--seed", type=_count, metavar="N", help="makes the result repeatable")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def load_model(args: argparse.Namespace, path: str | None = None) -> Model:
    """The model in `path`, by default `args.file`, with `--top` and `--set` applied."""
    from relalgebra.formats import load

    model = load(path or args.file, top=args.top)
    return model.subs(dict(args.set)) if args.set else model


def print_table(columns: Mapping[str, Sequence[Any]]) -> None:
    """Aligned columns under their headings; numbers to 12 significant digits."""
    print(table_text(columns))


def print_json(result: Mapping[str, Any]) -> None:
    """One object of strict JSON, in which an infinite number is the string "inf"."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(result)))
