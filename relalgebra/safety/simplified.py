"""A group's PFDavg and PFH while failures are rare and repairs short, as polynomials.

A channel is down with about λ_DD·MTTR + λ_DU·x(t). The exposure x(t) is the time since the last
test for the failures that a test finds, and the time since 0 for the others. A cut set of m
channels contributes the mean of the m-th power of that, and a common cause the first power.

These are the sums over cut sets of `Model.rare_event`, gathered by rate as the standards write
them, and taken over any number of intervals, which may be a symbol.
"""

from __future__ import annotations

from math import comb

import sympy as sp

from relalgebra.safety.group import Group


def pfd(group: Group, mission: sp.Expr) -> sp.Expr:
    fatal = group.n - group.k + 1
    independent = [comb(group.n, fatal) * term for term in _all_down(group, fatal, mission)]
    undetected = sp.Mul(group._undetected_rates[1], _mean_exposure(group, 1, mission))
    detected = group._detected_rates[1] * group.mttr
    return sp.Add(*independent, undetected, detected)


def pfh(group: Group, mission: sp.Expr) -> sp.Expr:
    """An undetected failure strikes one of the last k channels, or all of them."""
    if group.k == group.n:
        return sp.Mul(group.n - (group.n - 1) * group.beta, 1 - group.dc, group.rate)
    alone, common = group._undetected_rates
    spare = group.n - group.k
    ways = group.k * comb(group.n, spare)
    return sp.Add(*(ways * alone * term for term in _all_down(group, spare, mission)), common)


def _all_down(group: Group, channels: int, mission: sp.Expr) -> list[sp.Expr]:
    """That so many given channels are down at once; a term for each number of hidden failures."""
    undetected = group._undetected_rates[0]
    in_repair = group._detected_rates[0] * group.mttr
    return [
        sp.Mul(
            comb(channels, hidden) * in_repair ** (channels - hidden),
            undetected**hidden,
            _mean_exposure(group, hidden, mission),
        )
        for hidden in range(channels + 1)
    ]


def _mean_exposure(group: Group, power: int, mission: sp.Expr) -> sp.Expr:
    """The mean of x(t) to a power, to first order in the repair time.

    With the coverage c, x = c·(time since the test) + (1 - c)·t. After a test, i failures that it
    has found are all under repair for MRT / i on average.
    """
    interval, found = group.interval, group.coverage
    tests = mission / interval
    if tests.is_number:
        tests = sp.floor(tests)
    rest = mission - tests * interval
    since, number = sp.Dummy("since"), sp.Dummy("number", integer=True)
    terms = []
    for i in range(power + 1):
        weight = comb(power, i) * found**i * (1 - found) ** (power - i)
        if weight == 0:
            continue
        ages = since**i * (number * interval + since) ** (power - i)
        area = sp.Poly(ages, since).integrate()
        hidden = _sum(area(interval), number, tests) + area(rest).subs(number, tests)
        at_test = interval**i * ((number + 1) * interval) ** (power - i)
        repaired = group.mrt / i * _sum(at_test, number, tests) if i else sp.S.Zero
        terms.append(weight * (sp.factor(hidden / mission) + sp.factor(repaired / mission)))
    return sp.Add(*terms)


def _sum(polynomial: sp.Expr, number: sp.Symbol, count: sp.Expr) -> sp.Expr:
    """Over the numbers from 0 to `count` - 1, by Faulhaber's formula."""
    terms = []
    for (power,), factor in sp.Poly(polynomial, number).terms():
        primitive = sp.bernoulli(power + 1, number) / (power + 1)
        terms.append(factor * (primitive.subs(number, count) - primitive.subs(number, 0)))
    return sp.Add(*terms)
