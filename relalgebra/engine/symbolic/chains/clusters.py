"""The formulas of a cluster with one output, in `ra.t` and the hands of its tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.plan.solving import Solver
from relalgebra.engine.symbolic.chains.elimination import SMALL
from relalgebra.engine.symbolic.chains.rewards import ChainFormulas, hands
from relalgebra.engine.symbolic.expressions import unevaluated
from relalgebra.engine.symbolic.sizes import shortest
from relalgebra.errors import LimitError
from relalgebra.laws import Law, Stages


class Formulas(NamedTuple):
    down: sp.Expr
    up: sp.Expr
    frequency: Callable[[], sp.Expr]


def formulas_of(solver: Solver, cluster: Cluster, steady: bool, rare: bool = False) -> Formulas:
    """With `rare`, only the lowest order of each, with its power of `SMALL`."""
    event, name = cluster.lone_event, next(iter(cluster.names.values()), "")
    if event and (found := _of_event(event, name, steady, rare)):
        return found
    solution = ChainFormulas(solver, cluster, steady, rare)
    down = solution.of(solution.exact.where(1))
    up = 1 - down if rare else shortest(solution.of(solution.exact.where(0)), 1 - down)
    return Formulas(down, up, lambda: solution.of(solution.exact.flow()))


def _of_event(event: Component, name: str, steady: bool, rare: bool) -> Formulas | None:
    """Those that need no chain."""
    law, stages, repair = event.law, event.stages, event.repair
    assert law is not None
    is_only_repaired = bool(repair) and not event.checks
    if event.is_instant:  # `require_frequency` lets only a constant rate through
        rate = (SMALL if rare else 1) * (stages.rate if stages else sp.S.Zero)
        return Formulas(sp.S.Zero, sp.S.One, lambda: rate)
    if steady and is_only_repaired and isinstance(repair, Law) and not law._timeless:
        if not rare:
            return _after_any_repair(_mean(law), _mean(repair))
        if stages and stages.phases == 1:
            down = SMALL * stages.rate * _mean(repair)
            return Formulas(down, 1 - down, lambda: SMALL * stages.rate)
    if steady and is_only_repaired and not (rare or law._timeless):
        return _alternating(law, repair)
    if not event.is_markov:
        raise LimitError(
            f"{name} has {law}, and under repair or tests such a law has a formula only in the "
            "long run of its own repair; use model.numeric(), or model.simulate(t, measure=...)"
        )
    if stages is None or stages.phases != 1 or isinstance(repair, Law):
        return None
    if is_only_repaired:
        return _repaired(stages, repair, steady, rare)
    if repair is None and stages.at_once == 0 and all(check.is_ideal for check in event.checks):
        age = sp.Min(*(hands(schedule).age for schedule in event.schedules))
        return _tested(stages.rate, age, rare)
    return None


def _mean(law: Law) -> sp.Expr:
    mean = law._stages.phases / law._stages.rate if law._stages else law._moment(1)
    return unevaluated(law.survival(t), t, sp.S.Zero, sp.oo) if mean is None else mean


def _after_any_repair(life: sp.Expr, repair_time: sp.Expr) -> Formulas:
    """The long run from the two means, as it is written with a failure rate: 1 / (1 + λ m)."""
    if life in (sp.oo, sp.zoo):
        return Formulas(sp.S.Zero, sp.S.One, lambda: sp.S.Zero)
    if repair_time in (sp.oo, sp.zoo):
        return Formulas(sp.S.One, sp.S.Zero, lambda: sp.S.Zero)
    up = 1 / (1 + repair_time / life)
    return Formulas(up * repair_time / life, up, lambda: up / life)


def _alternating(law: Law, repair: sp.Expr) -> Formulas:
    """In the long run only the mean life and the mean time of a repair count."""
    stages = law._stages
    life = _mean(law)
    if life in (sp.oo, sp.zoo):
        return Formulas(sp.S.Zero, sp.S.One, lambda: sp.S.Zero)
    down = 1 / (1 + repair * life)
    up = repair * life / (1 + repair * life)
    if stages:
        down, up = sp.together(down), sp.together(up)
    return Formulas(down, up, lambda: repair * down)


def _repaired(stages: Stages, repair: sp.Expr, steady: bool, rare: bool) -> Formulas:
    _, rate, at_once = stages
    if rare:
        remembered = sp.S.Zero if steady else sp.exp(-repair * t)
        down = SMALL * (rate / repair * (1 - remembered) + at_once * remembered)
        return Formulas(down, 1 - down, lambda: SMALL * rate)
    remembered = sp.S.Zero if steady else sp.exp(-((rate + repair) * t))
    limit = rate / (rate + repair)
    if at_once == 0:
        down = sp.Mul(limit, 1 - remembered)
        up = (repair + rate * remembered) / (rate + repair)
    else:
        down = limit - (limit - at_once) * remembered
        up = 1 - down
    return Formulas(down, up, lambda: rate * up)


def _tested(rate: sp.Expr, age: sp.Expr, rare: bool) -> Formulas:
    if rare:
        down = SMALL * rate * age
        return Formulas(down, 1 - down, lambda: SMALL * rate)
    up = sp.exp(-rate * age)
    return Formulas(1 - up, up, lambda: rate * up)
