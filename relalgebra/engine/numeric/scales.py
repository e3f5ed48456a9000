"""The time scales of a general process's inputs, which tell quadrature where to look."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.quantiles import first_time
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.terms import walk
from relalgebra.engine.modular.parts import GeneralModule, Leaf, Part
from relalgebra.engine.plan.binding import Binding
from relalgebra.laws import Law


class Scales(NamedTuple):
    shortest: float = math.inf  # age by which some event has probably failed
    horizon: float = 0.0  # time after which nothing happens, but with a probability under 1e-60
    reach: float = 30.0  # in log age, from `shortest` down to where the probability is negligible
    sharpest: float = 1.0  # in log age, the narrowest span between a lifetime's quartiles
    kinks: frozenset[float] = frozenset()


def combined(scales: Iterable[Scales], *, in_turn: bool) -> Scales:
    """Of several events, which wear out side by side or may do so `in_turn`."""
    shortest, horizons, reaches, sharpest, kinks = zip(*scales, strict=True)
    horizon = min(1e300, sum(horizons) if in_turn else max(horizons))
    return Scales(min(shortest), horizon, max(reaches), min(sharpest), frozenset().union(*kinks))


def when_guarded(scales: Scales, factors: Iterable[sp.Expr], bind: Binding) -> Scales:
    """Of an event that ages now at one of these accelerations, now at another."""
    accelerations = [1.0, *(float(value) for value in map(bind, factors) if value)]
    return scales._replace(
        shortest=scales.shortest / max(accelerations), horizon=scales.horizon / min(accelerations)
    )


def scales_of(root: Part, bind: Binding, known: dict[Part, Scales]) -> Scales:
    for part in walk(root, below=lambda part: () if part in known else part.inputs):
        if part in known:
            continue
        if part.timeless:
            known[part] = Scales()
        elif isinstance(part, Leaf):
            known[part] = _of_law(part.law, bind)
        elif isinstance(part, GeneralModule):
            ops, inputs, labels, _ = part.circuit
            events = [
                (part.inputs[labels[n]], inputs[n]) for n, op in enumerate(ops) if op == g.EVENT
            ]
            each = [
                when_guarded(known[p], p.accelerations if guards else (), bind)
                for p, guards in events
            ]
            known[part] = combined(each, in_turn=any(guards for _, guards in events))
        else:
            known[part] = combined((known[below] for below in part.inputs), in_turn=False)
    return known[root]


def _of_law(law: Law, bind: Binding) -> Scales:
    # A chain may start down, or end where it never fails: only what lies between takes time.
    at_once, ever = np.broadcast_to(law._curves(np.array([0.0, 1e300]), bind)[0], 2).tolist()
    if not ever > at_once:
        return Scales()
    levels = at_once + (ever - at_once) * np.array([1e-13, 0.25, 0.75])

    def reached(ages: Array) -> Array:
        curves = np.broadcast_arrays(*law._curves(ages.ravel(), bind))
        failed, working, density = (curve.reshape(ages.shape) for curve in curves)
        is_over = working <= 1e-60
        if ever < 1:
            is_over |= (failed >= ever * (1 - 1e-14)) & (ages * density <= 1e-60 * ever)
        return np.hstack([failed[:, :3] >= levels, is_over[:, 3:]])

    first, early, late, last = first_time(reached, 4).tolist()
    if early == math.inf:
        return Scales()
    reach = min(600.0, max(30.0, math.log(early / max(first, 1e-300))))
    return Scales(
        early, min(last, 1e300), reach, math.log(late / early), frozenset(law._kinks(bind))
    )
