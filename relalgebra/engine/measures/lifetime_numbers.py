"""The measures of the time to the first outage, in numbers."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from math import inf, isinf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.quantiles import quantiles
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.markov.absorption import mean_time
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import Curve, Measure, Operation
from relalgebra.engine.modular.parts import GeneralModule, RestoredCluster, schedules_below
from relalgebra.engine.numeric import lifetime
from relalgebra.engine.numeric.restored import chain_numbers
from relalgebra.errors import RelalgebraError, warn

_FEW_EVENTS = 8  # in a series that is worth trying as one chain
_MOST_SETS = 1_000  # of parameters, whose means one pass over a chain gives


def value(curves: PartCurves, measure: Measure, times: Array) -> Array:
    """`curves` are those of the first outage. A measure without a time ignores the `times`."""
    operation, bind = measure.operation, curves.bind
    if not measure.is_probability:
        curves.system.require_lifetime(measure.noun)
    if operation is Operation.VALUE:
        return curves.at(measure.curve, times)
    if operation is Operation.OVER_UP:
        return _hazard(curves, times)
    if operation is Operation.AREA:
        return _mean(curves)
    if operation is Operation.VARIANCE:
        return bind.by_set(np.zeros(1), lambda one, _: np.array([_variance(curves.bound(one))]))

    def lives_left(one: PartCurves, own: Array) -> Array:
        return np.array([_life_left(one, time) for time in own])

    return bind.by_set(times, lambda one, own: lives_left(curves.bound(one), own))


def quantiles_of(curves: PartCurves, shares: Array) -> Array:
    curves.system.require_lifetime("quantiles")
    return quantiles(lambda times: curves.evaluator.curves(curves.root, times, False), shares)


def _hazard(curves: PartCurves, times: Array) -> Array:
    bind = curves.bind
    if bind.varies and curves.integrates:
        return bind.by_set(times, lambda one, own: _hazard(curves.bound(one), own))
    working = curves.at(Curve.UP, times)
    hazard = curves.at(Curve.FLOW, times) / working
    times = np.broadcast_to(times, hazard.shape)
    lost = np.flatnonzero(np.broadcast_to(working, hazard.shape) < 1e6 * curves.floor)
    if len(lost):
        from relalgebra.engine.measures.precise import hazards

        for columns in np.split(lost, len(lost)) if bind.varies else [lost]:
            hazard[columns] = hazards(curves.system, bind.select(columns[0]), times[columns])
    if np.isnan(hazard[lost]).any():
        warn(
            f"by time {times[lost][np.isnan(hazard[lost])].min():g} the system has all but "
            "certainly failed, and too little of its reliability is known to divide by, so the "
            "hazard is given as nan; ask for an earlier time"
        )
    return hazard


def _mean(curves: PartCurves) -> Array:
    root, bind, evaluator = curves.root, curves.bind, curves.evaluator
    if root.memoryless:
        return 1 / np.atleast_1d(bind(root.rate))
    if root.restored and (cluster := _as_one_cluster(curves)):
        return evaluator.restored.mean_time(cluster)
    if isinstance(root, GeneralModule) and not curves.integrates and bind.sets <= _MOST_SETS:
        chain = root.solution
        if isinstance(chain, Chain):
            atoms = {part: evaluator.curves(part, np.zeros(1), False) for part in chain.inputs}
            return mean_time(chain.lumped, *chain_numbers(chain, bind, atoms))
    if bind.varies:
        return bind.by_set(np.zeros(1), lambda one, _: _mean(curves.bound(one)))
    if evaluator.may_survive(root):
        return np.array([inf])
    return np.array([lifetime.mean(partial(curves.at, Curve.UP), curves.tolerance)])


def _as_one_cluster(curves: PartCurves) -> Cluster | None:
    """The series at the top as one chain, where that is the only way or the quicker."""
    root = curves.root
    if isinstance(root, RestoredCluster):
        return root.cluster
    if schedules_below(root):  # the reliability has too many kinks to integrate
        return curves.system.whole(absorbing=True)
    with suppress(RelalgebraError):
        if curves.bind.varies:
            whole = curves.system.whole(absorbing=True)
            is_markov = all(event.is_markov for event in whole.components)
            return whole if is_markov and len(whole.names) <= _FEW_EVENTS else None
    return None


def _tested_cluster(curves: PartCurves) -> Cluster | None:
    """The one chain of a system under periodic tests, which cannot be integrated as a curve."""
    return _as_one_cluster(curves) if schedules_below(curves.root) else None


def _variance(curves: PartCurves) -> float:
    """The mean of (T - m)², on each side of the mean m, so that nothing is subtracted."""
    if cluster := _tested_cluster(curves):
        return curves.evaluator.restored.under_tests(cluster, lambda chain: chain.variance())
    mean = float(_mean(curves)[0])
    if isinf(mean):
        return inf

    def late(squares: Array) -> Array:
        return curves.at(Curve.UP, mean + np.sqrt(squares))

    def early(squares: Array) -> Array:
        times = mean - np.sqrt(squares)
        return np.where(times > 0, curves.at(Curve.DOWN, np.maximum(times, 0.0)), 0.0)

    return sum(lifetime.mean(side, curves.tolerance) for side in (late, early))


def _life_left(curves: PartCurves, time: float) -> float:
    """The mean of T - t, given that T is past t."""
    mean = float(_mean(curves)[0])
    if isinf(mean) or curves.root.memoryless:
        return mean
    if cluster := _tested_cluster(curves):
        left = curves.evaluator.restored.under_tests(cluster, lambda chain: chain.life_left(time))
        return _warned_if_unknown(left, time)
    working = float(curves.at(Curve.UP, np.array([time]))[0])
    if working > 1e12 * curves.floor:
        return lifetime.mean(
            lambda left: curves.at(Curve.UP, time + left) / working, curves.tolerance
        )
    from relalgebra.engine.measures.precise import residual_lives

    (left,) = residual_lives(curves.system, curves.bind, np.array([time]))
    return _warned_if_unknown(left, time)


def _warned_if_unknown(left: float, time: float) -> float:
    if np.isnan(left):
        warn(
            f"by time {time:g} the system has all but certainly failed, so the life that is left "
            "is given as nan; ask for an earlier time"
        )
    return left
