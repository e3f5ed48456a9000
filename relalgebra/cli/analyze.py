"""`relalgebra analyze`."""

from __future__ import annotations

import argparse
from math import inf
from typing import TYPE_CHECKING

from relalgebra._utils.progress import OutOfTime, time_limit
from relalgebra.cli import batch, common
from relalgebra.errors import ModelError, RelalgebraError

if TYPE_CHECKING:
    from relalgebra.model import Model
    from relalgebra.numeric import Numeric
    from relalgebra.safety import Function

_UNASKED_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser, several=True)
    common.add_time(parser, long_run=True)
    common.add_mttf(parser)
    common.add_list(
        parser,
        "--quantile",
        common.probability,
        metavar="P",
        help="also give the time by which this share has failed; 0.1 is the B10 life",
    )
    parser.add_argument(
        "--bounds",
        type=common.number,
        nargs="?",
        const=60,
        metavar="SECONDS",
        help="give certain bounds on the unreliability of a model that is too large to solve, "
        "after at most so long for each time; default: 60",
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    return batch.run(args, answer)


def answer(args: argparse.Namespace, model: Model) -> batch.Answer:
    """The tables and the single values of one model."""
    if model._details.get("sequence") == "frequency":
        return _frequency(args, model)
    if args.bounds is not None:
        return _bounds(args, model)
    if "safety" in model._details and not (args.time or args.mttf or args.quantile):
        from relalgebra.safety.function import function_of

        if function := function_of(model):
            return _of_safety_function(function)
    repairable = model._system.repairable
    if not (args.time or args.mttf or args.quantile or repairable):
        if not common.is_constant(model):
            raise ModelError("nothing to compute; give --time T, --mttf or --quantile P")
        return [common.curves(model.numeric(), [0.0])], {}
    numeric = model.numeric()
    single: dict[str, float | str] = {}
    if repairable:
        table, single["note"] = _with_repair(args, numeric)
    else:
        table = {"time": args.time, **common.curves(numeric, args.time)}
    tables = [table]
    if args.quantile:
        shares = [float(share) for share in args.quantile]
        tables.append({"probability": shares, "quantile": common.floats(numeric.quantile(shares))})
    return tables, ({"mttf": numeric.mttf()} if args.mttf else {}) | single


def _frequency(args: argparse.Namespace, model: Model) -> batch.Answer:
    """Of a sequence with its initiating events."""
    from sympy import oo

    if args.mttf or args.quantile or args.bounds is not None:
        raise ModelError("with its initiating events, a sequence has a frequency; give only --time")
    times = args.time
    if not times:
        lasting = (law for law in model._system.laws.values() if law.repair is not oo)
        is_restored = model.maintenance or any(law._is_restored for law in lasting)
        times = [inf] if is_restored else common.times_for(args, model, "failure frequency")
    when = {"time": times} if args.time or times == [inf] else {}
    return [when | {"frequency": common.floats(model.numeric().failure_frequency(times))}], {}


def _of_safety_function(function: Function) -> batch.Answer:
    low, high = function.sil("low"), function.sil("high")  # which refuse a symbol without a value
    results = {
        "mission": [float(function.mission)],
        "pfd": [function.pfd()],
        "sil_low_demand": [low],
        "pfh": [function.pfh()],
        "sil_high_demand": [high],
    }
    of_pfd, of_pfh = function.shares("pfd"), function.shares("pfh")
    shares = {
        "group": list(of_pfd),
        "share_of_pfd": list(of_pfd.values()),
        "share_of_pfh": list(of_pfh.values()),
    }
    note = "a SIL band covers the probability only, not the architectural constraints"
    return [results, shares], {"note": note}


def _with_repair(args: argparse.Namespace, numeric: Numeric) -> tuple[dict[str, list[float]], str]:
    """The table and its note. What comes unasked is left out if it is refused or takes long."""
    times = args.time or [inf]
    table = {"time": times, "unavailability": common.floats(numeric.unavailability(times))}
    measures = ["mean_unavailability", "failure_frequency"]
    notes = ["the time inf is the long run; give --time T for a mission"]
    if args.time:
        measures += ["unreliability", "reliability"]
        notes = ["unreliability counts to the first outage"]
    for measure in measures:
        if measure == "reliability" and "unreliability" not in table:
            break
        try:
            with time_limit(inf if args.mttf or args.quantile else _UNASKED_SECONDS):
                table[measure] = common.floats(getattr(numeric, measure)(times))
        except RelalgebraError as error:
            notes.append(f"{measure} is left out: {error}")
        except OutOfTime:
            notes.append(
                f"{measure} is left out, as it takes over {_UNASKED_SECONDS} s; "
                f"model.numeric().{measure}(t) in Python waits for it"
            )
    return table, "\n".join(notes)


def _bounds(args: argparse.Namespace, model: Model) -> batch.Answer:
    if args.mttf or args.quantile or not (args.time or common.is_constant(model)):
        raise ModelError("--bounds is for the unreliability; give --time T, and no other measure")
    numeric = model.numeric()
    low, high = zip(*(numeric.bounds(t, float(args.bounds)) for t in args.time or [0]), strict=True)
    table = {"time": args.time} if args.time else {}
    note = "bounds: the unreliability is certain to lie between low and high"
    return [table | {"low": list(low), "high": list(high)}], {"note": note}
