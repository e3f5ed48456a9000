"""A small file of each kind that public models have. expected.csv has the values at 8760."""

import csv
import warnings
from pathlib import Path

import pytest

import relalgebra as ra

FOLDER = Path(__file__).parent
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    "row", [row for row in ROWS if row["unavailability"]], ids=lambda row: row["files"]
)
def test_values_and_warnings(row):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ra.load([FOLDER / name for name in row["files"].split()], top=row["top"] or None)
    assert len(caught) == ("a warning" in row["also"])
    tolerance = 1e-5 if row["source"] == "SCRAM" else 1e-10
    for measure in (measure for measure in ("unavailability", "unreliability") if row[measure]):
        value = getattr(model.numeric(), measure)(8760)
        assert value == pytest.approx(float(row[measure]), rel=tolerance, abs=0)


def test_a_file_of_structure_alone():
    model = ra.load(FOLDER / "structure-only.dft")
    assert len(model.cut_sets()) == 2
    assert "F_Power(t)" in str(model.unreliability())


@pytest.mark.filterwarnings("ignore:.*with repair, a dependent")
def test_the_public_repairable_trees_agree_with_their_simulation(corpus):
    paths = sorted((corpus / "repair").glob("*.dft"))
    assert len(paths) == 10
    for path in paths:
        model = ra.load(path)
        estimate = model.simulate(8, samples=2000, seed=1)
        margin = estimate.high - estimate.low
        assert model.numeric().unreliability(8) == pytest.approx(estimate.value, abs=margin), path


def test_what_other_tools_read_otherwise_gets_a_warning():
    with pytest.warns(ra.RelalgebraWarning, match="DFTCalc also sets the event back"):
        assert ra.load(FOLDER / "res-phases.dft").mttf() == 6
    with pytest.warns(ra.RelalgebraWarning, match=r"Storm takes 'Supply' .* never activates"):
        model = ra.load(FOLDER / "spare-as-trigger.dft")
    assert model.numeric().unreliability(1) == pytest.approx(0.3996, abs=5e-5)


def test_a_common_cause_with_repair_strikes_again():
    numeric = ra.load(FOLDER / "group-with-repair.xml").numeric()
    assert numeric.unreliability(8760) == pytest.approx(0.637, abs=5e-4)
