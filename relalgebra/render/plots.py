"""`ra.plot`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import inf, prod
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Times
from relalgebra._utils.extras import require
from relalgebra._utils.types import Key
from relalgebra.algebra.printing.names import printable
from relalgebra.engine.measures.table import CURVES, MEASURES
from relalgebra.errors import LimitError, ModelError, did_you_mean, warn
from relalgebra.estimate import Estimate
from relalgebra.model import Model
from relalgebra.numeric import Numeric
from relalgebra.render import legends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CURVES = 100
POINTS = 201
_DECADES = 4  # of time, on a logarithmic axis
_MEAN_U = r"\bar{U}"
_DASHES = ("-", "--", "-.", ":")

Points = dict[float, Estimate]
Plotted = Model | Numeric | Mapping[float, Estimate]
Series = list[tuple[str, Numeric | Points]]


def plot(
    models: Plotted | Sequence[Plotted] | Mapping[str, Plotted],
    t: Times | None = None,
    measure: str = "unreliability",
    *,
    values: Mapping[Key, Times] | None = None,
    log: bool | str = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure over time.

    Parameters
    ----------
    models : Model, list, or mapping from label to Model
        In the place of a model may stand its `numeric(...)`, or a mapping from time to `Estimate`,
        which is drawn as it is, with error bars.
    t : float or array, optional
        The times, or the last of them. By default the curves run until they are nearly level.
    measure : str, default "unreliability"
        Any measure of `numeric()` that takes a time, but for the residual life.
    values : mapping, optional
        For a parameter a number, or a list with a curve for each. More than ten values of one
        parameter get a colour bar, and any other long legend stands beside the axes.
    log : "x", "y", "xy" or bool, default False
        The logarithmic axes; True is "y".
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    RelalgebraError
        If Matplotlib is missing, a parameter has no value, or there are over 100 curves.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = ra.plot(ra.Model(A, ra.Exponential(1)), 5, "reliability", ax=Figure().subplots())
    >>> ax.get_ylabel()
    'reliability $R(t)$'
    """
    if not isinstance(measure, str) or measure not in CURVES:
        hint = did_you_mean(str(measure), CURVES)
        raise ModelError(f"a curve shows one of {', '.join(CURVES)}, not {measure!r}{hint}")
    if isinstance(log, sp.Expr) or log not in (False, None, True, "x", "y", "xy"):
        raise ModelError(f"log must be True, False, 'x', 'y' or 'xy', not {log!r}")
    axes = log if isinstance(log, str) else "y" * bool(log)
    require("matplotlib")
    labelled = _labelled(models)
    series = _series(labelled, {} if values is None else values)
    times = _times(t, series, measure, "x" in axes)
    # All numbers come first, so that an error leaves no half-drawn figure.
    curves = [getattr(x, measure)(times) if isinstance(x, Numeric) else x for _, x in series]

    ax = ax or require("matplotlib.pyplot").subplots(layout="constrained")[1]
    lines: list[Any] = []
    for (label, _), curve in zip(series, curves, strict=True):
        if isinstance(curve, dict):
            _draw_estimates(ax, curve, plain_label(label))
        else:
            dashes = _DASHES[len(ax.lines) % len(_DASHES)]
            look = dashes if len(times) > 1 else "o"
            lines += ax.plot(times, curve, look, label=plain_label(label))
    if "x" in axes:
        ax.set_xscale("log", nonpositive="mask")
    if "y" in axes:
        _make_logarithmic(ax)
    ax.set(xlabel="time $t$", ylabel=_axis_label(measure))
    ax.grid(True, alpha=0.3)
    swept = {str(key): np.asarray(x, float) for key, x in (values or {}).items() if np.size(x) > 1}
    if len(labelled) == len(swept) == 1 and len(lines) > legends.MOST_INSIDE:
        name, numbers = swept.popitem()
        legends.add_colour_bar(ax, lines, plain_label(name), numbers)
    else:
        legends.add_legend(ax, lines)
    return ax


def _labelled(models: Any) -> list[tuple[str, Any]]:
    if isinstance(models, Mapping) and not _is_points(models):
        pairs = [(str(label), model) for label, model in models.items()]
    elif isinstance(models, Sequence) and not isinstance(models, str):
        pairs = [(f"model {at}" * (len(models) > 1), x) for at, x in enumerate(models, 1)]
    else:
        pairs = [("", models)]
    if not pairs:
        raise ModelError("there is nothing to plot; give at least one model")
    for _, model in pairs:
        if not (isinstance(model, Model | Numeric) or _is_points(model)):
            raise ModelError(
                "plot takes a Model with laws, its numeric(), or a mapping from time to Estimate, "
                f"not a {type(model).__name__}"
            )
    return pairs


def _is_points(x: Any) -> bool:
    return isinstance(x, Mapping) and bool(x) and all(isinstance(v, Estimate) for v in x.values())


