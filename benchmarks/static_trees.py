"""Static trees beside SCRAM, in CPU time from file to answer, and bounds for the unsolved ones.

    python benchmarks/static_trees.py FOLDER [--only TEXT] [--runs N] [--open] [--also FILE ...]

FOLDER has openpsa.csv. Each time is the best of N runs, in turn. Ours is without imports, and
SCRAM's less its time on a one-gate model, taken in the same turns since it drifts.
`--open` runs only what SCRAM does not solve.
"""

import argparse
import csv
import re
import statistics
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

from check_corpus import matches
from contestants import EMPTY, timed

import relalgebra as ra

SLOW = 0.03  # seconds of SCRAM's


def ours(path: Path, mission: float) -> float:
    return ra.load(path).numeric().unreliability(mission)


def scram(path: Path, mission: float) -> float:
    flags = ["--bdd", "--probability", "true", "-l", "1", "--mission-time", str(mission)]
    report = subprocess.run(["scram", *flags, path], capture_output=True, check=True).stdout
    return float(re.findall(rb'<sum-of-products[^>]* probability="([^"]+)"', report)[0])


def compare(models: dict[Path, float], empty: Path, count: int) -> None:
    ratios: dict[str, list[float]] = {f"SCRAM over {1e3 * SLOW:g} ms": [], "all": []}
    print("tree            ours, ms  SCRAM, ms  SCRAM over ours")
    for path, mission in models.items():
        jobs = partial(ours, path, mission), partial(scram, path, mission), partial(scram, empty, 1)
        runs = [[timed(job) for job in jobs] for _ in range(count)]
        (own, value), (theirs, expected), (idle, _) = map(min, zip(*runs, strict=True))
        theirs = max(theirs - idle, 1e-3)
        wrong = f"  {value:.6g} against {expected:.6g}" * (not matches(value, expected))
        print(f"{path.stem:15} {1e3 * own:8.0f} {1e3 * theirs:10.0f} {theirs / own:16.2f}{wrong}")
        for group in list(ratios.values())[theirs <= SLOW :]:
            group.append(theirs / own)
    for name, group in ratios.items():
        if group:
            mean = statistics.geometric_mean(group)
            print(f"{name}: {len(group)} trees, geometric mean {mean:.2f}, least {min(group):.2f}")


def enclose(path: Path, mission: float) -> None:
    start = time.process_time()
    low, high = ra.load(path).numeric().bounds(mission, seconds=60)
    gap = f"{100 * (high / low - 1):.2g} % apart" if low else "no lower bound"
    print(f"{path.stem}: {low:.6g} to {high:.6g}, {gap}, in {time.process_time() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", metavar="TEXT", help="files whose path has this")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--open", action="store_true", help="the trees that SCRAM does not solve")
    parser.add_argument("--also", type=Path, nargs="+", default=[], help="more Open-PSA files")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = csv.DictReader((args.folder / "openpsa.csv").read_text(encoding="utf-8").splitlines())
    models = {
        args.folder / row["file"]: float(row["time"])
        for row in rows
        if args.only in row["file"] and (row["note"] == "open") == args.open
    } | dict.fromkeys(args.also, 1.0)
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.xml")
        empty.write_text(EMPTY)
        ours(empty, 1)  # imports
        if args.open:
            for path, mission in models.items():
                enclose(path, mission)
        else:
            compare(models, empty, args.runs)


if __name__ == "__main__":
    main()
