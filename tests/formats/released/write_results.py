"""Pickles every kind of result, with what the release that wrote it says of it.

It must run against each release, whose commit names the file:

PYTHONPATH=CHECKOUT_OF_THAT_COMMIT python write_results.py COMMIT
"""

import dataclasses
import gzip
import pickle
import sys
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import networkx as nx
import numpy as np
import sympy as sp
from scipy import stats
from sympy import stats as symbolic

import relalgebra as ra
from relalgebra import dft, drbd, rules
from relalgebra.networks import datacenter, sen, torus

A, B, C, D = ra.events("A B C D")
RATE, REPAIR, INTERVAL = sp.symbols("rate repair T", positive=True)
COUNT, K = sp.symbols("n k", positive=True, integer=True)
PAIR = dft.And(B, C)
TREE = dft.Or(A, PAIR, dft.Pand(C, D))
UNIT = ra.Exponential(1)
ATTRIBUTES = {
    "Model": "top laws dependencies restrictions names",
    "Minimal": "noun max_order count",
    "RankedCutSets": "time exact rare_event upper_bound total fussell_vesely notes",
    "ImportanceTable": "time unreliability",
    "Derivation": "start result",
    "Explanation": "measure equations conditions",
    "Curve": "",
}


def of_both_releases():
    model = ra.Model(TREE, UNIT, names={"Pair": PAIR})
    spare = ra.Model(dft.Spare(A, B), ra.Exponential(RATE, dormancy=0.5))
    many = ra.Model(dft.And(ra.copies(dft.Or(A, B), 40)), UNIT)
    read = model.cut_sets()
    repr(read)  # fills what it keeps for the next question
    own_rule = rules.Rule("mine", dft.Or(A, dft.And(A, B)), A)
    cube, cell = datacenter.bcube(2, 1), datacenter.dcell(2, 1)
    approximate = datacenter.burtin_pittel("mttf")
    return {
        "model from a file": ra.load("example:pumps"),
        "law of a histogram": ra.Distribution(stats.rv_histogram(([1, 3], [0, 1, 2])).freeze()),
        "Pdep": dft.Pdep(0.25, A, B, C),
        "Seq": dft.Seq(A, PAIR),
        "Mutex": dft.Mutex(A, B),
        "mode": B.active,
        "copies": ra.copies(PAIR, COUNT),
        "term of a graph": drbd.from_graph(nx.cycle_graph(5), 0, 2),
        "formula": spare.reliability(),
        "formula of a mean": spare.mttf(),
        "formula without laws": ra.Model(TREE).unreliability(),
        "formula of copies": ra.Model(dft.And(ra.copies(A, COUNT))).unreliability(),
        "formula of a SciPy law": ra.Model(A, stats.rice(1)).density(),
        "formula of a SymPy law": ra.Model(A, symbolic.Uniform("u", 0, 4)).unreliability(),
        "formula with a sum": ra.Model(dft.Vote(K, ra.copies(A, COUNT)), UNIT).unreliability(),
        "formula with a logarithm": ra.Model(A, ra.LogNormal(0, 1)).reliability(),
        "formula with an integral": ra.Model(
            dft.Pand(A, B), {A: symbolic.Uniform("u", 0, 4), B: ra.Weibull(1.5, 2)}
        ).unreliability(),
        "cut sets": model.cut_sets(),
        "cut sets that were read": read,
        "cut sets up to an order": model.cut_sets(1),
        "cut sets too many to list": many.cut_sets(),
        "path sets": model.path_sets(),
        "cut sequences": model.cut_sequences(),
        "importance table": model.numeric().importance(1),
        "importance": model.numeric().importance(1)[B],
        "estimate": model.simulate(1, 100, seed=1),
        "proof": ra.equivalent(dft.And(A, B), dft.And(B, A), distinct=True),
        "counterexample": ra.equivalent(dft.Spare(A, B), dft.Pand(A, B)),
        "derivation": ra.derivation(dft.Or(A, dft.And(A, dft.And(B, B)))),
        "derivation by a rule": ra.derivation(dft.Or(C, dft.And(C, D)), rules=[own_rule]),
        "step": ra.derivation(dft.And(A, A))[0],
        "rule": own_rule,
        "rule of the catalogue": rules.CATALOGUE["dft.or-absorption"],
        "SEN bounds": sen.bounds(8, 0.9),
        "SEN bounds as formulas": sen.bounds(8, RATE),
        "SEN estimate": sen.monte_carlo("network", 8, 0.9, 60, 50, seed=1),
        "SEN summed": sen.monte_carlo("network", 4, 1, 60, 50, seed=1),
        "SEN term": sen.exact("terminal", 4),
        "torus term": torus.terminal(4),
        "data-centre graph": cube,
        "data-centre term": datacenter.accessible(cube, "switch"),
        "data-centre cuts": datacenter.min_cuts(cube, "link"),
        "data-centre approximation": approximate,
        "data-centre approximation of a curve": datacenter.burtin_pittel("reliability"),
        "data-centre approximation in a sum": sp.Add(approximate, RATE),
        "data-centre approximation as a number": datacenter.burtin_pittel("mttf", 2, 3, 1).evalf(),
        "data-centre formula": datacenter.mttf_formula("bcube", "link"),
        "data-centre time to failures": datacenter.time_to_failures(),
        "data-centre MTTF": datacenter.simulate_mttf(cube, "link", 20, seed=1),
        "survivability": datacenter.survivability(cube, {"link": 0.25}, 20, seed=1),
        "survivability curve": datacenter.survivability_curve(cube, {"link": [0, 0.5]}, 20, 1),
        "comparison": datacenter.compare({"cube": cube, "cell": cell}, "link", 20, seed=1),
    }


