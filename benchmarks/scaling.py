"""How time and memory grow with a modular tree, and how long relalgebra takes to start.

python benchmarks/scaling.py
"""

import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from isolation import isolated

import relalgebra as ra

SIZES = (1_000, 10_000, 100_000)


def modular_tree(events: int) -> str:
    """Spare, Pand and vote gates under alternating And and Or; no two events have one rate."""
    rng = random.Random(events)
    lines = [f"E{i} lambda={rng.uniform(0.1, 1):.9f} dorm=0.5" for i in range(events)]
    layer = [f"E{i}" for i in range(events)]
    kinds, depth = ["wsp", "pand", "vot2", "or"], 0
    while len(layer) > 1:
        groups = [layer[at : at + 4] for at in range(0, len(layer), 4)]
        layer = [f"G{depth}_{index}" for index in range(len(groups))]
        for index, (name, group) in enumerate(zip(layer, groups, strict=True)):
            lines.append(f"{name} {kinds[index % len(kinds)]} {' '.join(group)}")
        kinds, depth = ["and" if depth % 2 else "or"], depth + 1
    return ";\n".join([f"toplevel {layer[0]}", *lines, ""])


def solve(path: Path) -> tuple[float, float]:
    """CPU seconds and MiB from file to answer."""
    ra.load("example:pumps").numeric().unreliability(1)  # imports
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    ra.load(path).numeric().unreliability(1)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def write(path: Path, events: int) -> None:
    path.write_text(modular_tree(events))


def start_up(*arguments: str) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    return min(once() for _ in range(5))


def main() -> None:
    print(" events  seconds      MiB  over the row above: time, memory")
    previous = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tree.dft")
        for events in SIZES:
            isolated(60, write, path, events)  # apart, so that it leaves no free memory behind
            seconds, memory = isolated(600, solve, path)
            growth = (
                f"{seconds / previous[0]:24.1f} {memory / previous[1]:7.1f}" if previous else ""
            )
            print(f"{events:7} {seconds:8.2f} {memory:8.1f}  {growth}")
            previous = seconds, memory
    sympy = start_up("-c", "import sympy")
    print(f"relalgebra --help: {start_up('-m', 'relalgebra', '--help'):.3f} s")
    for program in (
        "import relalgebra",
        "from relalgebra import dft",
        "from relalgebra import Model",
    ):
        print(f"{program}: {start_up('-c', program) / sympy:.2f} times import sympy")


if __name__ == "__main__":
    main()
