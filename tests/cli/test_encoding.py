"""What the commands write to files and pipes, and whose warnings they print."""

import io
import sys
import warnings

import pytest

from relalgebra.cli import analyze, main
from relalgebra.errors import warn

TREE = 'toplevel "T"; "T" and "Kühler" "Łącze"; "Kühler" lambda=1; "Łącze" lambda=2;'


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "tree.dft").write_text(TREE, encoding="utf-8")
    return str(tmp_path / "tree.dft")


@pytest.mark.parametrize(
    "command", ["formula --explain", "formula --document", "cutsets", "importance --time 1 --csv"]
)
def test_a_pipe_gets_utf8_whatever_the_locale(command, tree, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", pipe)
    name, *flags = command.split()
    assert main([name, tree, *flags]) == 0
    pipe.flush()
    assert {"ü", "Ł"} <= set(pipe.buffer.getvalue().decode("utf-8"))


def test_formula_writes_a_file_but_never_over_its_model(tree, tmp_path, capsys):
    assert main(["formula", tree, "--explain"]) == 0
    printed = capsys.readouterr().out
    assert main(["formula", tree, "--explain", "-o", str(tmp_path / "steps.txt")]) == 0
    assert (tmp_path / "steps.txt").read_text(encoding="utf-8") == printed
    assert capsys.readouterr().out == ""
    assert main(["formula", tree, "-o", tree]) == 2
    assert (tmp_path / "tree.dft").read_text(encoding="utf-8") == TREE


@pytest.mark.filterwarnings("default")
def test_only_our_warnings_bear_our_name(tree, monkeypatch, capsys):
    def run(args):
        warn("ours")
        warnings.warn("theirs", UserWarning, stacklevel=1)
        return 0

    monkeypatch.setattr(analyze, "run", run)
    with pytest.warns(UserWarning, match="theirs"):
        main(["analyze", tree])
    assert capsys.readouterr().err == "relalgebra: warning: ours\n"
