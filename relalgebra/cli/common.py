"""The flags and the output style that all commands share."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from relalgebra._utils.tables import cell, table_csv, table_text
from relalgebra.errors import Advice, ModelError, RelalgebraWarning

if TYPE_CHECKING:
    from relalgebra._utils.arrays import Floats
    from relalgebra.estimate import Estimate
    from relalgebra.formats.loading import Contents
    from relalgebra.model import Model
    from relalgebra.numeric import Numeric

COMPLEMENTS = ("reliability", "availability")
_STDOUT = "-"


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


def probability(text: str) -> Decimal:
    value = number(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not in [0, 1]")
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


def count(text: str) -> int:
    value = number(text)
    if value < 0 or value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def add_list(
    parser: argparse._ActionsContainer, flag: str, read: Callable[[str], Any], **options: Any
) -> None:
    """A flag that takes several values, and may be repeated."""

    def item(text: str) -> Any:
        try:
            return read(text)
        except argparse.ArgumentTypeError as error:
            if os.path.isfile(text) or text.startswith("example:"):
                raise argparse.ArgumentTypeError(f"{error}; name files before {flag}") from None
            raise

    parser.add_argument(flag, type=item, nargs="+", action="extend", default=[], **options)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """`--top`, `--with`, `--data` and `--set`, for `load_model`."""
    parser.add_argument("--top", metavar="GATE", help="the gate or sequence to take as top event")
    initiators = "take a sequence with its initiating events, for how often it happens"
    parser.add_argument("--initiators", action="store_true", help=initiators)
    further = "a further Open-PSA file of the model"
    parser.add_argument(
        "--with", dest="further", action="append", default=[], metavar="FILE", help=further
    )
    parser.add_argument("--data", metavar="FILE", help="laws of events, in a CSV or Excel table")
    unit = "the model's unit of time, such as hours, to which --data is converted"
    parser.add_argument("--time-unit", metavar="UNIT", help=unit)
    add_list(parser, "--set", _setting, metavar="NAME=VALUE", help="give a parameter a value")


def add_model(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """`FILE` with its options."""
    kinds = "a .toml, Galileo .dft, Storm .json or Open-PSA .xml file, or such as example:pumps"
    parser.add_argument("file", metavar="FILE", nargs="+" if several else None, help=kinds)
    add_model_options(parser)


def time_or_long_run(text: str) -> float:
    return math.inf if text.lower() in ("inf", "oo") else _time(text)


def add_time(
    parser: argparse.ArgumentParser,
    unit: str = "the unit of the rates",
    *,
    required: bool = False,
    long_run: bool = False,
) -> None:
    time = time_or_long_run if long_run else _time
    described = f"mission times, in {unit}" + "; inf is the long run" * long_run
    add_list(parser, "--time", time, required=required, metavar="T", help=described)


def add_mttf(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mttf", action="store_true", help="also give the mean time to failure")


def add_measure(parser: argparse.ArgumentParser, default: str, choices: Sequence[str]) -> None:
    parser.add_argument("--measure", choices=choices, default=default, help=f"default: {default}")


def add_sampling(parser: argparse.ArgumentParser, samples: int) -> None:
    parser.add_argument(
        "--samples", type=count, default=samples, metavar="N", help=f"default: {samples}"
    )
    parser.add_argument("--seed", type=count, metavar="N", help="makes the result repeatable")


def add_json(parser: argparse.ArgumentParser, *, tables: bool = True) -> None:
    """`--json`, and `--csv` for a command that prints tables."""
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(csv=None)
    if tables:
        add_csv(parser)


def add_csv(parser: argparse.ArgumentParser, *, any_file: bool = False) -> None:
    def path(text: str) -> str:
        # Otherwise `--csv a.dft b.dft` would overwrite a model.
        if not (any_file or text == _STDOUT or text.lower().endswith(".csv")):
            raise argparse.ArgumentTypeError(f"{text!r} is no .csv file; name models before --csv")
        return text

    described = "print the table as CSV; with FILE, also write it there"
    parser.add_argument(
        "--csv", type=path, nargs="?", const=_STDOUT, metavar="FILE", help=described
    )


def write_csv(args: argparse.Namespace, *tables: Mapping[str, Sequence[Any]]) -> bool:
    """Do what `--csv` asks, if anything. True if that has taken the place of the usual output."""
    if args.csv is None:
        return False
    if not tables:
        raise ModelError("--csv needs a table, and this answer has none; give --time T")
    if args.csv == _STDOUT:
        print(table_csv(*tables), end="")
        return True
    from relalgebra.formats.common.files import write

    write(args.csv, table_csv(*tables).encode(errors="replace"))
    return False


def check_csv(args: argparse.Namespace) -> None:
    """Refuse, before any work, a `--csv` that cannot be served."""
    if getattr(args, "csv", None) == _STDOUT and args.json:
        raise ModelError("give --csv or --json, not both; or give --csv a FILE")
    if getattr(args, "csv", None) not in (None, _STDOUT):
        check_output(args.csv, filter(None, [getattr(args, "data", None)]))


def contents_of(
    args: argparse.Namespace, paths: Iterable[str], varied: Iterable[str] = ()
) -> Contents:
    """The files of one model. Those of their parameters that are `varied` become symbols."""
    from relalgebra.algebra.symbols import Named
    from relalgebra.formats.loading import Contents

    values, symbols = dict(args.set), {name: Named(name, real=True) for name in varied}
    contents = Contents([*paths, *args.further], args.data, args.time_unit, symbols | values)
    contents.unset = {name: contents.unset[name] for name in values if name in contents.unset}
    return contents


def load_model(args: argparse.Namespace, varied: Iterable[str] = ()) -> Model:
    """The model in `args.file`, with `--top`, `--with`, `--data` and `--set` applied."""
    return top_model(args, contents_of(args, [args.file], varied))


def top_model(args: argparse.Namespace, contents: Contents) -> Model:
    model = contents.with_all_set(contents.model(args.top, args.initiators))
    args.of_sequence = "sequence" in model._details
    if args.initiators and getattr(args, "measure", "") is None:
        args.measure = "failure_frequency"
    return model


def load_models(
    args: argparse.Namespace, paths: Iterable[str], varied: Collection[str] = ()
) -> list[Model]:
    """`load_model` for several files. A parameter given with `--set` need only be in one."""
    known: set[str] = set()
    files = [contents_of(args, [path], varied) for path in paths]
    models = [
        with_own_settings(each, each.model(args.top, args.initiators), known) for each in files
    ]
    check_settings(args, known)
    return models


def with_own_settings(contents: Contents, model: Model, known: set[str]) -> Model:
    """Put in those values of `--set` that the model has a use for, and note its parameters."""
    own = {symbol.name for symbol in model.parameters}
    known |= own | contents.defined
    values = {name: value for name, value in contents.unset.items() if name in own}
    return model.subs(values) if values else model


def check_settings(args: argparse.Namespace, known: set[str]) -> None:
    from relalgebra.formats.loading import unknown_parameter

    for name in sorted(dict(args.set).keys() - known):
        raise unknown_parameter(name, known)


def probability_of(model: Model) -> str:
    """The measure that is the probability of a sequence."""
    return "unavailability" if model._system.repairable else "unreliability"


def is_constant(model: Model, initiators: bool = False) -> bool:
    """Whether the probabilities, but for those of `initiators`, do not change with time."""
    from sympy import oo

    from relalgebra.algebra.symbols import ALWAYS, NEVER
    from relalgebra.algebra.terms import inputs_of, walk
    from relalgebra.laws import Exponential, Fixed

    leaves = (leaf for term in walk(*model._structure.roots) for leaf in inputs_of(term))
    if model.maintenance or any(x.is_number and x not in (ALWAYS, NEVER) for x in leaves):
        return False
    laws = list(model._system.laws.values())  # with those of the events that a chain drives
    if initiators:  # only a constant rate gives a constant frequency
        laws = [law for law in laws if not (isinstance(law, Exponential) and law.repair is oo)]
    return all(isinstance(law, Fixed) and not law.repair for law in laws)


def times_for(args: argparse.Namespace, model: Model, what: str) -> list[float]:
    """Those of `--time`; where nothing depends on it, any one will do."""
    if not (args.time or is_constant(model, what == "failure frequency")):
        raise ModelError(f"the {what} of this model depends on the time; give --time T")
    return args.time or [0.0]


def default_time(model: Model, measure: str) -> float | None:
    """For a mean or a frequency under repair: a safety function's mission, or the long run."""
    if measure in ("unavailability", "unreliability") or not model._system.repairable:
        return 0.0 if is_constant(model) else None
    if (function := model._details.get("safety")) is None:
        return math.inf
    return float(function.mission) if function.mission.is_number else None


