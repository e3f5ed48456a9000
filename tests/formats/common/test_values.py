import pytest
import sympy as sp

import relalgebra as ra
from relalgebra.formats.common.values import parse_value, value_text

x, y = sp.symbols("x y", nonnegative=True)
PARAMETERS = {"x": x, "y": y}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1", sp.Rational(1, 10)),
        ("+1.E-006", sp.Rational(1, 10**6)),
        ("0e999", 0),
        ("8 - 2 - 1", 5),
        ("8 / 2 / 2", 2),
        ("1 + 2 * 3", 7),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("10**-3", sp.Rational(1, 1000)),
        ("4^0.5", 2),
        ("1e−3", sp.Rational(1, 1000)),
        ("(x + 1) * y / 2", (x + 1) * y / 2),
    ],
)
def test_arithmetic(text, value):
    assert parse_value(text, PARAMETERS) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9", "not between"),
        ("1e999999999", "not between"),
        ("1e-999999999", "not between"),
        ("1e" + "9" * 900, "not between"),
        ("1e300 * 1e300", "not between"),
        ("((9*x)^100)^100", "not between"),
        ("(x^100)^100", "power is over the limit"),
        ("2^x", "whole exponent"),
        ("(" * 400 + "1" + ")" * 400, "nested"),
        ("1" * 2000, "1000 characters"),
        ("1/0", "division by zero"),
        ("1/(x-x)", "division by zero"),
        ("(-1)^0.5", "not a real number"),
        ("nan", "neither a number nor"),
        ("print(1)", "neither a number nor"),
        ("2x", "unexpected 'x'"),
        ("(1", "ends too early"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ra.RelalgebraError, match=cause):
        parse_value(text, PARAMETERS)


@pytest.mark.parametrize(
    "value",
    [sp.S(10) ** -40, sp.Rational(-2, 7), 1 - x, -x * y / 3, 1 / (x + y) ** 2, y / x / (1 - 2 * x)],
)
def test_text_reads_back_exactly(value):
    text = value_text(value)
    assert " " not in text
    assert parse_value(text, PARAMETERS) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(/ 1 8)", "1/8"),
        ("(* 2 (/ 1 8) (+ 1 2))", "3/4"),
        ("(- 1 (/ 1 8))", "7/8"),
        ("(- (/ 1 8))", "-1/8"),
        ("(- 1 + 3)", "2"),
        ("2*(/ -1 8)", "-1/4"),
        ("(^ 2 3)", "8"),
    ],
)
def test_an_operator_may_come_first(text, value):
    assert str(parse_value(text, {})) == value


@pytest.mark.parametrize("text", ["(/ 1 0)", "(/ 1)", "(/ 1 2", "(-1 000)", "(/ " * 200 + "1"])
def test_a_bad_prefix_form_is_refused(text):
    with pytest.raises(ra.RelalgebraError):
        parse_value(text, {})
