import csv
import json

import pytest

from relalgebra.cli import main


@pytest.fixture
def tree(tmp_path):
    path = tmp_path / "tree.dft"
    path.write_text("toplevel T; T or A G; G and B C; A prob=0.125; B prob=0.5; C prob=0.75;")
    return str(path)


def test_ranked_cut_sets(tree, capsys):
    assert main(["cutsets", tree, "--time", "1", "--limit", "1"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "probability  share  cut set",
        "0.375        0.75   {B, C}",
        "exact probability    0.453125",
        "rare-event sum       0.5 (approximation)",
        "min-cut upper bound  0.453125 (approximation)",
    ]
    main(["cutsets", tree, "--time", "1", "--cutoff", "0.2", "--json"])
    assert json.loads(capsys.readouterr().out)["members"] == [["B", "C"]]
    main(["cutsets", tree, "--time", "1", "--importance", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["event"] == ["B", "C", "A"]
    assert result["fussell_vesely"] == pytest.approx([0.75, 0.75, 0.25])


@pytest.mark.parametrize("flags", [["--limit", "1", "--count"], ["--time", "1", "--paths"]])
def test_flags_that_do_not_go_together(tree, capsys, flags):
    assert main(["cutsets", tree, *flags]) == 2
    assert "--time" in capsys.readouterr().err


def test_csv(tree, capsys):
    def rows(*flags):
        main(["cutsets", tree, *flags, "--csv"])
        return list(csv.reader(capsys.readouterr().out.lstrip("\ufeff").splitlines()))

    assert rows() == [["order", "cut set"], ["1", "{A}"], ["2", "{B, C}"]]
    assert rows("--paths", "--count") == [["order", "count"], ["2", "2"]]
    assert rows("--time", "1", "--limit", "1")[1][::2] == ["0.375", "{B, C}"]
