"""The report, read as a browser would read it."""

import hashlib
import math
import re
import warnings
from html.parser import HTMLParser

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main
from relalgebra.safety import Function, Group

A, B, C = ra.events("A B C")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.rows, self.sections = set(), [], [], {"": ""}
        self.section, self.open = "", None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
        if tag in ("td", "h2"):
            self.open = tag

    def handle_endtag(self, tag):
        if tag == "td":
            self.rows[-1][-1] = " ".join(self.rows[-1][-1].split())
        if tag == self.open:
            self.open = None

    def handle_data(self, text):
        if self.open == "h2":
            self.section = text
        self.sections[self.section] = self.sections.get(self.section, "") + text
        if self.open == "td":
            self.rows[-1][-1] += text

    def row(self, first):
        return next(row[1:] for row in self.rows if row[:1] == [first])

    @property
    def formulas(self):
        return [value for name, value in self.attributes if name == "aria-label"]


@pytest.fixture
def page(tmp_path):
    def written(model, t=None):
        ra.report(model, tmp_path / "page.html", t)
        return Page(tmp_path / "page.html")

    return written


def test_a_file_from_the_command_line(tmp_path):
    source, output = tmp_path / "two.dft", tmp_path / "two.html"
    source.write_text("param r; toplevel T; T or A B; A lambda=r; B lambda=3e-4;")
    command = ["report", str(source), "--time", "1000", "--set", "r=1e-4", "-o", str(output)]
    assert main(command) == 0
    found = Page(output)
    assert found.row("probability of failure at t = 1000") == [f"{-math.expm1(-0.4):.6g}"]
    assert found.row("mean time to failure") == ["2500"]
    assert found.row("B")[0] == f"{-math.expm1(-0.3):.4g}"
    assert found.row(str(source)) == [hashlib.sha256(source.read_bytes()).hexdigest()]
    assert "r = 0.0001" in found.sections["Inputs"]
    assert "Exponential: rate 3e-4" in found.sections["Inputs"]
    assert ra.__version__ in found.sections[""]
    assert (
        sp.sympify(found.formulas[0].partition("=")[2]).expand()
        == sp.sympify("1 - exp(-t*(lambda_A + lambda_B))").expand()
    )
    addresses = [value for name, value in found.attributes if re.search("href|src", name)]
    assert addresses and all(address.startswith(("#", "data:")) for address in addresses)

    first = output.read_bytes()
    assert main(command) == 0 and output.read_bytes() == first


def test_names_and_labels_stay_text(page):
    name, label = '<script>"x"&{{7*7}}$a$', "<img src=x onerror=y> {% raw %}"
    event = sp.Symbol(name)
    top = dft.Or(event, B)
    labels = {event: label, "</title><b>": label}
    found = page(ra.Model(top, ra.Exponential(1), names={"</title><b>": top}, labels=labels), 1)
    assert not found.tags & {"script", "b"} and "onerror" not in dict(found.attributes)
    assert found.row(name)[0] == label
    assert name in found.sections["Minimal cut sets"]


def test_warnings_are_listed_although_they_were_hidden(page, tmp_path):
    source = tmp_path / "tie.dft"
    source.write_text("toplevel T; T pand A B; D fdep C A B; A lambda=1; B lambda=1; C lambda=1;")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = ra.load(source)
        built = ra.Model(dft.Pand(A, B), ra.Exponential(1), dependencies=dft.Fdep(C, A, B))
        for model in (loaded, built):
            assert page(model, 1).sections["Warnings"].count("a tie") == 1


def test_tables_and_later_changes_are_named(page, tmp_path):
    table = tmp_path / "rates.csv"
    table.write_text("name,prob\nPump,0.5\n")
    loaded = ra.load("example:fire", top="Damage")
    with_table = page(ra.with_data(loaded, table))
    assert with_table.row(str(table)) == [hashlib.sha256(table.read_bytes()).hexdigest()]
    assert with_table.row("probability") == [f"{0.99 * 0.95 * 0.5:.6g}"]
    assert "changed" not in with_table.sections["Inputs"]
    changed = ra.with_data(loaded.subs("Power", ra.NEVER), table)
    assert "changed in Python" in page(changed).sections["Inputs"]


