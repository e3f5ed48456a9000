import json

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


def test_equiv_warns_of_different_laws(tree, capsys):
    assert main(["equiv", tree("or A B"), tree("or A B", rate=2)]) == 0
    assert "different laws for A" in capsys.readouterr().err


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
