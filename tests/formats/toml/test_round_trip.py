"""Every model comes back equal from a file of our own."""

import pickle
import random
import warnings
from pathlib import Path

import hypothesis
import networkx as nx
import pytest
import sympy as sp
from scipy import stats
from sympy import stats as symbolic

import relalgebra as ra
from proofs.net.generator import random_system
from proofs.net.routes import PRELUDE
from relalgebra import dft, drbd, safety, strategies
from relalgebra.formats.toml import expressions, items, laws, terms
from relalgebra.laws import InitiallyFailed, Law, ShiftedWeibull
from relalgebra.maintenance import Maintenance

pytestmark = pytest.mark.filterwarnings("ignore::relalgebra.RelalgebraWarning")
FORMATS = Path(__file__).parent.parent
A, B, C, D = ra.events("A B C D")
X, Y = sp.symbols("lambda y", positive=True)
N = sp.Symbol("n", integer=True, positive=True)
UNIT = ra.Exponential(1)


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.toml"

    def saved_and_loaded(model):
        ra.save(model, path)
        text, loaded = path.read_text("utf-8"), ra.load(path)
        assert loaded == model, text
        assert pickle.loads(pickle.dumps(loaded)) == model
        assert dict(loaded.names) == dict(model.names) and loaded.labels == model.labels
        ra.save(loaded, path)
        assert path.read_text("utf-8") == text
        return loaded

    return saved_and_loaded


@pytest.mark.parametrize("seed", range(40))
def test_random_models_with_every_construct(seed, again):
    variables = {}
    exec(f"{PRELUDE}\n{random_system(seed).source(seed % 2 == 0)}", variables)
    again(variables["model"])


@hypothesis.settings(max_examples=60, deadline=None, database=None)
@hypothesis.given(strategies.terms(spares=True) | strategies.terms(algebra="drbd", spares=True))
def test_random_terms(again, term):
    try:
        model = ra.Model(term, UNIT)
    except ra.RelalgebraError:
        hypothesis.reject()
    again(model)


