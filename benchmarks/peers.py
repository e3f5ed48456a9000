"""Time relalgebra beside Storm, SCRAM and RePyability on a corpus folder, and check the answers.

    python benchmarks/peers.py FOLDER [--limit SECONDS] [--only TEXT] [--rows]

Every measurement runs in a fresh process with 4 GB, from file to answer: without imports for the
Python tools, and less its time on a one-gate model for SCRAM. A short one is the best of three.
RePyability reads none of the formats, so it is handed the static trees ready parsed.
"""

import argparse
import csv
import gc
import math
import pkgutil
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from check_corpus import matches
from isolation import NoAnswer, isolated

import relalgebra as ra
from relalgebra import dft

MEMORY = 4 << 30
POINTS = 1_000
LIBRARIES = ["oxidd.bdd", "scipy.sparse", "scipy.special", "stormpy.dft", "repyability"]
EMPTY = """<opsa-mef><define-fault-tree name="f"><define-gate name="g"><or><basic-event name="a"/>
<basic-event name="b"/></or></define-gate><define-basic-event name="a"><float value="0.1"/>
</define-basic-event><define-basic-event name="b"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


class Run(NamedTuple):
    seconds: float
    value: float


Job = Callable[[Path, float], Callable[[], Any]]  # sets up, and returns what is timed


def single(path: Path, mission: float) -> Callable[[], float]:
    return lambda: ra.load(path).numeric().unreliability(mission)


def curve(path: Path, mission: float) -> Callable[[], float]:
    return lambda: ra.load(path).numeric().unreliability(np.linspace(0, mission, POINTS))[-1]


def sweep(path: Path, mission: float) -> Callable[[], float]:
    def run() -> float:
        model, rate = ra.load(path), sp.Symbol("swept", positive=True)
        laws = dict(model.laws)
        event = next(e for e, law in laws.items() if isinstance(law, ra.Exponential) and law.rate)
        rates = np.geomspace(0.01, 1, POINTS) * float(laws[event].rate)
        laws[event] = ra.Exponential(rate, dormancy=laws[event].dormancy)
        context = {"dependencies": model.dependencies, "restrictions": model.restrictions}
        swept = ra.Model(model.top, laws, **context)
        return swept.lambdify("unreliability", rate)(mission, rates)[-1]

    return run


def mttf(path: Path, mission: float) -> Callable[[], float]:
    return lambda: ra.load(path).numeric().mttf()


def formula(path: Path, mission: float) -> Callable[[], float]:
    def run() -> float:
        ra.load(path).unreliability()
        return math.nan  # the tests hold formulas against numbers

    return run


def storm(path: Path, mission: float) -> Callable[[], float]:
    import stormpy.dft

    def run() -> float:
        environment = stormpy.dft.DftEnvironment()
        environment.model_builder_environment.use_symmetry_reduction = True
        environment.analysis_environment.use_modularisation = True
        kind = "json" if path.suffix == ".json" else "galileo"
        tree = getattr(stormpy.dft, f"load_dft_{kind}_file")(str(path))
        query = stormpy.parse_properties(f'P=? [F<={mission} "failed"]')
        prepared = stormpy.dft.prepare_for_analysis(tree)
        return stormpy.dft.analyze_dft(prepared, query, environment=environment)[0]

    return run


def scram(path: Path, mission: float) -> Callable[[], float]:
    flags = ["--bdd", "--probability", "true", "-l", "1", "--mission-time", str(mission)]

    def run() -> float:
        report = subprocess.run(["scram", *flags, path], capture_output=True, check=True).stdout
        return float(re.findall(rb'<sum-of-products[^>]* probability="([^"]+)"', report)[0])

    return run


def repyability(path: Path, mission: float) -> Callable[[], float]:
    from repyability import FaultTree

    model = ra.load(path)
    if model.dependencies or model.restrictions:
        raise NoAnswer("not a static tree")
    kinds = {dft.And: ("and",), dft.Or: ("or",)}
    gates = {
        gate: (*(kinds.get(type(gate)) or ("vote", int(gate.k))), list(gate.inputs))
        for gate in model.top.atoms(sp.Expr) - model.top.atoms()
    }
    events = {event: float(model.laws[event].cdf(mission)) for event in model.top.free_symbols}
    numbers = {node: number for number, node in enumerate([*gates, *events])}
    gates = {numbers[g]: (*row[:-1], [numbers[n] for n in row[-1]]) for g, row in gates.items()}
    events = {numbers[event]: chance for event, chance in events.items()}
    return lambda: FaultTree(gates, events).top_event_probability()


def _timed(job: Job, path: Path, mission: float, limit: float) -> Run:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    # A peer that runs as a child would outlive this process.
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(2 * limit), math.ceil(2 * limit)))
    work = job(path, mission)
    start = time.perf_counter()
    value = float(work())
    return Run(time.perf_counter() - start, value)


def measure(job: Job, path: Path, mission: float, limit: float) -> Run | None:
    try:
        runs = [isolated(limit, _timed, job, path, mission, limit)]
        while len(runs) < 3 and runs[0].seconds < 0.5:
            runs.append(isolated(limit, _timed, job, path, mission, limit))
    except NoAnswer:
        return None
    return min(runs)


def _import_everything() -> None:
    packages = ["relalgebra.algebra", "relalgebra.engine", "relalgebra.formats"]
    for package in map(import_module, packages):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for library in LIBRARIES:
        if find_spec(library.partition(".")[0]):
            import_module(library)
    import_module("relalgebra.model")
    import_module("sympy.tensor.tensor")  # SymPy imports it at its first sum
    gc.freeze()  # or a collection in a forked process would copy every page


def _measure_row(
    row: dict[str, str], folder: Path, limit: float, idle: float
) -> dict[str, Run | None]:
    path, mission = folder / row["file"], float(row["time"])
    runs = {"single": measure(single, path, mission, limit)}
    peers_can = bool(row["unreliability"]) and row["note"] != "tie"
    if path.suffix == ".xml":
        jobs = [scram, repyability] * peers_can
    else:
        jobs = [storm] * peers_can + [formula] * (peers_can and path.suffix == ".dft") + [sweep]
    for job in [*jobs, curve, mttf] if runs["single"] else []:
        runs[job.__name__] = measure(job, path, mission, limit if job in (storm, scram) else 10)
    if run := runs.get("scram"):
        runs["scram"] = run._replace(seconds=max(run.seconds - idle, 1e-3))
    expected = {"mttf": row.get("mttf")} | dict.fromkeys(
        ["single", "curve", "sweep"], row["unreliability"]
    )
    for name, run in runs.items():
        reference = expected.get(name, runs["single"] and runs["single"].value)
        if run and reference and name != "formula" and not matches(run.value, float(reference)):
            print(f"{row['file']}: {name} gives {run.value:.10g}, against {float(reference):.10g}")
    return runs


def _summary(results: dict[str, dict[str, Run | None]]) -> None:
    def ratios(name: str) -> dict[str, float]:
        pairs = ((file, runs.get(name), runs["single"]) for file, runs in results.items())
        return {file: run.seconds / ours.seconds for file, run, ours in pairs if run and ours}

    print("time of      models  no answer  over ours: geometric mean, least, most  slowest")
    for name in ("single", "storm", "scram", "repyability", "curve", "sweep", "mttf", "formula"):
        if found := ratios(name):
            missing = sum(name in runs and not runs[name] for runs in results.values())
            slowest = max(run.seconds for runs in results.values() if (run := runs.get(name)))
            spread = (
                statistics.geometric_mean(found.values()),
                min(found.values()),
                max(found.values()),
            )
            cells = "".join(f"{ratio:9.2f}" for ratio in spread)
            print(f"{name:12} {len(found):6} {missing:10} {cells:>39} {slowest:7.2f} s")
    for peer in ("storm", "scram"):
        for file, ratio in ratios(peer).items():
            if ratio < 1 / 3 and (ours := results[file]["single"]) and ours.seconds >= 0.1:
                print(f"{file}: {1 / ratio:.1f} times slower than {peer}")
    print(
        "unsolved:",
        ", ".join(file for file, runs in results.items() if not runs["single"]) or "none",
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each measurement")
    parser.add_argument("--only", default="", metavar="TEXT", help="files whose path has this")
    parser.add_argument("--rows", action="store_true", help="print each model's milliseconds")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    _import_everything()
    idle = 0.0
    if shutil.which("scram"):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "empty.xml")).write_text(EMPTY)
            idle = (measure(scram, path, 1, 10) or Run(0, 0)).seconds
    results = {}
    for table in sorted(args.folder.glob("*.csv")):
        for row in csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()):
            if args.only in row["file"] and row["note"] not in ("parameters", "overlapping spares"):
                runs = results[row["file"]] = _measure_row(row, args.folder, args.limit, idle)
                if args.rows:
                    cells = (
                        f"{name} {1e3 * run.seconds if run else math.nan:.1f}"
                        for name, run in runs.items()
                    )
                    print(row["file"], *cells, flush=True)
    _summary(results)
    return 0


if __name__ == "__main__":
    sys.exit(main())
