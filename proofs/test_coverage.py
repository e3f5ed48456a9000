"""Imperfect coverage, against a chain that marks each outage as covered or not."""

import math
import random

import pytest
import sympy as sp

import relalgebra as ra
from proofs.coverage_oracle import Chain, enumerated
from relalgebra import dft

A, B, C, D = EVENTS = ra.events("A B C D")
lam, mu, c = sp.symbols("lambda mu c", positive=True)
n = sp.Symbol("n", integer=True, positive=True)
TOPS = [  # each with its meaning, in the order of the events that are down
    (dft.Vote(3, A, B, C, D), lambda down: len(down) >= 3),
    (dft.Or(dft.And(A, B), dft.And(B, C, D)), lambda x: {*"AB"} <= {*x} or {*"BCD"} <= {*x}),
    (dft.And(dft.Pand(A, B), dft.Or(C, D)), lambda x: _before(x) and bool({*"CD"} & {*x})),
    (dft.Or(dft.Spare(A, B), dft.And(C, D)), lambda x: {*"AB"} <= {*x} or {*"CD"} <= {*x}),
]


def _before(down):
    return [name for name in down if name in "AB"] == ["A", "B"]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def require_same(numeric, chain, repaired):
    for measure in ("unreliability", "unavailability", "failure_frequency"):
        assert getattr(numeric, measure)(1.3) == close(getattr(chain, measure)(1.3)), measure
    if repaired:
        assert numeric.unavailability(math.inf) == close(chain.unavailability(math.inf))
        assert numeric.mttf() == close(chain.mttf())


@pytest.mark.parametrize("repaired", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_coverage_under_any_gates(seed, repaired):
    """Numbers, the simulator and importance agree with the explicit chain."""
    rng, (top, is_down) = random.Random(seed), TOPS[seed % len(TOPS)]
    rates = {name: rng.choice([0.3, 0.5, 1]) for name in "ABCD"}
    repairs = {name: rng.choice([1, 4]) for name in "ABCD"} if repaired else {}
    coverage = {name: rng.choice([0, 0.6, 0.9]) for name in rng.sample("ABCD", rng.randint(1, 4))}
    laws = {x: ra.Exponential(rates[x], dormancy=0.5, repair=repairs.get(x)) for x in "ABCD"}
    groups = [ra.Coverage(ra.events(x), probability=p) for x, p in coverage.items()]
    model = ra.Model(top, laws, dependencies=groups)
    if top.has(dft.Spare):
        awake = rates["B"]
        rates["B"] = lambda down: awake * (1 if "A" in down else 0.5)
    chain = Chain(is_down, rates, coverage, repairs)
    require_same(model.numeric(), chain, repaired)

    estimate = model.simulate(1.3, 3000, seed=seed)
    assert abs(estimate.value - chain.unreliability(1.3)) < estimate.high - estimate.low
    name = next(iter(coverage))
    perfect = Chain(is_down, rates, coverage | {name: 1}, repairs)
    for measure in ("unavailability", "failure_frequency"):
        row = model.numeric().importance(1.3, measure)[f"{name}_uncovered"]
        share = 1 - getattr(perfect, measure)(1.3) / getattr(chain, measure)(1.3)
        assert row.fussell_vesely == pytest.approx(share, abs=1e-9)


@pytest.mark.parametrize("repair", [None, 2])
@pytest.mark.parametrize("k", [1, 2, 3, n, n - 1])
def test_a_vote_among_any_number(k, repair):
    """The formula in n, and the numbers for copies, are those of the chain for n = 4."""
    units = ra.copies(A, n)
    law = ra.Exponential(0.5, repair=repair)
    model = ra.Model(dft.Vote(k, units), law, dependencies=[ra.Coverage(units, probability=c)])
    fatal, values = sp.S(k).subs(n, 4), {n: 4, c: sp.Rational(4, 5)}
    each = [dict.fromkeys("ABCD", value) for value in (0.5, 0.8, repair or 0)]
    chain = Chain(lambda down: len(down) >= fatal, *each)
    require_same(model.numeric(values), chain, repair)
    for general in (model, model.subs(n, 4)):
        for measure in ("unavailability", "failure_frequency"):
            formula = getattr(general, measure)(sp.Rational(13, 10)).subs(values).doit()
            assert float(formula) == close(getattr(chain, measure)(1.3))
    if repair and not sp.S(k).is_Integer:
        with pytest.raises(ra.RelalgebraError, match="put in a number for n"):
            model.mttf()
    else:
        assert float(model.mttf().subs(values).doit()) == close(chain.mttf())


def test_the_textbook_formulas():
    """Parallel units, the pair with repair, and the cold spare with a switch that can fail."""
    units, p = ra.copies(A, n), sp.exp(-lam * ra.t)
    law, covered = ra.Exponential(lam), ra.Coverage(units, probability=c)
    parallel = ra.Model(dft.And(units), law, dependencies=[covered])
    assert parallel.reliability() == (p + c * (1 - p)) ** n - (c * (1 - p)) ** n
    assert parallel.lambdify("mttf", n, lam, c)([1, 3], 1, 0.5) == close([1, 1 / 3 + 1 / 4 + 1 / 4])

    law, covered = ra.Exponential(lam, repair=mu), ra.Coverage(A, B, probability=c)
    pair = ra.Model(dft.And(A, B), law, dependencies=[covered])
    written = ((1 + 2 * c) * lam + mu) / (2 * lam * (lam + (1 - c) * mu))
    assert sp.cancel(pair.mttf() - written) == 0
    assert sp.cancel(1 / pair.rare_event("mttf").expr - 2 * lam * (1 - c + lam / mu)) == 0

    law, switch = ra.Exponential(lam, dormancy=0), ra.Coverage(A, probability=c)
    standby = ra.Model(dft.Spare(A, B), law, dependencies=[switch])
    assert sp.expand(standby.reliability() - (1 + c * lam * ra.t) * p) == 0


def test_tested_copies_of_any_law():
    """Copies keep their law and their test, and an uncovered failure lasts until it is found."""
    units = ra.copies(A, 3)
    model = ra.Model(
        dft.Vote(2, units),
        {A: ra.Exponential(0.2)},
        dependencies=[ra.Coverage(units, probability=0.9)],
        maintenance=[ra.ProofTest(A, interval=2)],
    )
    down, coverage = (dict.fromkeys("ABC", value) for value in (-math.expm1(-0.1), 0.9))
    expected = enumerated(lambda x: len(x) >= 2, down, coverage)
    assert model.numeric().unavailability(4.5) == close(expected)
    ranked = model.numeric().cut_sets(4.5)
    assert ranked[0].probability == close(0.1 * down["A"]) and len(ranked) == 6


def test_a_member_out_of_service_has_no_failure_to_cover():
    """`subs` leaves the other members' coverage as it is."""
    covered = ra.Coverage(A, B, C, probability=0.9)
    model = ra.Model(dft.And(A, B, C), ra.Fixed(0.5), dependencies=[covered])
    assert model.subs(C, ra.ALWAYS).unreliability() == sp.Rational(1, 4) + sp.Rational(1, 20)
