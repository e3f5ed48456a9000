"""`relalgebra uncertainty`."""

from __future__ import annotations

import argparse
import math
import re
import secrets
import warnings
from typing import TYPE_CHECKING, Any

from relalgebra.cli import common, figures
from relalgebra.engine.measures.table import MEASURES, TIMELESS
from relalgebra.errors import ModelError

if TYPE_CHECKING:
    from relalgebra.uncertainty import Uncertainty

_FAMILIES = {
    "lognormal": "MEAN,ERROR_FACTOR",
    "uniform": "LOW,HIGH",
    "loguniform": "LOW,HIGH",
    "normal": "MEAN,DEVIATION",
    "gamma": "SHAPE,SCALE",
    "beta": "ALPHA,BETA",
}
_SPELLED = ", ".join(f"{family}({arguments})" for family, arguments in _FAMILIES.items())
_SHARES = (0.05, 0.5, 0.95)
_BINS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    common.add_time(parser)
    parser.add_argument("--measure", choices=list(MEASURES), help="default: unreliability")
    common.add_list(
        parser,
        "--vary",
        _variation,
        metavar="'NAME=FAMILY(A,B)'",
        help=f"a parameter's distribution: {_SPELLED}",
    )
    common.add_sampling(parser, samples=10_000)
    common.add_list(
        parser, "--quantile", common.probability, metavar="P", help="default: 0.05 0.5 0.95"
    )
    parser.add_argument(
        "--histogram",
        type=common.count,
        nargs="?",
        const=_BINS,
        metavar="BINS",
        help=f"print a histogram instead; alone, of {_BINS} bins",
    )
    parser.add_argument("--log", action="store_true", help="bins of equal width in the logarithm")
    figures.add_output(parser, "the histogram")
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    args.measure = args.measure or ("failure_frequency" if args.initiators else "unreliability")
    if args.time and args.measure in TIMELESS:
        raise ModelError(f"the {args.measure} takes no --time")
    figure = figures.figure_for(args.output) if args.output else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*deviate counts as its mean")  # here it is drawn
        model = common.load_model(args, varied=[name for name, *_ in args.vary])
    measure = args.measure.replace("_", " ")
    if args.of_sequence and measure == common.probability_of(model):
        measure = "probability"
    times = [None] if args.measure in TIMELESS else common.times_for(args, model, measure)
    parameters = {name: _frozen(*distribution) for name, *distribution in args.vary}
    seed = secrets.randbits(63) if args.seed is None else args.seed  # the same draws at each time
    results = [
        model.uncertainty(args.measure, time, parameters, samples=args.samples, seed=seed)
        for time in times
    ]
    bins = _BINS if args.histogram is None else args.histogram
    if figure is not None:
        axes = figure.subplots()
        for result in results:
            axes.stairs(
                *result.histogram(bins, log=args.log), label=result.measure, fill=True, alpha=0.6
            )
        axes.set(
            xlabel=measure,
            ylabel="samples",
            xscale="log" if args.log else "linear",
        )
        axes.legend()
        figures.save(figure, args.output)
    columns: dict[str, list[Any]] = {}
    for time, result in zip(times, results, strict=True):
        rows = _summary(result, args) if args.histogram is None else _bins(result, bins, args.log)
        when = {"time": [time] * len(next(iter(rows.values())))} if args.time else {}
        for heading, values in (when | rows).items():
            columns.setdefault(heading, []).extend(values)
    note = f"the {measure}, over {args.samples:,} samples of the parameters"
    common.report(args, columns, samples=args.samples, note=note)
    return 0


def _summary(result: Uncertainty, args: argparse.Namespace) -> dict[str, list[Any]]:
    values = {"mean": result.mean, "standard_error": result.standard_error, "std": result.std}
    for share in map(float, args.quantile or _SHARES):
        values[f"{100 * share:g}%"] = float(result.quantile(share))
    return {heading: [float(f"{value:.6g}")] for heading, value in values.items()}


def _bins(result: Uncertainty, bins: int, log: bool) -> dict[str, list[Any]]:
    counts, edges = result.histogram(bins, log=log)
    return {"from": edges[:-1].tolist(), "to": edges[1:].tolist(), "count": counts.tolist()}


def _variation(text: str) -> tuple[str, str, float, float]:
    match = re.fullmatch(r"\s*([^=]+?)\s*=\s*(\w+)\s*\(([^,]*),([^,]*)\)\s*", text)
    if not match or match[2] not in _FAMILIES:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME= and then one of {_SPELLED}")
    family, first, second = match[2], float(common.number(match[3])), float(common.number(match[4]))
    rule, holds = {
        "lognormal": ("a mean above 0 and an error factor above 1", first > 0 and second > 1),
        "uniform": ("LOW below HIGH", first < second),
        "loguniform": ("LOW above 0 and below HIGH", 0 < first < second),
        "normal": ("a deviation above 0", second > 0),
    }.get(family, ("two numbers above 0", min(first, second) > 0))
    if not holds:
        raise argparse.ArgumentTypeError(f"{text!r}: {family} takes {rule}")
    return match[1], family, first, second


def _frozen(family: str, first: float, second: float) -> Any:
    from scipy import stats

    if family == "lognormal":  # the error factor is the 95 % quantile over the median
        sigma = math.log(second) / stats.norm.ppf(0.95)
        return stats.lognorm(sigma, scale=first * math.exp(-(sigma**2) / 2))
    if family == "uniform":
        return stats.uniform(first, second - first)
    if family == "gamma":
        return stats.gamma(first, scale=second)
    return {"loguniform": stats.loguniform, "normal": stats.norm, "beta": stats.beta}[family](
        first, second
    )
