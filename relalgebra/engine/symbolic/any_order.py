"""The states of a general process that failures reach in any order, and so need no integral.

Idea: with G_k the probability that an event of kind k has failed, a transition adds P(G) dG_k to
the weight of its target, where the polynomial P is the weight of its source times the survival of
the events that it drops. If these add up to the differential of a polynomial, that is the weight:
G_A dG_B + G_B dG_A gives G_A G_B, while G_A dG_B alone stays an integral.

Invariant: a weight is only given if its partial derivatives are the flows.

Cost: a few products of small polynomials for each transition.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from relalgebra.engine.statespace.general_process import Transition
from relalgebra.engine.symbolic.expressions import substituted
from relalgebra.engine.symbolic.shapes import shortened

_MAX_TERMS = 32
_MAX_DEGREE = 16

Arrivals = list[tuple[int, Transition]]  # each with its source
Weight = Callable[[Callable[[int], sp.Expr]], sp.Expr]  # takes G_k as a function of k


def weights_in_any_order(
    entry: int, states: Sequence[int], arrivals: Mapping[int, Arrivals], from_new: bool
) -> dict[int, Weight]:
    """For those `states`, earlier ones first, that have one. If `from_new`, survival is 1 - G."""
    steps = [step for ways_in in arrivals.values() for _, step in ways_in]
    kinds = sorted({kind for step in steps for kind in (step.kind, *step.dropped)})
    ring = sp.ring(sp.symbols(f"G:{len(kinds) + 1}", cls=sp.Dummy), sp.QQ)[0]
    failed = dict(zip(kinds, ring.gens, strict=False))
    weights = {entry: ring.one}
    for state in (state for state in states if state != entry):
        flows = dict.fromkeys(failed.values(), ring.zero)
        for source, step in arrivals[state]:
            if step.switches:
                continue
            if source not in weights or (step.dropped and not from_new):
                break
            if prod(count + 1 for count in step.dropped.values()) > _MAX_TERMS:
                break
            survival = prod((1 - failed[kind]) ** count for kind, count in step.dropped.items())
            flows[failed[step.kind]] += weights[source] * survival * step.ways
        else:
            if (weight := _potential(flows, ring)) is not None:
                weights[state] = weight
    return {state: partial(_formula, weight, kinds) for state, weight in weights.items()}


def _potential(flows: Mapping[PolyElement, PolyElement], ring: PolyRing) -> PolyElement | None:
    """The polynomial that is 0 at 0 and has these partial derivatives, if there is a small one."""
    radial = sum((x * flow for x, flow in flows.items()), ring.zero)
    if len(radial) > _MAX_TERMS or (len(radial) > 1 and max(radial.degrees()) > _MAX_DEGREE):
        return None
    weight = ring({powers: number / sum(powers) for powers, number in radial.items()})
    return weight if all(weight.diff(x) == flow for x, flow in flows.items()) else None


def _formula(
    weight: PolyElement, kinds: Sequence[int], failed: Callable[[int], sp.Expr]
) -> sp.Expr:
    expr = weight.as_expr() if len(weight) < 2 else shortened(weight.as_expr())
    used = zip(weight.ring.symbols, kinds, weight.degrees(), strict=False)
    return substituted(expr, {x: failed(kind) for x, kind, degree in used if degree > 0})
