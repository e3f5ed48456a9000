"""Time relalgebra beside Storm, SCRAM and RePyability on a corpus folder, and check the answers.

    python benchmarks/peers.py FOLDER [--limit SECONDS] [--only TEXT] [--skip-open] [--rows]
                               [--single] [--every N]

Each tool gets a fresh process with 4 GB for each model, and is timed in CPU seconds from file to
answer: without imports for the Python tools, and for SCRAM the best of five less its time on a
one-gate model. The other jobs of relalgebra follow in its process, each from the file, and are set
against a second single run. The exit status is 1 if any answer is wrong, but for those of Storm
that the table puts down to its symmetry reduction.
"""

import argparse
import csv
import json
import os
import resource
import signal
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from check_corpus import OVERLAP, matches

MEMORY = 4 << 30
BASE = {  # what each time is divided by
    **dict.fromkeys(["first", "storm", "scram", "repyability"], "first"),
    **dict.fromkeys(["curve", "sweep", "mttf", "formula"], "again"),
}


class Run(NamedTuple):
    seconds: float
    value: float


Runs = dict[str, Run | None]  # None for no answer within the limits


def contest(tool: str, path: Path, mission: str, jobs: list[str], limit: float) -> Runs:
    script = Path(__file__).with_name("contestants.py")
    with subprocess.Popen(
        [sys.executable, script, tool, path, mission, *jobs],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY)),
    ) as process:
        try:
            output = process.communicate(timeout=limit + 15 * len(jobs))[0]
        except (subprocess.TimeoutExpired, KeyboardInterrupt) as stop:
            os.killpg(process.pid, signal.SIGKILL)
            if isinstance(stop, KeyboardInterrupt):
                raise
            output = process.communicate()[0]
    lines = (json.loads(line) for line in output.splitlines() if line.startswith('["'))
    done = {name: Run(seconds, value) for name, seconds, value in lines if seconds <= limit}
    return {name: done.get(name) for name in ["first", *jobs]}


def measured(row: dict[str, str], folder: Path, limit: float, single: bool) -> Runs:
    path, mission = folder / row["file"], row["time"]
    solved = bool(row["unreliability"]) and row["note"] != "tie"
    static = path.suffix == ".xml"
    jobs = ["again", "curve", "mttf"] + ["sweep"] * (not static)
    jobs += ["formula"] * (solved and path.suffix == ".dft")
    runs = contest("relalgebra", path, mission, [] if single else jobs, limit)
    if solved and static:
        runs["scram"] = contest("scram", path, mission, [], limit)["first"]
        runs["repyability"] = contest("repyability", path, mission, [], limit / 4)["first"]
    elif solved:
        runs["storm"] = contest("storm", path, mission, [], limit)["first"]
    return runs


def wrong_answers(row: dict[str, str], runs: Runs) -> list[str]:
    """Each answer is held against the table, or against our first where the table has none."""
    unreliability = row["unreliability"] or (runs["first"] and str(runs["first"].value))
    expected = dict.fromkeys(runs, unreliability) | {"mttf": row.get("mttf"), "formula": None}
    if row["note"] == "symmetry":
        expected["storm"] = None
    return [
        f"{row['file']}: {name} gives {run.value:.10g}, against {float(value):.10g}"
        for name, run in runs.items()
        if run and (value := expected[name]) and not matches(run.value, float(value))
    ]


def summarise(results: dict[str, Runs]) -> None:
    print("time of      answers  none  over 10 s  slowest   over ours: mean   least    most")
    for name, base in BASE.items():
        tried = {file: runs for file, runs in results.items() if name in runs}
        times = {file: run.seconds for file, runs in tried.items() if (run := runs[name])}
        ratios = {f: times[f] / ours.seconds for f in times if (ours := tried[f][base])}
        if not ratios:
            continue
        slow, spread = sum(seconds > 10 for seconds in times.values()), ratios.values()
        print(
            f"{name:12} {len(times):7} {len(tried) - len(times):5} {slow:10} "
            f"{max(times.values()):6.2f} s {statistics.geometric_mean(spread):17.2f} "
            f"{min(spread):7.2f} {max(spread):7.2f}"
        )
        for file in tried:
            if file not in times or times[file] > 10:
                print(f"    {file}: {f'{times[file]:.0f} s' if file in times else 'no answer'}")
            elif name in ("storm", "scram") and ratios.get(file, 1) < 1:
                print(f"    {file}: faster than ours, by {1 / ratios[file]:.2f} times")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=60, help="seconds for an answer")
    parser.add_argument("--only", default="", metavar="TEXT", help="files whose path has this")
    parser.add_argument("--skip-open", action="store_true", help="skip what no peer has solved")
    parser.add_argument("--rows", action="store_true", help="print each model's milliseconds")
    parser.add_argument("--single", action="store_true", help="no curves, sweeps, MTTF or formulas")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only each Nth model")
    args = parser.parse_args()
    results, skipped = {}, ["parameters", OVERLAP] + ["open"] * args.skip_open
    wrong = []
    for table in sorted(args.folder.glob("*.csv")):
        rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
        for row in rows[:: args.every]:
            if "time" in row and args.only in row["file"] and row["note"] not in skipped:
                runs = results[row["file"]] = measured(row, args.folder, args.limit, args.single)
                wrong += wrong_answers(row, runs)
                if args.rows:
                    cells = (f"{name} {1e3 * run.seconds:.1f}" for name, run in runs.items() if run)
                    print(row["file"], *cells, flush=True)
    summarise(results)
    for line in wrong:
        print(line, file=sys.stderr)
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
