import json
import math

import pytest

from relalgebra.cli import main


@pytest.fixture
def tree(tmp_path):
    def write(gate, rate=1):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.dft"
        path.write_text(f"toplevel T; T {gate}; A lambda={rate}; B lambda=1;")
        return str(path)

    return write


def test_equiv_exits_like_diff(tree, capsys):
    assert main(["equiv", tree("and A B"), tree("2of2 B A")]) == 0
    assert capsys.readouterr() == ("equivalent\n", "")
    assert main(["equiv", tree("and A B"), tree("pand A B")]) == 1
    assert "B fails, then A: left fails, right never does" in capsys.readouterr().out
    assert main(["equiv", tree("and A B"), "missing.dft"]) == 2
    assert main(["equiv", tree("and A B"), tree("pand A B"), "--timeout", "1e-9"]) == 2


def test_equiv_as_json(tree, capsys):
    main(["equiv", tree("and A B"), tree("pand A B"), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["counterexample"], result["right"]) == ({"A": 2, "B": 1}, "inf")


def test_equiv_says_that_the_data_differ(tree, capsys):
    files = [tree("or A B"), tree("or A B", rate=2)]
    assert main(["equiv", *files]) == 0
    printed = capsys.readouterr()
    assert "different laws for A" in printed.err
    assert printed.out.splitlines() == [
        "equivalent",
        "but the data differ, and so may the results:",
        "  law of A: Exponential(1) → Exponential(2)",
    ]
    for pair, differ in [(files, True), (files[:1] * 2, False)]:
        assert main(["equiv", *pair, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["data_differ"] is differ


def test_equiv_by_distribution(tree, capsys):
    hot, both = tree("hsp A B"), tree("and A B")
    assert main(["equiv", hot, both]) == 1
    assert "--by distribution" in capsys.readouterr().out
    assert main(["equiv", hot, both, "--by", "distribution"]) == 0
    assert capsys.readouterr().out == "equivalent in distribution\n"
    assert main(["equiv", hot, tree("or A B"), "--by", "distribution", "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    survives = math.exp(-result["time"])
    assert [result["left"], result["right"]] == pytest.approx(
        [(1 - survives) ** 2, 1 - survives**2]
    )


def test_equiv_outlives(tree, capsys):
    ordered, both = tree("pand A B"), tree("and A B")
    assert main(["equiv", ordered, both, "--outlives", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["outlives"] is True
    assert main(["equiv", both, ordered, "--outlives"]) == 1
    assert capsys.readouterr().out.startswith("not on the safe side\nB fails, then A")
    assert main(["equiv", both, ordered, "--outlives", "--by", "distribution"]) == 2


def test_diff_exits_like_diff(tree, capsys):
    old, new = tree("or A B"), tree("or A B", rate=2)
    assert main(["diff", old, tree("or B A")]) == 0
    assert capsys.readouterr().out == "no changes\n"
    assert main(["diff", old, new, "--time", "1", "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert [change["name"] for change in result["changes"]] == ["A"] and result["same_structure"]
    assert result["effect"]["after"] == pytest.approx([1 - math.exp(-3)])
    assert main(["diff", old, "missing.dft"]) == 2


def test_cutsets(tree, capsys):
    main(["cutsets", tree("pand B A")])
    main(["cutsets", tree("pand B A"), "--sequences"])
    main(["cutsets", tree("and A B"), "--max-order", "1"])
    assert capsys.readouterr().out.splitlines() == [
        "1 minimal cut set",
        "{A, B}",
        "1 minimal cut sequence",
        "B → A",
        "0 minimal cut sets of order at most 1",
    ]
    main(["cutsets", tree("and A B"), "--paths", "--json"])
    assert json.loads(capsys.readouterr().out)["members"] == [["A"], ["B"]]