def check_output(path: str, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work, a file that has no folder or would replace one of the `inputs`."""
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise ModelError(f"{path}: its folder does not exist")
    existing = filter(os.path.exists, inputs)
    if os.path.exists(path) and any(os.path.samefile(path, other) for other in existing):
        raise ModelError(f"{path}: this is the input, which would be lost; write to another file")


@contextmanager
def own_warnings(show: Callable[[str], object]) -> Iterator[None]:
    """Pass this package's warnings to `show`. Those of other libraries print as they would."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def sort(message: Warning | str, category: type[Warning], *details: Any) -> None:
            if issubclass(category, RelalgebraWarning | Advice):
                show(str(message))
            else:
                usual(message, category, *details)

        warnings.showwarning = sort  # type: ignore[assignment]
        yield


def report(args: argparse.Namespace, *tables: Mapping[str, Sequence[Any]], **single: Any) -> None:
    """Print an answer: as text, with `--json` as one object, or with `--csv` as one table.

    Of the `single` values, text shows `formula`, `mttf` and the `note` on how exact the answer is.
    """
    filled = [table for table in tables if any(table.values())]
    mean = [{"mttf": [single["mttf"]]}] if "mttf" in single else []
    if write_csv(args, *filled, *mean):
        for aside in ("formula", "note"):
            if aside in single:
                print(single[aside], file=sys.stderr)
        return
    if args.json:
        print_json({head: column for table in tables for head, column in table.items()} | single)
        return
    if "formula" in single:
        print(single["formula"])
    for table in filled:
        print_table(_of_sequence(table) if getattr(args, "of_sequence", False) else table)
    if "mttf" in single:
        print(f"mttf  {cell(single['mttf'])}")
    if "note" in single:
        # A formula on its own stays fit to paste or pipe.
        print(single["note"], file=sys.stdout if filled or "mttf" in single else sys.stderr)


def _of_sequence(table: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """A sequence has a probability, and it is no system that could be reliable."""
    value = "unavailability" if "unavailability" in table else "unreliability"
    kept = [heading for heading in table if heading not in COMPLEMENTS or value not in table]
    return {"probability" if heading == value else heading: table[heading] for heading in kept}


def report_estimates(
    args: argparse.Namespace,
    points: Mapping[str, Sequence[float]],
    measure: str,
    estimates: Sequence[Estimate],
) -> None:
    columns = {
        **points,
        measure: [estimate.value for estimate in estimates],
        "low": [estimate.low for estimate in estimates],
        "high": [estimate.high for estimate in estimates],
    }
    note = f"simulated, {args.samples:,} samples; low to high is the 95 % interval"
    samples = max(estimate.samples for estimate in estimates)
    if not samples:
        note = "exact: no stratum needed sampling; low to high allows for rounding"
    elif not all(estimate.samples for estimate in estimates):
        note += ", but rows in which they agree needed no sampling, and are exact"
    report(args, columns, samples=samples, note=note)


def floats(values: Floats) -> list[float]:
    import numpy as np

    return np.ravel(values).tolist()


def curves(numeric: Numeric, times: Sequence[float]) -> dict[str, list[float]]:
    return {
        "unreliability": floats(numeric.unreliability(times)),
        "reliability": floats(numeric.reliability(times)),
    }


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
