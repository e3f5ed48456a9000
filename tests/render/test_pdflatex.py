"""What `ra.latex` and the document give compiles, and stays within the margin."""

import shutil
import subprocess
import unicodedata

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.algebra.printing.letters import SIGNS
from relalgebra.algebra.symbols import Event
from relalgebra.networks import sen, torus
from relalgebra.render.document import document

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")

NAMES = ["a_b", "R&D", "50%", "#1", "$x$", "\\end", "{", "}}", "x^2", "~", "a b", "<'\">|", "é-ü"]
NAMES += ["λΩ", "a\nb", "[x]", "W" * 19, "Very_long_name_" * 8]
lam, alpha = sp.symbols("lambda alpha", positive=True)


def compile_cleanly(source, folder):
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "page.log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    assert "Overfull \\hbox" not in log
    assert "Missing character" not in log


def awkward(names):
    first, second, third, fourth, *rest = map(Event, names)
    return dft.Or(dft.Pand(first, second), dft.Spare(third, fourth), dft.And(*rest))


def test_pasted_into_a_plain_article(tmp_path):
    warm = ra.Exponential(lam, dormancy=alpha)
    named = ra.Model(awkward(NAMES), ra.Exponential(1e-5)).symbolic("event")
    numbers = ra.Model(named.top, ra.Exponential(1e-5))
    things = [
        named,
        named.top,
        named.reliability(),
        ra.Model(named.top).reliability(),
        ra.Model(named.top).mttf(),
        ra.Model(torus.terminal(64, "ora"), warm).reliability(),
        ra.Model(torus.broadcast(64)).reliability(),
        ra.Model(sen.network(128, spares=64), warm).reliability(),
        ra.Model(sen.network(sp.Symbol("N"), spares=2)).reliability(),
        ra.Model(sen.network(32, spares=16), ra.Exponential(1e-5, dormancy=0.1)).mttf(),
        ra.Model(dft.Pand(*ra.events("A B C D E"))).unreliability(),
        ra.load("example:gearbox").hazard(),
        sen.network(sp.Symbol("N"), spares=2),
        sen.exact("network", 8),
        named.explain("hazard"),
        named.rare_event(),
        named.cut_sets(),
        ra.Model(named.top).explain("reliability"),
        ra.Model(sen.network(sp.Symbol("N"), spares=2)).explain("reliability"),
        numbers.cut_sequences(),
        numbers.numeric().cut_sets(1),
        numbers.numeric().importance(1),
        ra.load("example:safety"),
        ra.load("example:safety").explain("unavailability"),
    ]
    # In a box of its own, a display cannot shrink its spaces to fit.
    boxes = (
        rf"\hbox to\hsize{{\mbox{{$\displaystyle R(t) = {ra.latex(x)}$}}\hfil}}" for x in things
    )
    opening = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    compile_cleanly("\n".join([opening, *boxes, r"\end{document}"]), tmp_path)


@pytest.mark.parametrize("example", ["pumps", "server", "standby", "gearbox", "trip"])
def test_documents_of_the_examples(example, tmp_path):
    source = document(ra.load(f"example:{example}"), example, "hazard")
    assert "Not given" not in source
    compile_cleanly(source, tmp_path)


def test_the_document_of_a_repairable_model(tmp_path):
    source = document(ra.load("example:safety").symbolic(), "safety")
    assert r"\section*{Unavailability in the long run}" in source and "Not given" not in source
    compile_cleanly(source, tmp_path)


def test_a_document_takes_any_name(tmp_path):
    names = [*NAMES, "Насос", "冷却泵" * 6, "ąðḿ"]
    model = ra.Model(awkward(names), ra.Fixed(0.125)).symbolic("event")
    compile_cleanly(document(model, " ".join(names)), tmp_path)


LATIN = [chr(code) for code in (*range(0xC0, 0x2B0), *range(0x1E00, 0x1F00))]
LATIN = [letter for letter in LATIN if "LATIN" in unicodedata.name(letter)]


def test_signs_and_every_latin_letter_need_no_package(tmp_path):
    letters = [*LATIN, *SIGNS, *"–—‘’“”„«»§£€©®™‰"]
    words = ["".join(letters[at : at + 8]) for at in range(0, len(letters), 8)]
    formulas = [f"${ra.latex(sp.Symbol(f'lambda_{word}'))}$\\par" for word in words]
    picture = ra.draw(dft.And(*map(Event, ["80°C ±5", "≥ 3 µm", "Łódź ąę", "þð Việt ə"]))).tikz
    opening = r"\documentclass{article}\usepackage{amsmath,amssymb,tikz}\begin{document}"
    compile_cleanly("\n".join([opening, *formulas, picture, r"\end{document}"]), tmp_path)


def test_the_letters_of_living_alphabets_are_not_code_points():
    alphabets = "ąęłżđħŧŋðþőűșțģķįųŀĳơưệởẫặǎǚọṣṅɛɓɗƙ"
    assert "U+" not in ra.latex(Event(alphabets + alphabets.upper().replace("Ɛ", "")))
    assert ra.latex(Event("e\u0301")) == ra.latex(Event("é"))