def test_a_safety_function(page):
    group = Group("XV", 1, 2, 2.5e-6, 8760, beta=0.1, beta_d=0.05, mttr=8)
    found = page(Function(group, mission=8760))
    assert found.row("PFDavg") == ["low demand", "SIL 2", "0.00122159"]
    assert found.row("PFH, per hour")[1:] == ["SIL 2", "2.93115e-07"]
    assert "probability only" in found.sections["Results"]
    assert all("≈" in text and "lambda_DU" in text for text in found.formulas)
    assert len(found.formulas) == 2


def test_a_safety_function_is_ranked_by_its_pfd(page):
    groups = Group("A", 1, 1, 1e-6, 8760), Group("B", 1, 1, 6e-7, 26280)
    found = page(Function(*groups, mission=87600))
    shares = [row[3] for row in found.rows if len(row) == 6 and row[0].endswith("_DU")]
    assert shares == ["62.5 %", "37.2 %"]


def test_a_formula_holds_for_the_values_beside_it(page):
    found = page(ra.Model(dft.Spare(A, B), ra.Exponential(2, dormancy=0)), 1)
    formula = sp.sympify(found.formulas[0].partition("=")[2])
    values = {symbol: 1 if symbol.name == "t" else 2 for symbol in formula.free_symbols}
    assert formula.subs(values) == 1 - 3 * sp.exp(-2)


def test_a_formula_that_cannot_be_typeset_is_text(page, monkeypatch):
    monkeypatch.setattr("ziamath.Latex", lambda *args, **options: 1 / 0)
    assert "1 - exp(" in page(ra.Model(A, ra.Exponential(1)), 1).sections["Formula"]


def test_without_a_time_the_page_names_the_one_it_takes(page):
    found = page(ra.Model(A, ra.Exponential(1e-3)))
    assert found.row("probability of failure at t = 105") == [f"{-math.expm1(-0.105):.6g}"]
    assert "No mission time was given" in found.sections["Results"]


def test_what_cannot_be_computed_says_why(page):
    found = page(ra.Model(dft.Or(A, dft.And(B, C))), 1)
    assert "Not given: no law is given" in found.sections["Results"]
    assert ["B C"] in found.rows and found.formulas


def test_bad_arguments_lose_nothing(tmp_path, capsys):
    model, kept = ra.Model(A, ra.Exponential(1)), tmp_path / "kept.html"
    kept.write_text("earlier")
    for arguments in ((model, kept, -1), (A, kept), (model, tmp_path / "model.dft")):
        with pytest.raises(ra.RelalgebraError):
            ra.report(*arguments)
    assert main(["report", "example:pumps", "--time", "1", "2", "-o", str(kept)]) == 2
    assert "one --time" in capsys.readouterr().err
    assert kept.read_text() == "earlier" and list(tmp_path.iterdir()) == [kept]


def test_with_an_initiating_event_the_measure_is_the_frequency(page):
    laws = {A: ra.Exponential(0.5, mttr=0), B: ra.Fixed(0.1), C: ra.Fixed(0.2)}
    found = page(ra.Model(dft.And(A, dft.Or(B, C)), laws))
    assert found.row("frequency") == ["0.14"] and found.row("A C")[0] == "0.1"
    assert "restored at once" in found.sections["Inputs"]


def test_no_advice_is_given_on_a_formula_that_the_page_leaves_out(page, monkeypatch):
    monkeypatch.setattr("relalgebra.engine.symbolic.sizes.LONG", 1)
    model = ra.Model(dft.And(A, B), ra.Exponential(1))
    with pytest.warns(UserWarning, match="operations when written out"):
        model.unreliability()
    with warnings.catch_warnings(record=True, action="always") as caught:
        page(model, 1)
    assert not [warning for warning in caught if "written out" in str(warning.message)]


def test_a_mission_in_phases_is_reported_at_its_end(page):
    cruise, landing = (ra.Model(gate(A, B), ra.Exponential(1e-3)) for gate in (dft.And, dft.Or))
    (value,) = page(ra.phased((10, cruise), (1, landing))).row("probability of failure at t = 11")
    assert float(value) == pytest.approx(-math.expm1(-0.022), rel=1e-5)
