import pickle
from math import exp

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

A, B, C = ra.events("A B C")
E = ra.Exponential
PAIR, SERIES = ra.Model(dft.And(A, B), E(1)), ra.Model(dft.Or(A, B), E(2))


def test_a_mission_of_three_phases():
    def model(top, *rates):
        return ra.Model(top, dict(zip((A, B, C), map(E, rates), strict=True)))

    mission = ra.phased(
        (0.5, model(dft.Vote(2, A, B, C), 1e-2, 1e-2, 2e-2)),
        (4000, model(dft.And(A, B, C), 1e-5, 2e-5, 1e-5)),
        (2, model(dft.Or(C, dft.And(A, B)), 1e-3, 1e-3, 5e-3)),
    )
    for value in (mission.numeric().unreliability(4002.5), float(mission.unreliability(4002.5))):
        assert value == pytest.approx(0.06183825386195, rel=1e-12)
    assert pickle.loads(pickle.dumps(mission)) == mission
    assert mission.numeric().importance(4002.5)["A"].probability == pytest.approx(1 - exp(-0.047))


def test_durations_may_be_symbols():
    x, y = sp.symbols("x y")
    mission = ra.phased((x, PAIR), (y, SERIES))
    assert sp.expand(mission.reliability(x + y)) == sp.expand(sp.exp(-2 * x - 4 * y))
    assert mission.numeric({x: 1, y: 2}).reliability(2) == pytest.approx(exp(-6))
    assert mission.subs({x: 1, y: 2}).reliability(2) == sp.exp(-6)
    with pytest.raises(ra.RelalgebraError, match="duration of a phase must be 0 or more"):
        mission.numeric({x: 1, y: -1}).reliability(2)


def test_the_worked_solution_has_a_step_for_each_phase():
    text = str(ra.phased((1, PAIR), (2, SERIES)).explain("reliability"))
    assert "from 0 to 1" in text
    assert "from 1 to 3" in text


def test_a_plot_shows_the_jump():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    axes = ra.plot(ra.phased((1, PAIR), (2, SERIES)), 2.9, ax=figure.subplots())
    near = [y for x, y in axes.lines[0].get_xydata() if abs(x - 1) < 1e-6]
    assert near == pytest.approx([(1 - exp(-1)) ** 2, 1 - exp(-2)])


def test_a_failure_on_demand_is_drawn_once():
    demand = ra.Model(A, ra.Fixed(0.1))
    assert ra.phased((1, demand), (1, demand)).unreliability(2) == sp.Rational(1, 10)
    later = ra.phased((1, ra.Model(B, E(0))), (1, demand)).numeric()
    assert later.unreliability([0.9, 1]) == pytest.approx([0, 0.1])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ((1, ra.Model(dft.Spare(A, B), ra.Weibull(2, 1))), "phase 2: .* needs constant rates"),
        ((1, ra.Model(A, E(1), maintenance=[ra.ProofTest(A, interval=1)])), r"ProofTest.* cannot"),
        ((1, ra.Model(A, E(1), dependencies=[dft.Fdep(B, A)])), "B has no law|has A but not"),
        ((1, ra.Model(dft.Not(A), E(1))), "Not cannot"),
        ((1, ra.Model(A)), "A has no law"),
        ((1, ra.Model(A, ra.Fixed(0.1))), "at no age gives its probability"),
        ((-1, PAIR), "duration of phase 2 must be 0 or more"),
        (PAIR, "a pair of a duration and a Model"),
    ],
)
def test_what_cannot_go_in_a_phase_is_named(second, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        ra.phased((1, PAIR), second)


def test_a_life_that_is_cut_short():
    model = ra.Model(dft.Or(A, 2), E(1))
    assert model.numeric().mttf() == pytest.approx(1 - exp(-2))
    assert float(model.mttf()) == pytest.approx(1 - exp(-2))
    assert model.simulate(2, 100, seed=1).value == 1


@pytest.mark.parametrize(
    ("model", "beside"),
    [
        (ra.Model(dft.Or(dft.Spare(A, B), 2), E(1)), "Spare"),
        (ra.Model(dft.Or(A, 2), E(1, repair=1)), "repair"),
        (ra.Model(dft.Or(A, 2)), "A, which has no lifetime law"),
    ],
)
def test_what_a_constant_time_cannot_stand_beside_is_named(model, beside):
    with pytest.raises(ra.RelalgebraError, match=f"time 2 cannot stand beside {beside}"):
        model.unreliability()


def test_a_cold_spare_across_phases_as_a_formula():
    x, y, rate = sp.symbols("x y lambda", positive=True)
    slow, fast = (ra.Model(dft.Spare(A, B), E(k * rate, dormancy=0)) for k in (1, 3))
    mission, exposure = ra.phased((x, slow), (y, fast)), rate * (x + 3 * y)
    assert sp.simplify(mission.reliability(x + y) - (1 + exposure) * sp.exp(-exposure)) == 0
    values = {x: 1, y: [1, 2], rate: 0.5}
    assert mission.numeric(values).reliability(9) == pytest.approx([3 * exp(-2), 4.5 * exp(-3.5)])
    assert pickle.loads(pickle.dumps(mission)) == mission
    with pytest.raises(ra.RelalgebraError, match="under other spare gates than before"):
        ra.phased((1, slow), (1, ra.Model(dft.Spare(C, B), E(1))))


def test_the_rates_of_a_mission_become_symbols():
    mission = ra.phased((3, PAIR), (1, SERIES)).symbolic()
    first, second = sp.symbols("lambda_1 lambda_2", positive=True)
    assert sp.simplify(mission.reliability(4) - sp.exp(-6 * first - 2 * second)) == 0
