"""`relalgebra formula`, `draw` and `plot`."""

from math import exp
from xml.etree import ElementTree

import pytest
import sympy as sp

from relalgebra.cli import main


@pytest.fixture
def run(capsys):
    def output(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        captured = capsys.readouterr()
        return (captured.err if status else captured.out).strip()

    return output


@pytest.fixture
def tree(tmp_path):
    def written(text):
        (tmp_path / "tree.dft").write_text(f'toplevel "T"; {text}', encoding="utf-8")
        return tmp_path / "tree.dft"

    return written


@pytest.mark.parametrize(("name", "value"), [("cas", 0.657900296969), ("cps", 0.00135668095907)])
def test_the_text_evaluates_to_the_reference_value(run, corpus, name, value):
    formula = sp.parse_expr(run("formula", corpus / "dft" / "toy" / f"{name}.dft"))
    assert float(formula.subs("t", 1)) == pytest.approx(value, rel=1e-11)


def test_measures_and_latex(run, tree):
    path = tree('"T" or "A" "B"; "A" lambda=1e-5; "B" lambda=2e-5;')
    assert run("formula", path) == "1 - exp(-3*t/100000)"
    assert run("formula", path, "--measure", "mttf", "--json") == '{"formula": "100000/3"}'
    symbolic = run("formula", path, "--measure", "reliability", "--latex", "--symbolic")
    assert symbolic == r"e^{-\left(\lambda_{A} + \lambda_{B}\right) t}"


def test_symbolic_keeps_parameters_apart_and_leaves_events_that_never_fail(run, tree):
    events = '"A" lambda=1; "B" lambda=lambda_A; "C" lambda=0; "D" prob=0.5; "E" shape=2 rate=9;'
    path = tree(f'param lambda_A; "T" or "A" "B" "C" "D" "E"; {events}')
    formula = sp.parse_expr(run("formula", path, "--symbolic", "--measure", "reliability"))
    values = {"t": 1, "lambda_A": 2, "lambda_A_": 3, "q_D": 0.25, "eta_E": 2}
    assert float(formula.subs(values)) == pytest.approx(0.75 * exp(-5.25))


def test_a_document_has_every_section(run):
    source = run("formula", "example:pumps", "--document", "--symbolic")
    for heading in ("Structure function", "Laws", "Minimal cut sets", "Mean time to failure"):
        assert rf"\section*{{{heading}}}" in source
    assert r"\lambda_{\mathrm{Pump}} = 0.0002" in source
    assert r"\{\mathrm{Pump}, \mathrm{Standby}\}" in source


def test_a_document_says_why_a_section_is_missing(run, tmp_path):
    law = '<exponential><float value="1"/><system-mission-time/></exponential>'
    event = f'<define-basic-event name="A">{law}</define-basic-event>'
    gate = '<define-gate name="T"><not><basic-event name="A"/></not></define-gate>'
    path = tmp_path / "not.xml"
    path.write_text(
        f'<opsa-mef><define-fault-tree name="F">{gate}{event}</define-fault-tree></opsa-mef>'
    )
    source = run("formula", path, "--document")
    assert "F(t) = e^{-t}" in source
    assert "Mean time to failure}\nNot given: " in source


def test_draw(run, tree, tmp_path):
    path = tree('"T" and "Ä" "B"; "Ä" lambda=1; "B" lambda=2;')
    assert {"T", "Ä", "AND"} <= set(ElementTree.fromstring(run("draw", path)).itertext())
    assert "rankdir=LR" in run("draw", path, "--dot", "--style", "blocks")
    assert run("draw", path, "-o", tmp_path / "tree.svg") == ""
    assert ElementTree.parse(tmp_path / "tree.svg").getroot().tag.endswith("svg")
    assert ".svg, .dot" in run("draw", path, "-o", path, status=2)
    assert path.read_text(encoding="utf-8").startswith("toplevel")


def test_plot(run, tmp_path):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "curves.svg"
    files = ["example:pumps", "example:standby", "--set", "rate=1e-3", "switch=1e-4", "-o", picture]
    run("plot", *files, "--vary", "dormancy=0,0.5", "--time", 1, 1e4, "--log", "xy")
    assert "example:standby, dormancy = 0.5" in picture.read_text(encoding="utf-8")
    run("plot", "example:pumps", "-o", picture, "--simulate", "--samples", 200, "--seed", 1)
    before = picture.read_text(encoding="utf-8")
    assert "simulated (95 % interval)" in before
    assert "did you mean 'rate'" in run("plot", *files, "--set", "rat=1", status=2)
    assert "both --set and --vary" in run("plot", *files, "--vary", "rate=1,2", status=2)
    assert picture.read_text(encoding="utf-8") == before
