"""Long work says that it is going on, to a person and to nobody else."""

import io
import subprocess
import sys
import time

import pytest

from relalgebra._utils import status_line

WAIT = """
import time
from relalgebra._utils import status_line
status_line._QUIET_SECONDS, status_line._TICK_SECONDS = 0, 0.01
with status_line.timed("mttf"):
    while status_line._state.bar is None:
        time.sleep(0.01)
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(status_line, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(status_line, "_TICK_SECONDS", 0.01)


def test_a_terminal_shows_the_seconds_and_ctrl_c_clears_them(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with pytest.raises(KeyboardInterrupt), status_line.timed("mttf"):
        for _ in range(3000):
            if "mttf: " in sys.stderr.getvalue():
                raise KeyboardInterrupt
            time.sleep(0.01)
    assert sys.stderr.getvalue().endswith(" \r")


def test_a_log_gets_nothing(capsys):
    with status_line.timed("mttf"):
        time.sleep(0.05)
    assert capsys.readouterr().err == ""


def test_a_notebook_shows_a_line_and_empties_it():
    from nbclient import NotebookClient
    from nbformat import v4

    notebook = v4.new_notebook(cells=[v4.new_code_cell(WAIT)])
    NotebookClient(notebook, timeout=120).execute()
    text = "".join(output.text for output in notebook.cells[0].outputs)
    assert "mttf: " in text and text.endswith(" \r")


def test_quick_work_does_not_load_tqdm():
    program = "import relalgebra as ra, sys; ra.load('example:pumps').numeric().mttf()"
    subprocess.run(
        [sys.executable, "-c", f"{program}; sys.exit('tqdm' in sys.modules)"], check=True
    )