def of_the_second_release():
    repaired = ra.Exponential(RATE, repair=REPAIR)
    crew, test = ra.Crew(A, B), ra.ProofTest(C, D, interval=INTERVAL, first=1, detection=0.5)
    cause, load = (
        ra.CommonCause(A, B, C, alpha=[0.9, 0.06, 0.04]),
        dft.LoadSharing(A, B, factors=[2]),
    )
    model = ra.Model(TREE, ra.Exponential(0.1), names={"Pair": PAIR})
    shared = ra.Model(dft.And(A, B), repaired, maintenance=[crew])
    tested = ra.Model(A, ra.Exponential(RATE), maintenance=[ra.ProofTest(A, interval=INTERVAL)])
    ranked = model.numeric().cut_sets(1, limit=2)
    repr(ranked), ranked.fussell_vesely
    age = sp.Symbol("age", positive=True)
    modes = {A: UNIT, B.active: ra.Weibull(2, 1), B.dormant: ra.Exponential(0.5)}
    uncertain = ra.load(Path(__file__).parent / "inputs" / "deviates.xml")
    fire = ra.formats.load_sequences("example:fire")
    return {
        "repaired law": repaired,
        "unknown law": ra.Distribution(dormancy=0.5),
        "crew": crew,
        "several Fdeps": dft.Fdep(A, B, C),
        "proof test": test,
        "common cause": cause,
        "load sharing": load,
        "model with maintenance": ra.Model(TREE, repaired, maintenance=[crew, test]),
        "model with a common cause": ra.Model(TREE, UNIT, dependencies=[cause]),
        "model with a load": ra.Model(dft.And(A, B), UNIT, dependencies=[load]),
        "model with modes": ra.Model(dft.Spare(A, B), modes),
        "model with deviates": uncertain,
        "model with tests from a file": ra.load("example:safety"),
        "model with a curve": ra.load(Path(__file__).parent.parent / "cases" / "late-wear.xml"),
        "model of a sequence": fire["Loss"],
        "formula with repair": shared.unavailability(sp.oo),
        "formula with tests": tested.unavailability(age),
        "formula of importance": ra.Model(TREE).importance(C),
        "rare event": model.rare_event(),
        "rare event as a number": model.rare_event(t=1).evalf(),
        "worked solution": model.explain(),
        "worked solution without laws": ra.Model(dft.Or(ra.copies(PAIR, COUNT))).explain("hazard"),
        "worked solution with conditions": ra.Model(
            dft.Spare(A, B), {A: ra.Exponential(RATE), B: ra.Exponential(REPAIR, dormancy=0)}
        ).explain("reliability"),
        "worked solution with repair": shared.explain("failure_frequency", sp.oo),
        "ranked cut sets": model.numeric().cut_sets(1),
        "ranked cut sets that were read": ranked,
        "ranked cut set": ranked[0],
        "bounds": ra.Model(dft.Or(A, PAIR), UNIT).numeric().bounds(1),
        "uncertainty": uncertain.uncertainty("unreliability", 100, samples=20, seed=1),
        "estimate with repair": shared.subs({RATE: 1, REPAIR: 2}).simulate(
            1, 50, 1, measure="outages"
        ),
    }


def facts(value):
    """What a user can read from a result, as plain data."""
    kind = type(value).__name__
    if isinstance(value, np.ndarray | np.generic):
        return facts(value.tolist())
    if isinstance(value, float):
        return f"{value:.10g}"
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, sp.Basic):
        return formula_facts(value)
    if isinstance(value, nx.Graph):
        return sorted(map(sorted, value.edges))
    if hasattr(value, "survival"):
        parts = {"parameters": value.parameters, "dormancy": value.dormancy}
        return facts(parts | ({"repair": value.repair} if getattr(value, "repair", None) else {}))
    found = {name: facts(getattr(value, name)) for name in ATTRIBUTES.get(kind, "").split()}
    if kind == "Model" and getattr(value, "maintenance", ()):
        found["maintenance"] = facts(value.maintenance)
    if kind == "Derivation":
        found["terms"] = facts(list(value.terms()))
    if dataclasses.is_dataclass(value):
        public = (f.name for f in dataclasses.fields(value) if not f.name.startswith("_"))
        return {name: facts(getattr(value, name)) for name in public}
    if isinstance(value, Mapping):
        return found | {str(key): facts(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(facts, value))
    if hasattr(value, "__iter__"):
        found["items"] = [facts(item) for item in islice(value, 20)]
    assert found, kind
    return found


def formula_facts(formula):
    """Independent of how we print: a term by its operators, and the rest by SymPy's text."""
    if hasattr(formula, "inputs"):
        return [f"{formula.algebra}.{type(formula).__name__}", *map(formula_facts, formula.args)]
    if isinstance(getattr(formula, "expr", None), sp.Basic) and str(formula).startswith("≈"):
        return ["≈", sp.sstr(formula.expr)]
    return sp.sstr(formula)


if __name__ == "__main__":
    results = of_both_releases() | (of_the_second_release() if hasattr(ra, "Crew") else {})
    # One pickle for each, so that one that does not load hides no other.
    stored = {name: (pickle.dumps(value), facts(value)) for name, value in results.items()}
    file = Path(__file__).with_name(f"results-{sys.argv[1]}.pickle.gz")
    file.write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
