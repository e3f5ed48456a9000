import pytest
import sympy as sp

import relalgebra as ra
from relalgebra.networks import torus

MODELS = [(build, way) for build in (torus.terminal, torus.broadcast) for way in ("xy", "ora")]
TIMED = [0.894829081924, 0.952521320579, 0.192896391075, 0.535884437051]


@pytest.mark.parametrize(
    ("N", "law", "expected"),
    [
        (4, ra.Fixed(0.1), [0.888905579578, 0.941377745577, 0.887789133158, 0.899070535266]),
        (64, ra.Fixed(0.1), [0.888888888889, 0.945903407554, 0.158409246084, 0.47367727415]),
        (64, ra.Exponential(1e-6), TIMED),
    ],
)
def test_reference_values(N, law, expected):
    found = [ra.Model(build(N, way), law).numeric().reliability(1e5) for build, way in MODELS]
    assert found == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("build", "routing"), MODELS)
def test_a_deep_formula_prints_in_named_parts(build, routing):
    rate = sp.Symbol("lambda", positive=True)
    latex = ra.latex(ra.Model(build(64, routing), ra.Exponential(rate)).reliability())
    assert "where" in latex
    assert len(latex) < 5000


@pytest.mark.parametrize("other_powers", [910, 950])
def test_a_deep_formula_is_derived_again_after_other_work(other_powers):
    """SymPy's caches then hold half of the first one, and would compare the two as trees."""
    rate = sp.Symbol("lambda", positive=True)

    def derived():
        return ra.Model(torus.terminal(64, "ora"), ra.Exponential(rate)).reliability()

    first = derived()
    for k in range(1000):
        sp.Add(rate, k)
        sp.Pow(rate, 2 + k % other_powers)
    assert ra.latex(derived()) == ra.latex(first)


def test_a_formula_in_r():
    r = sp.Symbol("r")
    formula = ra.Model(torus.terminal(4, "ora"), ra.Fixed(1 - r)).reliability()
    assert float(formula.subs(r, 0.9)) == pytest.approx(0.941377745577, abs=1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((6,), r"power of two .*\(4, 8, 16, "),
        ((2,), r"power of two .*\(4, 8, 16, "),
        ((sp.Symbol("N"),), "power of two"),
        ((2048,), "up to 1024"),
        ((8, "yx"), "'xy' or 'ora'"),
    ],
)
@pytest.mark.parametrize("build", [torus.terminal, torus.broadcast])
def test_refusals_say_what_is_allowed(build, arguments, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        build(*arguments)
