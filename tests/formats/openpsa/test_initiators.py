"""How often a sequence or a consequence happens."""

import json
from math import exp
from pathlib import Path

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra.cli import main
from tests.formats.openpsa.mef import TIME, event, floats

PATH = Path(__file__).parents[1] / "cases" / "two-initiators.xml"
TEXT = PATH.read_text()
CORE_DAMAGE = 0.03 * (4e-4 + (1 - 4e-4) * 2e-5) + 1.5 * 2e-5
pytestmark = pytest.mark.filterwarnings("ignore:.*counts as its mean")


@pytest.fixture
def changed(read):
    def model(old, new, data=""):
        assert old in TEXT
        text = TEXT.replace(old, new).replace("</model-data>", f"{data}</model-data>")
        return read(text, "m.xml", top="CD", initiators=True)

    return model


def test_a_consequence_over_two_initiators():
    model = ra.load(PATH, top="CD", initiators=True)
    numeric = model.numeric()
    assert model.failure_frequency() == sp.Rational("4.259976e-5")
    assert numeric.failure_frequency(1) == pytest.approx(CORE_DAMAGE, rel=1e-12)
    first, *_ = numeric.cut_sets(1, measure="failure_frequency")
    assert set(map(str, first.events)) == {"TRANS", "MDP", "TDP"}
    share = numeric.importance(1, measure="failure_frequency")["TRANS"].fussell_vesely
    assert share == pytest.approx(3e-5 / CORE_DAMAGE)
    with pytest.warns(ra.RelalgebraWarning, match="not for each demand"):
        numeric.unreliability(40)


def test_an_uncertain_frequency(changed):
    model = changed(floats(1.5), f"<uniform-deviate>{floats(100, 300)}</uniform-deviate>")
    result = model.uncertainty("failure_frequency", 0, samples=2000, seed=1)
    assert result.std == pytest.approx(2e-5 * 200 / 12**0.5, rel=0.05)


@pytest.mark.parametrize("value", [floats(1.5), f"<exponential>{floats(1.5)}{TIME}</exponential>"])
def test_a_frequency_in_a_basic_event(changed, value):
    model = changed('<parameter name="fTR"/>', '<basic-event name="IE"/>', event("IE", value))
    assert model.numeric().failure_frequency(1) == pytest.approx(CORE_DAMAGE)


def test_a_frequency_that_the_file_lacks_is_a_symbol(changed, tmp_path):
    model = changed('<parameter name="fTR"/>', "")
    assert model.numeric({"f_TRANS": 1.5}).failure_frequency(1) == pytest.approx(CORE_DAMAGE)
    (table := tmp_path / "data.csv").write_text("name,rate\nStart,2")
    fire = ra.load("example:fire", top="Loss", initiators=True, data=table)
    assert fire.numeric().failure_frequency(1) == pytest.approx(2 * 0.0595)


def test_a_probability_that_depends_on_the_initiator(changed):
    chosen = f'<ite><test-initiating-event name="LOOP"/>{floats(0.5, 0.002)}</ite>'
    expected = 0.03 * (4e-4 + (1 - 4e-4) * 0.005) + 1.5 * 2e-5
    assert changed(floats(0.002), chosen).numeric().failure_frequency(1) == pytest.approx(expected)


def test_a_probability_that_changes_with_time(changed):
    model = changed(floats(0.002), f"<exponential>{floats(0.1)}{TIME}</exponential>")
    lost = 0.01 * (1 - exp(-0.3))
    expected = 0.03 * (4e-4 + (1 - 4e-4) * lost) + 1.5 * lost
    assert model.numeric().failure_frequency(3) == pytest.approx(expected)


def test_refusals(changed):
    for reference, message in [('gate name="EPS"', "as a number"), ('event name="MDP"', "twice")]:
        with pytest.raises(ra.RelalgebraError, match=message):
            changed('<parameter name="fTR"/>', f"<{reference}/>")
    with pytest.raises(ra.RelalgebraError, match="give --initiators"):
        ra.load(PATH, top="CD")
    for path, top in [(PATH, "EPS"), ("example:pumps", None)]:
        with pytest.raises(ra.RelalgebraError, match="go with a sequence or a consequence"):
            ra.load(path, top=top, initiators=True)


def test_the_commands(capsys):
    def answer(command, *flags):
        assert main([command, str(PATH), *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert answer("analyze", "--top", "CD")["frequency"] == [pytest.approx(CORE_DAMAGE)]
    listing = answer("analyze")
    at = listing["sequence"].index("SBO")
    assert (listing["unreliability"][at], listing["frequency"][at]) == pytest.approx((4e-4, 1.2e-5))
    flags = "--top", "CD", "--initiators"
    assert answer("cutsets", *flags, "--limit", "1")["exact"] == pytest.approx(CORE_DAMAGE)
    assert "TRANS" in answer("importance", *flags)["event"]
    mean = answer("uncertainty", *flags, "--set", "qDG=0.02", "--vary", "fTR=uniform(1,2)")["mean"]
    assert mean == [pytest.approx(CORE_DAMAGE, rel=0.02)]
