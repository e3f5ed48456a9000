"""A benchmark that is given a wrong answer must say so by its exit status."""

import subprocess
import sys
from pathlib import Path

import pytest

PEERS = Path(__file__).parent.parent / "benchmarks" / "peers.py"
TREE = 'toplevel "T";\n"T" or "A" "B";\n"A" lambda=1 dorm=1;\n"B" lambda=1 dorm=1;\n'


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the memory of its processes")
@pytest.mark.parametrize("mttf, status", [(0.5, 0), (0.6, 1)])
def test_peers_fails_on_a_wrong_answer(tmp_path, mttf, status):
    (tmp_path / "pair.dft").write_text(TREE)
    # With no unreliability in the table, the other tools, which may be missing, are not run.
    row = f"pair.dft,1,,{mttf},"
    (tmp_path / "dft.csv").write_text(f"file,time,unreliability,mttf,note\n{row}\n")
    run = subprocess.run([sys.executable, PEERS, tmp_path], capture_output=True, text=True)
    assert run.returncode == status
    assert ("mttf gives 0.5, against 0.6" in run.stderr) == bool(status)
