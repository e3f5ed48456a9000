"""One tool on one model, in this process. Prints a line of JSON for each job as it ends.

python benchmarks/contestants.py TOOL FILE TIME [JOB ...]
"""

import json
import math
import pkgutil
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

POINTS = 1_000
EMPTY = """<opsa-mef><define-fault-tree name="f"><define-gate name="g"><or><basic-event name="a"/>
<basic-event name="b"/></or></define-gate><define-basic-event name="a"><float value="0.1"/>
</define-basic-event><define-basic-event name="b"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""

Jobs = dict[str, Callable[[], Any]]  # made after the imports, and timed
Run = tuple[float, float]  # seconds, and the answer


def timed(job: Callable[[], Any]) -> Run:
    """The CPU seconds that this process and its children spend on the job, and its answer."""

    def spent() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, value = spent(), float(job())
    return spent() - start, value


def relalgebra(path: str, mission: float) -> Jobs:
    import numpy as np
    import sympy as sp

    import relalgebra as ra

    for package in map(import_module, ["relalgebra.engine", "relalgebra.formats"]):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    # SymPy imports its tensors at its first sum.
    for name in ["relalgebra.model", "oxidd.bdd", "scipy.sparse", "sympy.tensor.tensor"]:
        import_module(name)

    def single() -> float:
        return ra.load(path).numeric().unreliability(mission)

    def sweep() -> float:
        model, rate = ra.load(path), sp.Symbol("swept", positive=True)
        laws = dict(model.laws)
        event = next(e for e, law in laws.items() if isinstance(law, ra.Exponential) and law.rate)
        rates = np.geomspace(0.01, 1, POINTS) * float(laws[event].rate)
        laws[event] = ra.Exponential(rate, dormancy=laws[event].dormancy)
        context = {"dependencies": model.dependencies, "restrictions": model.restrictions}
        swept = ra.Model(model.top, laws, **context)
        return swept.lambdify("unreliability", rate)(mission, rates)[-1]

    def formula() -> float:
        ra.load(path).unreliability()
        return math.nan  # the tests hold formulas against numbers

    return {
        "first": single,
        "again": single,
        "curve": lambda: ra.load(path).numeric().unreliability(np.linspace(0, mission, POINTS))[-1],
        "mttf": lambda: ra.load(path).numeric().mttf(),
        "sweep": sweep,
        "formula": formula,
    }


def storm(path: str, mission: float) -> Jobs:
    import stormpy.dft

    def first() -> float:
        environment = stormpy.dft.DftEnvironment()
        environment.model_builder_environment.use_symmetry_reduction = True
        environment.analysis_environment.use_modularisation = True
        kind = "json" if path.endswith(".json") else "galileo"
        tree = stormpy.dft.prepare_for_analysis(getattr(stormpy.dft, f"load_dft_{kind}_file")(path))
        query = stormpy.parse_properties(f'Pmin=? [F<={mission} "failed"]')
        return stormpy.dft.analyze_dft(tree, query, environment=environment)[0]

    return {"first": first}


def scram(path: str, mission: float) -> Run:
    """The best of five, less the best of five on a one-gate model, in turn: both times drift."""
    flags = ["--bdd", "--probability", "true", "-l", "1", "--mission-time", str(mission)]

    def answer(file: str) -> float:
        report = subprocess.run(["scram", *flags, file], capture_output=True, check=True).stdout
        return float(re.findall(rb'<sum-of-products[^>]* probability="([^"]+)"', report)[0])

    with tempfile.NamedTemporaryFile("w", suffix=".xml") as empty:
        print(EMPTY, file=empty, flush=True)
        pairs = [[timed(partial(answer, file)) for file in (path, empty.name)] for _ in range(5)]
    (seconds, value), (idle, _) = map(min, zip(*pairs, strict=True))
    return max(seconds - idle, 1e-3), value


def repyability(path: str, mission: float) -> Jobs:
    """It reads none of the formats, so it gets a static tree ready parsed."""
    from repyability import FaultTree

    import relalgebra as ra
    from relalgebra.algebra.terms import walk

    model = ra.load(path)
    numbers = {node: number for number, node in enumerate(walk(model.top))}
    kinds = {ra.dft.And: ("and",), ra.dft.Or: ("or",)}
    gates, events = {}, {}
    for node, number in numbers.items():
        if node.is_Symbol:
            events[number] = float(model.laws[node].cdf(mission))
        else:
            kind = kinds.get(type(node)) or ("vote", int(node.k))
            gates[number] = (*kind, [numbers[child] for child in node.inputs])
    return {"first": lambda: FaultTree(gates, events).top_event_probability()}


def main() -> None:
    tool, path, mission, *wanted = sys.argv[1:]
    warnings.simplefilter("ignore")
    if tool == "scram":
        print(json.dumps(["first", *scram(path, float(mission))]))
        return
    tools = {make.__name__: make for make in (relalgebra, storm, repyability)}
    jobs = tools[tool](path, float(mission))
    for name in ["first", *wanted]:
        with suppress(Exception):  # the missing line says so
            print(json.dumps([name, *timed(jobs[name])]), flush=True)


if __name__ == "__main__":
    main()
