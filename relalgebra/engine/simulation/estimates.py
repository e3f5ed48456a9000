"""Estimates of the measures, from seeded batches of runs."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from math import inf, sqrt

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.sampling import run_batches
from relalgebra.engine.measures.table import MEASURES, SIMULATED, Curve
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.simulation.lifetimes import Lifetimes
from relalgebra.engine.simulation.stepping import Runs
from relalgebra.engine.simulation.trial import Trial
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.estimate import Estimate

_CELLS = 1 << 22
_FEW_EVENTS = 12

Values = Callable[[np.random.Generator, int], Array]  # of the measure, in so many runs


def simulate(
    system: System,
    bind: Binding,
    name: str,
    time: float,
    samples: int,
    seed: int | None,
    executor: Executor | None,
) -> Estimate:
    """A share has Clopper and Pearson's interval, and a mean that of the normal approximation."""
    if name not in SIMULATED:
        raise ModelError(
            f"a simulation estimates one of {', '.join(SIMULATED)}, not {name!r}"
            f"{did_you_mean(str(name), SIMULATED)}"
        )
    measure = MEASURES.get(name)  # the number of outages has no row
    run = partial(run_batches, samples=samples, seed=seed, executor=executor)
    if measure and measure.is_probability and not system.repairable:
        lifetimes = Lifetimes(system, bind, time)
        failed = sum(run(lifetimes, batch_size=min(1 << 15, max(16, 4 * _CELLS // lifetimes.size))))
        return _share(
            failed if measure.curve is Curve.DOWN else int(samples) - failed, int(samples)
        )
    if (time < inf) != (measure is None or measure.takes_time):
        raise ModelError(
            "the MTTF is simulated to the first outage, however late; give inf for the time"
            if time < inf
            else "this simulation needs a finite time; for the long run, estimate the "
            "mean_unavailability over many repairs"
        )
    trial = Trial(system, bind, measure, time)
    batch_size = min(1 << 13, max(16, _CELLS // len(trial.tree.order)))
    values = _runs_of(trial)
    total, squares = np.sum(run(partial(_sums, values), batch_size=batch_size), axis=0).tolist()
    # Where no run was ever down, the share of time is bounded as a share of runs is.
    if measure and (measure.is_probability or (measure.takes_time and not total)):
        return _share(total, int(samples))
    return _mean(total, squares, int(samples))


def _share(hits: float, runs: int) -> Estimate:
    """With Clopper and Pearson's 95 % interval."""
    from scipy.special import betaincinv

    low = betaincinv(hits, runs - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, runs - hits, 0.975) if hits < runs else 1.0
    return Estimate(hits / runs, float(low), float(high), runs)


def _mean(total: float, squares: float, runs: int) -> Estimate:
    mean = total / runs
    if mean == inf:
        return Estimate(inf, inf, inf, runs)
    error = sqrt(max(squares / runs - mean**2, 0) / (runs - 1)) if runs > 1 else inf
    high = mean + 1.96 * error if total else 3.7 / runs  # none seen: the Poisson bound
    return Estimate(mean, max(0.0, mean - 1.96 * error), high, runs)


def _runs_of(trial: Trial) -> Values:
    """A large model is stepped in independent subsystems, and a small one as a whole."""
    if len(trial.events) > _FEW_EVENTS:
        from relalgebra.engine.simulation import timelines
        from relalgebra.engine.simulation.partition import Partition

        partition = Partition(trial)
        if len(partition.subsystems) > 1:
            return partial(timelines.finished, partition)
    return partial(_whole, trial)


def _whole(trial: Trial, rng: np.random.Generator, size: int) -> Array:
    return Runs(trial, rng, size).finished()


def _sums(values_of: Values, rng: np.random.Generator, size: int) -> tuple[float, float]:
    """Of the measure and of its square, over one batch."""
    with np.errstate(all="ignore"):
        values = values_of(rng, size)
    return float(values.sum()), float((values**2).sum())
