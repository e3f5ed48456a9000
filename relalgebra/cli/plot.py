"""`relalgebra plot`."""

from __future__ import annotations

import argparse
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from relalgebra.cli import common, figures
from relalgebra.engine.measures.table import CURVES
from relalgebra.errors import ModelError

if TYPE_CHECKING:
    from relalgebra.model import Model

_SIMULATED_TIMES = 8


def _sweep(text: str) -> tuple[str, list[Decimal]]:
    name, equals, values = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE,VALUE,..., not {text!r}")
    return name.strip(), [common.number(value) for value in values.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="the model files, a curve each")
    common.add_model_options(parser)
    figures.add_output(parser, "the curves", required=True)
    common.add_time(parser)
    common.add_measure(parser, "unreliability", CURVES)
    parser.add_argument(
        "--vary",
        type=_sweep,
        action="append",
        default=[],
        metavar="NAME=VALUE,VALUE",
        help="a curve for each value of a parameter",
    )
    figures.add_log(parser)
    parser.add_argument(
        "--simulate", action="store_true", help="add Monte Carlo estimates with their intervals"
    )
    common.add_sampling(parser, samples=10_000)
    parser.epilog = "One --time is the end of the axis, two are its ends, more are the points."


def run(args: argparse.Namespace) -> int:
    from relalgebra.render.plots import plot

    if args.simulate and (args.vary or not args.measure.endswith("ability")):
        raise ModelError("--simulate gives probabilities, not rates, and goes without --vary")
    if twice := dict(args.set).keys() & dict(args.vary).keys():
        raise ModelError(f"{min(twice)} is given with both --set and --vary")
    figure = figures.figure_for(args.output)
    models = dict(
        zip(args.files, common.load_models(args, args.files, dict(args.vary)), strict=True)
    )
    options: dict[str, Any] = {"measure": args.measure, "log": args.log, "ax": figure.subplots()}
    axes = plot(models, _times(args), values=dict(args.vary), **options)
    if args.simulate:
        times: Any = axes.lines[0].get_xdata()
        times = times[:: -max(1, len(times) // _SIMULATED_TIMES)][:_SIMULATED_TIMES]
        estimates = {f"{path}, simulated": _simulated(x, times, args) for path, x in models.items()}
        axes.set_prop_cycle(None)  # each model's estimates take the colour of its curve
        plot(estimates, **options)
    figures.save(figure, args.output)
    return 0


def _times(args: argparse.Namespace) -> Any:
    import numpy as np

    from relalgebra.render.plots import POINTS

    if len(args.time) != 2:
        return args.time[0] if len(args.time) == 1 else args.time or None
    first, last = sorted(args.time)
    if "x" not in (args.log or ""):
        return np.linspace(first, last, POINTS)
    return np.geomspace(first, last, POINTS) if first else last


def _simulated(model: Model, times: Any, args: argparse.Namespace) -> dict[float, Any]:
    simulate = partial(model.simulate, samples=args.samples, seed=args.seed, measure=args.measure)
    return {time: simulate(time) for time in times.tolist()}
