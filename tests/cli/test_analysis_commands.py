import csv
import json
import subprocess
import sys
from math import exp

import pytest

from relalgebra.cli import main


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "pair.dft"
    path.write_text("param x; toplevel T; T pand A B; A lambda=x; B lambda=x;")
    return str(path)


def answer(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_analyze(model, capsys):
    found = answer(capsys, "analyze", model, "--time", 0, 1, "--mttf", "--set", "x=2")
    failed = (1 - exp(-2)) ** 2 / 2
    assert found == {
        "time": [0, 1],
        "unreliability": pytest.approx([0, failed]),
        "reliability": pytest.approx([1, 1 - failed]),
        "mttf": "inf",
    }


def test_simulate(model, capsys):
    found = answer(capsys, "simulate", model, "--time", 1, "--set", "x=2", "--seed", 1)
    assert found["low"][0] < (1 - exp(-2)) ** 2 / 2 < found["high"][0]


def test_importance(model, capsys):
    found = answer(capsys, "importance", model, "--time", 1, "--set", "x=2")
    assert found["birnbaum"] == pytest.approx([(1 - exp(-2)) / 2] * 2)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [(["--time", "1"], "--set"), ([], "nothing to compute"), (["--mttf", "--set", "y=1"], "'y'")],
)
def test_trouble_is_one_line(model, capsys, arguments, hint):
    assert main(["analyze", model, *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert hint in line


def test_a_file_after_a_list_gets_a_hint(model, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "--time", "1", model])
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("relalgebra: error: ")
    assert "name files before --time" in line


def test_help_imports_nothing_heavy():
    program = (
        "import sys, relalgebra.cli as cli\ntry: cli.main(['--help'])\nfinally: print(*sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "analyze" in output
    assert not {"sympy", "numpy"} & set(output.split())


@pytest.mark.parametrize("name", ["railway/Wuppertal_scheduled_refined.json", "vehicle/vgs_8.dft"])
def test_public_models_that_no_peer_solves(corpus, capsys, name):
    arguments = [corpus / "dft" / name, "--time", 90 if "railway" in name else 1e5]
    exact = answer(capsys, "analyze", *arguments)["unreliability"]
    simulated = answer(capsys, "simulate", *arguments, "--samples", 5_000, "--seed", 1)
    assert exact == pytest.approx(simulated["unreliability"], abs=0.025)


def test_the_public_dynamic_trees(corpus, capsys):
    rows = csv.DictReader((corpus / "dft.csv").read_text().splitlines())
    # Storm's value for this one comes from a fault in its symmetry reduction.
    rows = [row for row in rows if row["unreliability"] and "ftpp_standard" not in row["file"]]
    assert len(rows) > 100
    for row in rows:
        found = answer(capsys, "analyze", corpus / row["file"], "--time", row["time"], "--mttf")
        assert found["unreliability"][0] == pytest.approx(float(row["unreliability"]), rel=1e-5)
        if row["mttf"]:
            assert float(found["mttf"]) == pytest.approx(float(row["mttf"]), rel=1e-5)