def _series(models: list[tuple[str, Any]], values: Mapping[Any, Any]) -> Series:
    """A labelled curve for each model and each choice among the values of its parameters."""
    if not isinstance(values, Mapping):
        raise ModelError("values must map parameters, or their names, to numbers or lists")
    choices = {str(key): _numbers(value, f"the value of {key}") for key, value in values.items()}
    known = {s.name for _, x in models if isinstance(x, Model) for s in x.parameters}
    for name in sorted(choices.keys() - known):
        raise ModelError(f"no model has a parameter {name!r}{did_you_mean(name, known)}")
    series: Series = []
    for label, model in models:
        if isinstance(model, Numeric):
            if model._shape:
                raise ModelError("for a curve per value, give the model and values={name: [...]}")
            series.append((label, model))
        elif not isinstance(model, Model):
            times = _numbers(list(model), "the time of an estimate").tolist()
            series.append((label or "estimate", dict(zip(times, model.values(), strict=True))))
        else:
            own = {s.name: choices[s.name] for s in model.parameters if s.name in choices}
            if len(series) + prod(choice.size for choice in own.values()) > MAX_CURVES:
                raise LimitError(f"a plot holds at most {MAX_CURVES} curves; give fewer values")
            for chosen in product(*map(np.atleast_1d, own.values())):
                bound = dict(zip(own, chosen, strict=True))
                varied = [f"{name} = {x:.12g}" for name, x in bound.items() if own[name].ndim]
                series.append((", ".join(filter(None, [label, *varied])), model.numeric(bound)))
    return series


def _numbers(value: Any, what: str) -> Array:
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError):
        numbers = np.array([])
    if isinstance(value, str) or numbers.ndim > 1 or not numbers.size:
        raise ModelError(f"{what} must be a number or a list of numbers, not {value!r:.80}")
    if not np.isfinite(numbers).all():
        raise ModelError(f"{what} must be finite, not {value!r:.80}")
    return numbers


def _times(t: Any, series: Series, measure: str, logarithmic: bool) -> Array:
    times = _numbers(_horizon((x for _, x in series), measure) if t is None else t, "t")
    if times.ndim:
        return np.sort(times)
    if times <= 0:
        raise ModelError(f"the last time of a plot must be above 0, not {t}")
    first = times / 10**_DECADES if logarithmic else 0
    grid = np.geomspace(first, times, POINTS) if logarithmic else np.linspace(0, times, POINTS)
    jumps = (x._own.jumps(float(times)) for _, x in series if _is_repaired(x, measure))  # type: ignore[union-attr]
    phases = (x._own.phase_changes(float(times)) for _, x in series if isinstance(x, Numeric))
    grid = np.unique(np.concatenate([grid, *jumps, *phases]))
    return grid[grid >= first]


def _axis_label(measure: str) -> str:
    row = MEASURES[measure]
    return f"{row.noun} ${row.letter.replace('Uavg', _MEAN_U)}(t)$"


def _is_repaired(curve: Numeric | Points, measure: str) -> bool:
    is_restored = isinstance(curve, Numeric) and curve._system.repairable
    return is_restored and not MEASURES[measure].to_first_outage


def _horizon(curves: Iterable[Numeric | Points], measure: str) -> float:
    """The last time of any estimate; without one, when every curve has made 99 % of its rise."""
    curves = list(curves)
    ends = [max(points) for points in curves if isinstance(points, dict)]
    for numeric in [] if ends else [x for x in curves if isinstance(x, Numeric)]:
        if _is_repaired(numeric, measure):
            ends.append(numeric._own.settling_time())  # type: ignore[attr-defined]
            continue
        first, last = np.ravel(numeric.unreliability([0, inf]))
        if first != last:
            ends.append(float(numeric.quantile(first + 0.99 * (last - first))))
    return max((end for end in ends if 0 < end < inf), default=1.0)


def _draw_estimates(ax: Axes, points: Points, label: str) -> None:
    value, low, high = np.array([(e.value, e.low, e.high) for e in points.values()]).T
    errors = np.maximum([value - low, high - value], 0)
    label = f"{label} (95 % interval)"
    ax.errorbar(list(points), value, errors, fmt="o", markersize=3, capsize=3, label=label)


def _make_logarithmic(ax: Axes) -> None:
    if not ax.dataLim.ymax > 0:
        warn("every value is 0, so the axis stays linear")
        return
    ax.set_yscale("log")  # clips, so an interval that starts at 0 runs off the bottom
    for line in ax.lines:
        heights = np.asarray(line.get_ydata(), float)
        line.set_ydata(np.where(heights > 0, heights, np.nan))


def plain_label(label: str) -> str:
    """Matplotlib reads `$` as mathematics, and hides a label that starts with an underscore."""
    return "\u200b" * label.startswith("_") + printable(label).replace("$", r"\$")
