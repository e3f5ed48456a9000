"""Time every sequence of each event-tree file in a folder, beside SCRAM, and compare the values.

    python benchmarks/plant.py FOLDER [--limit SECONDS] [--tables]

Times are processor seconds from file to answers, without imports. SCRAM prints six digits.
`--tables` instead sets the 100 likeliest cut sets and the importance of each sequence that can
happen beside its probability, each from the file and the best of two.
"""

import argparse
import re
import resource
import statistics
import subprocess
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import relalgebra as ra
from relalgebra._utils.tables import table_text
from relalgebra.formats import load_sequences
from relalgebra.numeric import Numeric

MISSION = 8760
MEMORY = 4 << 30


def ours(path: Path) -> tuple[dict[str, float], float]:
    start = time.process_time()
    sequences = load_sequences(path)
    values = {name: float(m.numeric().unreliability(MISSION)) for name, m in sequences.items()}
    return values, time.process_time() - start


def scram(path: Path, limit: int) -> tuple[dict[str, float], float]:
    """No values if it runs out of time or memory."""

    def restrict() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    report = subprocess.run(command, capture_output=True, text=True, preexec_fn=restrict).stdout
    found = re.findall(r'<sequence name="([^"]+)" value="([^"]+)"', report)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start
    return {name: float(value) for name, value in found}, seconds


def seconds_for(path: Path, top: str, question: Callable[[Numeric], object]) -> float:
    def once() -> float:
        start = time.process_time()
        question(ra.load(path, top=top).numeric())
        return time.process_time() - start

    return min(once(), once())


def tables(paths: list[Path]) -> None:
    questions: dict[str, Callable[[Numeric], object]] = {
        "cut sets": lambda numeric: list(numeric.cut_sets(MISSION, limit=100)),
        "importance": lambda numeric: numeric.importance(MISSION),
    }
    ratios: dict[str, dict[str, float]] = {name: {} for name in questions}
    for path in paths:
        for top in (name for name, value in ours(path)[0].items() if value):
            base = seconds_for(path, top, lambda numeric: numeric.unreliability(MISSION))
            for name, question in questions.items():
                ratios[name][f"{path.stem} {top}"] = seconds_for(path, top, question) / base
    for name, own in ratios.items():
        worst, mean = max(own, key=own.__getitem__), statistics.geometric_mean(own.values())
        print(
            f"{name} over probability, {len(own)} sequences: geometric mean {mean:.1f}, "
            f"most {own[worst]:.1f} ({worst})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=int, default=8, help="SCRAM's seconds for each file")
    parser.add_argument("--tables", action="store_true", help="cut sets and importance")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ra.RelalgebraWarning)
    ra.load("example:trip").numeric().unreliability(MISSION)  # the imports
    if args.tables:
        tables(sorted(args.folder.glob("*.xml")))
        return
    rows = []
    for path in sorted(args.folder.glob("*.xml")):
        (values, seconds), (theirs, their_seconds) = ours(path), scram(path, args.limit)
        gaps = [abs(values[name] - value) / (value or 1) for name, value in theirs.items()]
        ratio = f"{'' if theirs else 'over '}{their_seconds / seconds:.1f}"
        rows.append((path.stem, len(values), seconds, ratio, max(gaps) if gaps else "no answer"))
    headings = ("file", "sequences", "seconds", "SCRAM's time over ours", "largest relative gap")
    print(table_text(dict(zip(headings, zip(*rows, strict=True), strict=True)), digits=2))


if __name__ == "__main__":
    main()
