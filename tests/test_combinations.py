"""Chains, parts, coverage and repair laws in combination, against values worked out by hand."""

from math import exp, expm1, inf

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main

A, B, C, X, Y = ra.events("A B C X Y")
UNIT, REPAIRED = ra.Exponential(1), ra.Exponential(1, repair=2)
MODES = ra.Markov({("ok", "open"): 1, ("ok", "short"): 2}, {A: "open", B: "short"})
LEVELS = ra.Markov({("new", "worn"): 1, ("worn", "out"): 2}, {A: ["worn", "out"], B: "out"})
OPEN = (1 - exp(-3)) / 3  # at t = 1; it is short twice as often
HALF_COVERED = ra.Coverage(X, Y, probability=0.5)
COVERED_PAIR = ra.Model(dft.And(X, Y), UNIT, dependencies=[HALF_COVERED])


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def test_a_cut_set_of_driven_events_has_their_joint_probability():
    (exclusive,) = ra.Model(dft.And(A, B), dependencies=[MODES]).numeric().cut_sets(1)
    assert exclusive.probability == 0
    (nested,) = ra.Model(dft.And(A, B), dependencies=[LEVELS]).numeric().cut_sets(1)
    assert nested.probability == close((1 - exp(-1)) ** 2)


def test_the_importance_of_a_driven_event_is_conditional():
    model = ra.Model(dft.Or(A, B), dependencies=[MODES])
    assert float(model.importance(A, t=1)) == close(1 - 2 * OPEN / (1 - OPEN))


def test_a_model_of_driven_events_needs_a_time(tmp_path, capsys):
    path = tmp_path / "diode.toml"
    ra.save(ra.Model(dft.Or(A, B), dependencies=[MODES]), path)
    assert main(["importance", str(path)]) != 0
    assert "--time" in capsys.readouterr().err


def test_the_importance_of_being_uncovered_in_a_vote():
    model = ra.Model(dft.And(A, B, C), UNIT, dependencies=[ra.Coverage(A, B, C, probability=0.5)])
    q = 1 - exp(-1)
    others_leave_it_up = (1 - q / 2) ** 2 - (q / 2) ** 2
    assert float(model.importance("A_uncovered", t=1)) == close(q * others_leave_it_up)


def test_coverage_in_a_part_is_decided_anew_under_the_outer_repair():
    model = ra.Model(A, {A: COVERED_PAIR, "A.X": REPAIRED, "A.Y": REPAIRED})
    assert model.mttf() == 1  # ((1 + 2c)λ + μ)/(2λ(λ + (1 - c)μ))


def test_coverage_in_a_part_is_decided_anew_under_a_repaired_trigger():
    laws = {A: COVERED_PAIR, C: REPAIRED}
    model = ra.Model(A, laws, dependencies=[dft.Fdep(C, ra.events("A.X"))])
    laws = {X: UNIT, Y: UNIT, C: REPAIRED}
    flat = ra.Model(dft.And(X, Y), laws, dependencies=[HALF_COVERED, dft.Fdep(C, X)])
    assert model.mttf() == flat.mttf()


def test_repair_that_comes_after_a_covered_part_is_refused():
    station = ra.Model(A, COVERED_PAIR)
    with pytest.raises(ra.RelalgebraError, match="before it becomes a part"):
        ra.Model(B, {B: station, "B.A.X": REPAIRED})


def test_equal_structures_over_different_chains_are_warned_of():
    faster = ra.Markov({("ok", "open"): 5, ("ok", "short"): 2}, {A: "open", B: "short"})
    one, other = (ra.Model(dft.Or(A, B), dependencies=[chain]) for chain in (MODES, faster))
    with pytest.warns(ra.RelalgebraWarning, match="different chains"):
        assert ra.equivalent(one, other)


def test_an_event_that_is_certain_to_have_failed_stays_so_in_later_phases():
    first = ra.Model(dft.And(A, B), {A: ra.Distribution(cdf=sp.Min(1, ra.t)), B: UNIT})
    second = ra.Model(dft.And(A, B), {A: ra.Weibull(2, 1), B: UNIT})
    mission = ra.phased((2, first), (1, second))
    assert mission.numeric().reliability(2.5) == close(exp(-2.5))


def test_a_duration_that_makes_a_failure_certain_can_be_put_in_later():
    duration = sp.Symbol("duration", positive=True)
    first = ra.Model(dft.And(A, B), {A: ra.Distribution(cdf=sp.Min(1, ra.t)), B: UNIT})
    second = ra.Model(dft.And(A, B), {A: ra.Weibull(2, 1), B: UNIT})
    mission = ra.phased((duration, first), (1, second)).subs(duration, 2)
    assert mission.numeric().reliability(2.5) == close(exp(-2.5))


@pytest.mark.parametrize("escape", [1, 4, 1000])
@pytest.mark.parametrize("time", [0.001, 1, inf])
def test_a_chain_that_may_never_fail_under_an_order_gate(escape, time):
    law = ra.Markov({("new", "failed"): 1, ("new", "safe"): escape}, ["failed"])
    failed = -expm1(-(1 + escape) * time) / (1 + escape)
    value = ra.Model(dft.Pand(A, B), law).numeric().unreliability(time)
    assert value == pytest.approx(failed**2 / 2, rel=1e-7, abs=0)


def test_a_transform_does_not_lose_outages_that_take_no_time():
    model = ra.Model(dft.And(A, dft.Not(B)), {A: ra.Exponential(1, mttr=0), B: REPAIRED})
    with pytest.raises(ra.RelalgebraError, match="mttr=0"):
        model.laplace(1, "failure_frequency")


def test_a_worked_long_run_with_a_law_of_repair():
    law = ra.Exponential(1, repair=ra.Erlang(2, 4))
    model = ra.Model(dft.Or(A, B), law, maintenance=[ra.Crew(A, B, size=2)])
    worked = model.explain("availability", sp.oo)
    assert not worked.conditions
    assert "4/9" in str(worked)


def test_repaired_copies_without_a_spare():
    assert ra.Model(dft.Spare(ra.copies(A, 3)), REPAIRED).numeric().mttf() == close(1 / 3)


def test_a_constant_time_beside_copies_whose_number_comes_later():
    count = sp.Symbol("n", integer=True, positive=True)
    model = ra.Model(dft.Or(ra.copies(A, count), 1), UNIT)
    assert model.numeric({count: 2}).mttf() == close((1 - exp(-2)) / 2)
