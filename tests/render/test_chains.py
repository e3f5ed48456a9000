"""Markov chains as diagrams, as LaTeX and in documents."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

A, B, C = ra.events("A B C")
a, b, mu = sp.symbols("a b mu", positive=True)
WEAR = ra.Markov({("new", "worn"): 2 * a, ("worn", "new"): mu, ("worn", "failed"): b}, ["failed"])
MODES = ra.Markov({("ok", "open"): 1e-5, ("ok", "short"): 2e-5}, {A: ["open"], B: ["short"]})
NAMES = ["R&D", "50%", "$x$", "\\end", '<"a">', ("x", 1), "W" * 40, "é°"]
ODD = ra.Markov({(x, y): a for x in NAMES for y in NAMES[:3] if x != y}, NAMES[:1])


def line(count):
    rates = {(n, n + 1): (count - n) * a for n in range(count)}
    return ra.Markov(rates | {(n + 1, n): mu for n in range(count)}, [count])


def test_the_diagram_has_each_state_and_rate():
    diagram = ra.draw(WEAR)
    texts = {text.strip() for text in ElementTree.fromstring(diagram.svg).itertext()}
    assert {"new", "worn", "failed", "2a", "μ", "b"} <= texts
    assert 's1 -> s0 [label="μ"]' in diagram.dot
    assert re.findall(r'label="(\w+)".*#d9d9d9', diagram.dot) == ["failed"]
    assert r"{$\mu$}" in diagram.tikz
    assert "B is down in: short." in ra.draw(MODES).svg
    assert "R&D" in "".join(ElementTree.fromstring(ra.draw(ODD).svg).itertext())


def test_a_large_chain_is_left_to_graphviz():
    assert ra.draw(line(500)).dot.count(" -> ") == 1001
    with pytest.raises(ra.RelalgebraError, match="Graphviz"):
        ra.draw(line(500)).svg  # noqa: B018
    assert "and 800 more rates" in ra.latex(line(500))


def test_latex_has_the_generator():
    rows = r"-2 a & 2 a & 0 \\ \mu & -\left(b + \mu\right) & b \\ 0 & 0 & 0"
    assert rows in ra.latex(WEAR)
    assert r"\text{down in: }\mathrm{failed}" in ra.latex(WEAR)
    assert r"Q(\mathrm{3} \to \mathrm{4}) = 17 a" in ra.latex(line(20))


def test_symbols_for_the_rates_of_a_chain():
    model = ra.Model(dft.Or(A, B), dependencies=[MODES]).symbolic()
    assert model.mttf() == 1 / sum(model.parameters)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_it_all_compiles(tmp_path):
    D, E = ra.events("D E")
    laws = {C: WEAR, D: ra.Exponential(1e-3, repair=ra.Erlang(2, 3)), E: ra.Exponential(1, mttr=0)}
    model = ra.Model(dft.Or(A, dft.And(B, C), dft.And(D, E)), laws, dependencies=[MODES])
    source = ra.document(model.symbolic(), values={a: 0.1, b: 0.2, mu: 3})
    assert "The chain $Q_{2}$" in source and r"\text{repair time }\mathrm{Erlang}" in source
    extras = [f"${ra.latex(x)}$\\par" for x in (model, ODD, line(5), line(20))]
    extras += [ra.draw(x).tikz + r"\par" for x in (ODD, line(20), model)]
    source = source.replace(r"\end{document}", "\n".join(["", *extras, r"\end{document}"]))
    (tmp_path / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
    log = (tmp_path / "page.log").read_text(errors="replace")
    assert run.returncode == 0 and "Overfull \\hbox" not in log, log[-2000:]
