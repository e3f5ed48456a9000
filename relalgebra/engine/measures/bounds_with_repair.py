"""Bounds on the probability of a first outage whose chain is too large, from easier questions.

A system that is down has had an outage, so the unavailability is a lower bound. The expected number
of outages is an upper bound; and under coherent static gates, so is the unreliability without
repair.
"""

from __future__ import annotations

from contextlib import suppress
from math import inf

import numpy as np

from relalgebra._utils.progress import OutOfTime
from relalgebra.engine.measures.outage_numbers import Averages, require_frequency
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import Curve
from relalgebra.engine.modular.parts import clusters_below
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.errors import RelalgebraError


def without_repair(system: System) -> System | None:
    """The system in which nothing is restored, if it can only fail sooner."""
    events = (
        event for part in clusters_below(system.modules.root) for event in part.cluster.components
    )
    has_harm = any(check.does_harm or check.test_rate for event in events for check in event.checks)
    # Each new outage of a trigger gives a Pdep another chance.
    if system.drivers:
        return None
    if has_harm or not system.is_static or system.has_negation or system.probabilities:
        return None
    laws = {name: law._first_failure() for name, law in system.laws.items()}
    return System(system.structure, laws, system.terms, system.groups)


def expected_outages(system: System, bind: Binding, time: float) -> float:
    """By `time`, one at 0 included; inf where that is out of reach."""
    with suppress(RelalgebraError, OutOfTime):
        if time < inf:
            curves = PartCurves(system, bind, system.modules.root)
            require_frequency(system, curves.root)
            averages = Averages(curves.root, bind)
            (frequency,) = averages.up_to(lambda x: curves.at(Curve.FLOW, x), np.array([time]))
            (at_once,) = curves.at(Curve.DOWN, np.zeros(1))
            return float(at_once + frequency * time) * (1 + 1e-7)
    return inf