LAWS = [
    ra.Exponential(1 / 24, dormancy=0, repair=0),
    ra.Erlang(N, 1e-300, repair=1e22),
    ra.Weibull(1.5, sp.sqrt(2) / sp.gamma(1 + 1 / Y), dormancy=Y),
    ra.LogNormal(-sp.log(7), sp.pi / 3),
    ra.Fixed(1 - (1 - X) ** 10),
    ShiftedWeibull(2, 3, 0.5),
    InitiallyFailed(0.1, X, repair=2),
    ra.Distribution(dormancy=0.5),
    ra.Exponential(1, mttr=0),
    ra.Weibull(2, 3, mttr=Y),
    ra.Exponential(1, repair=ra.Erlang(2, X)),
    ra.Exponential(1, repair=ra.Markov({(0, 1): 1, (0, 2): 2, (1, 2): 3}, [2])),
    ra.Markov({("new", "worn"): X, ("worn", "new"): 0.5, ("worn", "out"): 1 / 3}, "out", mttr=8),
    ra.Markov({((0, "a"), 1): 2, (1, 2): Y}, [2], {(0, "a"): 1 - Y, 1: Y}, dormancy=0.5),
    ra.Markov(nx.DiGraph({0: {}, 1: {2: {"rate": 1}}, 2: {1: {"rate": 2}}}), [2], 1),
    ra.Distribution(cdf=sp.Min(ra.t / Y, 1) ** 2, repair=3),
    ra.Distribution(hazard=sp.Piecewise((X, ra.t < 10), (X * ra.t**1.5, True)), dormancy=0),
    ra.Distribution(hazard=1e-3 + sp.Heaviside(ra.t - 5)),
    ra.Distribution(stats.lomax(3.3, scale=1 / 3), dormancy=0.5),
    ra.Distribution(stats.norm(100, 3)),
    ra.Distribution(stats.rv_histogram(([1, 3, 2], [0, 1, 2, 5]), density=False)),
    ra.Distribution(symbolic.Uniform("u", 1, 1 + Y)),
]
PAIR = dft.And(A, B)
ODD = [
    *ra.events(["lambda", "k"]),
    *map(type(A), ['a "b"\\', "x.active", "é\n\x7f\ufeff", "_1", ""]),
]
MODELS = {
    **{repr(law): ra.Model(dft.Or(A, B), {A: law}) for law in LAWS},
    "copies": ra.Model(
        dft.Vote(N - 1, ra.copies(drbd.KofN(2, ra.copies(A, 3)), N), B), {A: UNIT, "A_1_2": LAWS[0]}
    ),
    "modes": ra.Model(dft.Spare(A, B), {A: UNIT, B.active: UNIT, B.dormant: ra.Weibull(2, X)}),
    "modes as inputs": ra.Model(dft.Or(*(x.Wsp(A, B.active, B.dormant) for x in (dft, drbd)))),
    "rival spare": ra.Model(dft.Spare(A, C), UNIT, dependencies=[dft.Spare(B, C)]),
    "named rival": ra.Model(
        dft.Spare(A, C), dependencies=[drbd.Spare(B, C)], names={"Rival": drbd.Spare(B, C)}
    ),
    "one event": ra.Model(A, UNIT, names={"Top": A}),
    "constant": ra.Model(ra.NEVER),
    "plain symbols": ra.Model(dft.And(sp.Symbol("Main pump"), sp.Symbol("S", positive=True)), UNIT),
    "odd names": ra.Model(dft.Or(*ODD), ra.Exponential(sp.Symbol(r"\mu_{1}") * sp.Symbol("if"))),
    "names": ra.Model(
        dft.Or(PAIR, C),
        ra.Exponential(X),
        names={"A": PAIR, "Same": PAIR, "Outside": dft.Or(C, D), "Never": ra.NEVER},
        labels={"A": "both", "Same": 'a "pair"', C: "Füße", X: "rate"},
    ),
    "label of a copy": ra.Model(dft.And(ra.copies(A, 3)), labels={"A_2": "the middle one"}),
    "thresholds": ra.Model(
        PAIR,
        ra.Erlang(3, 1),
        maintenance=[ra.ProofTest(A, B, interval=Y, phases=2, threshold=[2, None])],
    ),
    "groups": ra.Model(
        dft.And(A, B, C, D),
        UNIT,
        dependencies=[ra.CommonCause(A, B, alpha=[1 - Y, Y]), dft.LoadSharing(C, D, factors=[X])],
    ),
    "coverage": ra.Model(PAIR, UNIT, dependencies=[ra.Coverage(A, B, probability=Y)]),
    "driven events": ra.Model(
        dft.Or(PAIR, C),
        {C: UNIT},
        dependencies=[
            ra.Markov({("up", "open"): X, ("up", "short"): 1}, {A: ["open"], B: "short"})
        ],
    ),
    "a model's own chain": ra.Model(A, ra.Model(PAIR, ra.Exponential(X, repair=2)).markov()),
    "parts": ra.Model(PAIR, ra.Model(dft.Spare(C, D), UNIT, labels={C: "Motor"})),
    "copies of a part": ra.Model(
        dft.And(ra.copies(A, sp.Symbol("m", positive=True, integer=True))),
        ra.Model(dft.Or(C, D), UNIT),
    ),
    "constant time": ra.Model(dft.Or(dft.Before(A, 2.5), B), UNIT),
    "phases": ra.phased(
        (0.5, ra.Model(PAIR, {A: ra.Weibull(2, 3), B: ra.LogNormal(0, 1)}, labels={A: "Motor"})),
        (2, ra.Model(dft.Or(A, B), {A: ra.Weibull(1.5, 4), B: ra.Erlang(2, 1)})),
        (Y, ra.Model(dft.Or(A, C), {A: ra.Exponential(X), C: ra.Fixed(0.1)})),
    ),
    **{
        f"groups of {n} copies": ra.Model(
            dft.Or(
                dft.And(ra.copies(A, n)), dft.Spare(ra.copies(B, n), C), dft.And(ra.copies(D, n))
            ),
            UNIT,
            dependencies=[
                ra.CommonCause(ra.copies(A, n), beta=Y),
                dft.LoadSharing(ra.copies(D, n), factors=lambda i, n=n: n / (n - i)),
            ],
        )
        for n in (3, N)
    },
    "phases with states": ra.phased(
        (Y, ra.Model(PAIR, ra.Exponential(X, repair=2))), (2, ra.Model(dft.Or(A, B), UNIT))
    ),
    "phases with a spare": ra.phased(
        *((time, ra.Model(dft.Spare(A, B), ra.Exponential(time, dormancy=0))) for time in (1, 2))
    ),
    "graph": ra.Model(drbd.from_graph(nx.grid_2d_graph(3, 3), (0, 0), (2, 2)), UNIT),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_construct(name, again):
    again(MODELS[name])


def test_every_class_of_the_package_has_a_form():
    def exported(base):
        found = (getattr(module, name) for module in (ra, dft, drbd) for name in module.__all__)
        return {x for x in found if isinstance(x, type) and issubclass(x, base)}

    assert exported(terms.Term) == set(terms.OPERATORS.values())
    assert {cls.__name__ for cls in exported(Law)} <= {kind.cls for kind in laws.KINDS.values()}
    groups = exported((Maintenance, ra.CommonCause.__base__))
    assert groups <= {kind.cls for kind in items.KINDS.values()}


def test_a_deep_tree(again):
    top = A
    for level in range(1_500):
        top = (dft.And, dft.Or)[level % 2](top, ra.events(f"E{level % 50}"))
    again(ra.Model(top, UNIT))


FILES = [f"example:{path.stem}" for path in (Path(ra.__file__).parent / "examples").iterdir()]
FILES += [FORMATS / "cases" / name for name in ("late-wear.xml", "inspected.dft", "logic.xml")]


@pytest.mark.parametrize("file", sorted(set(FILES) - {"example:fire"}, key=str), ids=str)
def test_models_from_files(file, again):
    again(ra.load(file))


def test_the_deviates_of_a_file_stay_uncertain(again):
    model = ra.load(FORMATS / "released" / "inputs" / "deviates.xml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        loaded = again(model)
    before, after = (
        m.uncertainty("unreliability", 500, samples=4_000, seed=1) for m in (model, loaded)
    )
    assert (after.mean, after.std) == pytest.approx((before.mean, before.std), rel=0.05)


@pytest.mark.parametrize("initiators", [False, True])
def test_a_sequence_stays_one(initiators, again):
    model = ra.load("example:fire", top="Loss", initiators=initiators)
    assert again(model)._details["sequence"] == model._details["sequence"]


def test_a_safety_function_stays_one(again):
    group = safety.Group("Valves", 1, 2, X, 8760, dc=0.6, beta=0.1, mttr=8, mrt=24, coverage=0.9)
    function = safety.Function(group, mission=Y)
    assert again(function.model)._details["safety"] == function
    assert "safety" not in again(function.model.subs("Valves_1_DU", ra.ALWAYS))._details


def test_defined_parameters_last_through_pickling(again):
    model = pickle.loads(pickle.dumps(ra.load("example:cooling")))
    assert again(model).subs("interval", 100).maintenance[1].interval == 100


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(
            [X, Y, ra.t, sp.Rational(rng.randint(-9, 9) or 1, rng.choice([1, 3, 1000]))]
        )
    a, b = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    positive = a**2 + 1
    return rng.choice(
        [
            *(a + b, a - b, a * b, -a * (b + X), b / positive, positive**b, 1 / sp.sqrt(positive)),
            *(
                sp.exp(-a),
                sp.log(positive),
                sp.Max(a, b),
                sp.Abs(a),
                positive ** sp.Rational(-2, 3),
            ),
            sp.Piecewise((a, (ra.t < X) & (ra.t > 1)), (b, ra.t <= Y), (0, True)),
        ]
    )


def test_random_formulas():
    rng = random.Random(1)
    for formula in (random_formula(rng, 3) for _ in range(50)):
        text = str(expressions.written(formula))
        assert expressions.parse(text, {"lambda": X, "y": Y}) == formula, text


class OwnLaw(ra.Exponential):
    pass


class OwnFamily(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda: ra.Model(PAIR, {A: UNIT, B: OwnLaw(1)}), "B: the law OwnLaw is defined in Python"),
        (lambda: ra.Model(A, OwnFamily(a=0, b=1)), "A: the law OwnFamily is defined in Python"),
        (lambda: ra.Model(A, ra.Exponential(sp.Function("f")(X))), "cannot hold f"),
        (lambda: ra.Model(A, ra.Exponential(Y + sp.Symbol("y"))), "two different symbols"),
        (lambda: ra.Model(A, ra.Exponential(sp.pi * sp.Symbol("pi"))), "not come back the same"),
        (lambda: ra.Model(PAIR, names={"_1": PAIR}), "rename it"),
    ],
)
def test_what_no_file_can_hold_is_refused_by_name(model, cause, tmp_path):
    with pytest.raises(ra.RelalgebraError, match=cause):
        ra.save(model(), tmp_path / "model.toml")
    assert not list(tmp_path.iterdir())
