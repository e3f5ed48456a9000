"""`Spare(P, copies(S, n))`."""

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.algebra.semantics.copying import standby_events
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.errors import ModelError

P, Q, S, T = ra.events("P Q S T")
n = sp.Symbol("n", integer=True, positive=True)
standby = dft.Spare(P, ra.copies(S, n))


@pytest.mark.parametrize("count", [0, 1, 4])
@pytest.mark.parametrize("dormancy", [0, sp.Rational(1, 3), 1])
def test_the_mean_is_a_sum_over_the_spares_that_are_left(count, dormancy):
    expected = sum(sp.S.One / (2 + 2 * dormancy * left) for left in range(count + 1))
    model = ra.Model(standby, ra.Exponential(2, dormancy=dormancy))
    assert model.subs(n, count).mttf() == expected
    assert model.numeric({n: count}).mttf() == pytest.approx(float(expected), rel=1e-9, abs=0)


def test_copies_are_taken_in_turn_and_may_be_shared():
    assert ra.equivalent(standby.subs(n, 2), drbd.Spare(P, *ra.events("S_1 S_2")))
    pool = ra.copies(S, 2)
    both = ra.Model(dft.Or(dft.Spare(P, pool), dft.Spare(Q, pool)), ra.Exponential(1, dormancy=0))
    assert both.mttf() == sp.Rational(3, 2)  # three failures at the rate 2


def test_transforms_keep_the_symbolic_count():
    assert ra.dual(standby) == drbd.Spare(P, ra.copies(S, n))
    assert ra.equivalent(dft.Or(Q, standby), drbd.And(ra.dual(standby), Q))
    with pytest.raises(ModelError, match="do not match"):
        ra.equivalent(standby, standby.subs(n, n + 1))
    assert ra.simplify(dft.Or(standby, standby)) == standby
    with pytest.raises(ModelError, match="put in a number for n"):
        ra.evaluate(standby, {P: 1})


def test_a_module_stands_as_one_event():
    structure, gates = standby_events(Structure(dft.Pand(Q, standby)))
    ((event, gate),) = gates.items()
    assert (structure.top, gate) == (dft.Pand(Q, event), standby)
    assert not standby_events(Structure(standby), ["S_2"])[1]


@pytest.mark.parametrize(
    "subject",
    [
        dft.Pand(P, standby),
        dft.And(standby, ra.events("S_1")),
        dft.Or(standby, dft.Spare(Q, ra.copies(S, n))),
        dft.Spare(Q, standby),
        Structure(standby, (dft.Fdep(T, P),)),
        Structure(standby, (), (dft.Seq(T, standby),)),
    ],
)
def test_a_gate_that_is_no_module_stays(subject):
    assert not standby_events(structure_of(subject))[1]


@pytest.mark.parametrize("algebra", [dft, drbd])
def test_copies_as_the_primary_are_gates_in_series_that_share_the_spares(algebra):
    pool = algebra.Spare(ra.copies(P, 2), ra.copies(S, 2))
    first, second, *spares = ra.events("P_1 P_2 S_1 S_2")
    assert ra.equivalent(pool, dft.Or(dft.Spare(first, *spares), dft.Spare(second, *spares)))
    assert not ra.equivalent(pool, dft.Spare(dft.Or(ra.copies(P, 2)), ra.copies(S, 2)))
    assert ra.evaluate(pool, {"P_1": 1, "P_2": 2, "S_1.active": 5, "S_2.active": 4}) == 4
    assert ra.equivalent(ra.simplify(ra.dual(pool)), pool)
