import csv
from math import exp

import pytest

import relalgebra as ra

# Storm's answer with that reduction off, where the reduction makes the tabled one wrong.
WITHOUT_SYMMETRY_REDUCTION = {"dft/toy/ftpp_standard.dft": 0.019218576424930495}


def test_pumps_against_its_derivation():
    def spare(x):  # equal rates, dormancy 1/2
        return exp(-x) * (1 + 2 * (1 - exp(-x / 2)))

    expected = spare(2e-4 * 5000) * (1 - (1 - exp(-1e-4 * 5000)) ** 2 / 2)
    assert ra.load("example:pumps").numeric().reliability(5000) == pytest.approx(expected)


def test_trip_against_scram():
    value = ra.load("example:trip").numeric().unreliability(8760)
    assert value == pytest.approx(0.00217421, rel=1e-5)


@pytest.mark.filterwarnings("ignore::relalgebra.errors.RelalgebraWarning")
def test_the_small_public_models_match_the_peers(corpus):
    rows = [
        row
        for table in ("dft.csv", "openpsa.csv")
        for row in csv.DictReader((corpus / table).read_text().splitlines())
        if row["unreliability"] and (corpus / row["file"]).stat().st_size < 5000
        if row["file"].startswith(("dft/toy", "openpsa"))
    ]
    assert len(rows) > 40
    for row in rows:
        expected = float(WITHOUT_SYMMETRY_REDUCTION.get(row["file"], row["unreliability"]))
        value = ra.load(corpus / row["file"]).numeric().unreliability(float(row["time"]))
        assert value == pytest.approx(expected, rel=1e-5, abs=1e-12), row["file"]
