"""What a document says, and what `model.symbolic` gives it."""

import pickle
import re
from math import exp

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, drbd

A, B, C = ra.events("A B C")


def section(source, heading):
    return source.partition(rf"\section*{{{heading}}}")[2].partition(r"\section")[0]


def test_symbolic_keeps_the_numbers_that_it_replaces():
    rates = {A: 0.0011, B: sp.Rational("0.0010999999999999998"), C: 2}
    model = ra.Model(dft.Or(A, B, C), {event: ra.Exponential(x) for event, x in rates.items()})
    first, second = model.symbolic().parameters
    assert model.symbolic().mttf() == 1 / (2 * first + second)
    assert "lambda_B = 0.0011\n" in repr(pickle.loads(pickle.dumps(model.symbolic("event"))))
    source = ra.document(model.symbolic().subs({"lambda_2": 1}))
    assert r"\lambda_{1} = 0.0011$" in source and r"\lambda_{2}" not in source
    with pytest.raises(ra.RelalgebraError, match="'rate' or 'event'"):
        model.symbolic("value")


def test_the_figure_has_the_symbols_and_the_table_the_numbers():
    source = ra.document(ra.Model(dft.And(A, B), ra.Exponential(0.02)).symbolic(), t=7)
    assert r"\lambda_{1}" in section(source, "Fault tree")
    assert "0.02" not in re.sub(r"\(.*?\)", "", section(source, "Fault tree"))
    assert f"$7$ & ${(1 - exp(-0.14)) ** 2:.7g}$ & $0.0196$" in source
    assert r"\frac{3}{2 \lambda_{1}}" in section(source, "Mean time to failure")
    assert "failure is $75$" in source


def test_the_algebra_is_named_once_and_the_other_keeps_its_brackets():
    inner = dft.And(B, C)
    model = ra.Model(drbd.And(A, drbd.Or(B, inner)), ra.Exponential(1), names={"Pair": inner})
    structure = section(ra.document(model), "Structure function")
    assert structure.count("DRBD") == 1
    assert r"\mathrm{Pair} = \mathrm{DFT}\bigl[B \cdot C\bigr]" in structure
    assert ra.latex(ra.load("example:server")).count("DFT") == 1


def test_every_function_that_is_used_is_defined():
    source = ra.document(ra.load("example:server").symbolic())
    function = r"[FRPG]_\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}\(t\)"
    used, defined = (set(re.findall(x, source)) for x in (function, f"(?<=\n& ){function}"))
    assert len(used) > 3 and used == defined
    assert not re.search(
        r"\\times\s*\\cdot", ra.document(ra.load("example:server").symbolic("event"))
    )


def test_a_solution_past_ten_pages_gives_way_to_the_approximation_and_numbers():
    pairs = {f"G{i}": dft.And(*ra.events(f"A{i} B{i}")) for i in range(130)}
    laws = {x: ra.Exponential(i + 1) for i, pair in enumerate(pairs.values()) for x in pair.inputs}
    source = ra.document(ra.Model(dft.Or(*pairs.values()), laws, names=pairs))
    assert "past ten pages" in section(source, "Unreliability") and "F_{" not in source
    assert f"{sum(k * k for k in range(1, 131))} t^{{2}}" in source
    assert "tabular" in section(source, "Numbers")


def test_a_refusal_gives_its_cause_and_no_commands(monkeypatch):
    def refuse(*arguments):
        raise ra.RelalgebraError("it is too long. model.numeric() and `relalgebra analyze` help")

    monkeypatch.setattr(ra.Model, "explain", refuse)
    source = ra.document(ra.load("example:pumps"))
    assert section(source, "Unreliability").strip() == "Not given: it is too long."


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"measure": "mtbf"}, "mttf"), ({"values": {"x": 1}}, "no parameter"), ({"title": 3}, "text")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        ra.document(ra.Model(A, ra.Exponential(1)), **arguments)


def test_latex_names_the_parts_of_a_long_formula_after_the_gates():
    gates = {f"Train{i}": dft.And(*ra.events(f"P{i} Q{i} R{i} S{i} T{i}")) for i in range(4)}
    formula = (
        ra.Model(dft.Or(*gates.values()), ra.Exponential(1), names=gates)
        .symbolic("event")
        .reliability()
    )
    assert r"_{\mathrm{Train3}}(t) = " in ra.latex(formula)
    assert "Train" not in ra.latex(2 * formula)


def test_the_order_of_terms():
    lam, mu, c, q = sp.symbols("lambda mu c q", positive=True)
    assert (
        ra.latex(2 * mu**2 + 11 * lam**2 + 7 * c * lam * mu)
        == r"11 \lambda^{2} + 7 c \lambda \mu + 2 \mu^{2}"
    )
    t = ra.t
    assert (
        ra.latex(t**3 * (lam**3 + mu**3) + q**2 + c * lam * t)
        == r"c \lambda t + q^{2} + \left(\lambda^{3} + \mu^{3}\right) t^{3}"
    )
    rare = ra.Model(dft.Or(A, dft.And(B, C)), ra.Exponential(lam)).rare_event()
    assert str(rare) == "≈ lambda*t + lambda**2*t**2"


def test_laws_keep_their_parameters():
    solution = section(ra.document(ra.load("example:gearbox")), "Unreliability")
    assert r"\left(\frac{t}{\eta_{1}}\right)^{\beta_{1}}" in solution
    assert r"\Phi\left(\frac{" in solution and "erfc" not in solution
    eta, mu, sigma = sp.symbols("eta mu sigma", positive=True)
    assert r"\left(\frac{t}{\eta}\right)^{2}" in ra.latex(ra.Weibull(2, eta).cdf(ra.t))
    assert (
        ra.latex(ra.LogNormal(mu, sigma).cdf(ra.t))
        == r"\Phi\left(\frac{\ln t - \mu}{\sigma}\right)"
    )
