"""Every kind of result that a release pickled (see write_results.py) opens, and says the same."""

import copy
import gzip
import io
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, safety, stored

FOLDER = Path(__file__).parent
facts = runpy.run_path(FOLDER / "write_results.py")["facts"]
RESULTS = {
    f"{commit}: {name}": entry
    for commit in ("56cd848", "d6cf897")
    for name, entry in pickle.loads(
        gzip.decompress((FOLDER / f"results-{commit}.pickle.gz").read_bytes())
    ).items()
}
A, B, C = ra.events("A B C")
RATE = sp.Symbol("rate", positive=True)


def again(value):
    """The value after pickling, which may name no module of ours but `stored`."""

    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("relalgebra"):
                assert module == "relalgebra.stored", f"{name} needs @storable, and a stored name"
            return super().find_class(module, name)

    return Strict(io.BytesIO(pickle.dumps(value))).load()


def says_at_least(new, old):
    """A result may have gained attributes since."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(says_at_least(new.get(k), old[k]) for k in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(says_at_least, new, old))
    return new == old


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_result_opens_prints_and_pickles_by_name(name):
    data, expected = RESULTS[name]
    result = pickle.loads(data)
    for value in (result, again(result), copy.copy(result), copy.deepcopy(result)):
        assert says_at_least(facts(value), expected)
    assert repr(again(result)) == repr(result) or "graph" in name
    for display in ("__str__", "_repr_html_", "_repr_latex_", "columns"):
        getattr(result, display, str)()


@pytest.mark.parametrize("name", [n for n in RESULTS if ": model" in n or ": worked" in n])
def test_a_released_model_or_solution_can_be_typeset(name):
    assert "\\" in ra.latex(pickle.loads(RESULTS[name][0]))


def test_a_released_model_keeps_its_deviates():
    """A's rate is uniform on (0.001, 0.003), and B's probability has the mean 1/4."""
    model = again(pickle.loads(RESULTS["d6cf897: model with deviates"][0]))
    spread = model.uncertainty("unreliability", 1e6, samples=4_000, seed=1)
    assert spread.mean == pytest.approx(1 / 4, rel=0.05) and spread.std > 0.1


def test_a_fresh_process_opens_a_module_that_has_moved():
    program = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)))"
    data = RESULTS["56cd848: cut sets"][0]
    run = subprocess.run([sys.executable, "-c", program], input=data, capture_output=True)
    assert run.stdout.strip() == b"3", run.stderr


def test_every_stored_name_has_a_home():
    assert all(callable(stored.find(name)) for name in stored._HOMES)


def made_today():
    model = ra.Model(dft.Or(A, dft.Pand(B, C)), ra.Exponential(1), labels={A: "Pump"})
    function = safety.Function(safety.Group("Valves", 1, 2, 1e-6, 8760), mission=87600)
    return {
        "labels": model.labels,
        "model from a file": ra.load("example:safety"),
        "error": ra.formats.FileError("pumps.dft", 3, "the gate has no inputs"),
        "cut sets": model.cut_sets(),
        "ranked cut sets": model.numeric().cut_sets(1),
        "importance": model.numeric().importance(1),
        "worked solution": model.explain(),
        "verdict": ra.equivalent(A, B),
        "verdict by distribution": ra.equivalent(model, A, by="distribution"),
        "difference": ra.diff(model, model.subs(B, ra.NEVER), t=1),
        "derivation with a goal": ra.derivation(dft.And(A, B), to=ra.drbd.Or(A, B)),
        "derivation": ra.derivation(dft.Or(A, dft.And(A, B))),
        "safety function": function,
        "its model": function.model,
    }


def test_what_is_made_today_pickles_by_name():
    for name, value in made_today().items():
        assert repr(again(value)) == repr(value), name
    sequences = ra.formats.load_sequences("example:fire")
    assert again(sequences) == dict(sequences)
    for drawing in (ra.draw(dft.And(A, B), style="blocks"), ra.draw(ra.Markov({(0, 1): 1}, [1]))):
        assert again(drawing).svg == drawing.svg


def test_a_numeric_or_a_function_pickles_as_its_model_and_values():
    model = ra.Model(dft.Spare(A, B), ra.Exponential(RATE, dormancy=0))
    numeric, function = model.numeric({RATE: [1, 4]}), model.lambdify("mttf", "rate")
    sizes = [len(pickle.dumps(value)) for value in (numeric, function)]
    numeric.mttf(), numeric.hazard(1), function(2)
    assert [len(pickle.dumps(value)) for value in (numeric, function)] == sizes
    assert again(numeric).mttf() == pytest.approx([2, 0.5])
    assert again(function)(8) == pytest.approx(0.25)


def test_a_model_comes_back_with_all_its_parts():
    pair = dft.And(A, B)
    model = ra.Model(
        dft.Or(pair, C),
        ra.Exponential(RATE),
        dependencies=[dft.Fdep(C, A), dft.Pdep(0.5, C, B)],
        restrictions=[dft.Seq(A, B), dft.Mutex(dft.Or(A, ra.events("D")), ra.events("E"))],
        names={"Pair": pair, "Outside": dft.Or(A, C)},
    )
    assert again(model) == model and again(model).names == model.names


class OwnLaw(ra.Exponential):
    pass


def test_a_subclass_of_the_users_keeps_its_class():
    assert type(again(OwnLaw(2))) is OwnLaw


def test_a_deep_tree_with_names_pickles_in_linear_space():
    def chain(depth):
        top, names = A, {}
        for level in range(depth):
            gate = (dft.And, dft.Or)[level % 2]
            top = names[f"G{level}"] = gate(top, ra.events(f"E{level}"))
        return ra.Model(top, ra.Exponential(1), names=names)

    shallow, deep = chain(500), chain(2_000)
    assert len(pickle.dumps(deep)) < 4.5 * len(pickle.dumps(shallow))
    assert again(deep) == deep and again(deep).names == deep.names
