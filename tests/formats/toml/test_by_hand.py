"""Files of our own format as people write them, with their mistakes."""

from math import exp, log

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main

A, B, C = ra.events("A B C")
FILE = """version = 1
top = "Top"

[parameters]
rate = { uniform = { low = 0.5, high = 1.5 }, label = "Field data" }
double = "2*rate"
T = 0.75

[gates]
Top = { or = ["Pair", "C"] }
Pair = { and = ["A", "B"], label = "Both" }

[events]
A = { law = "exponential", rate = "rate" }
B = { law = "exponential", rate = "double" }
C = { law = "fixed", q = 0.1 }

[[maintenance]]
proof_test = ["A"]
interval = "T"

[[maintenance]]
proof_test = ["B"]
interval = 10
"""


@pytest.fixture
def model(read):
    return read(FILE, "model.toml")


def unavailability(rate, age_of_a=0.25):
    return 1 - 0.9 * (1 - (1 - exp(-rate * age_of_a)) * (1 - exp(-2 * rate)))


def at_one(model):
    return pytest.approx(model.numeric().unavailability(1), rel=1e-12, abs=0)


def test_it_is_the_model_that_python_would_build(model):
    laws = {A: ra.Exponential(1), B: ra.Exponential(2), C: ra.Fixed(0.1)}
    tests = [ra.ProofTest(A, interval=0.75), ra.ProofTest(B, interval=10)]
    assert model == ra.Model(dft.Or(dft.And(A, B), C), laws, maintenance=tests)
    assert list(model.names) == ["Top", "Pair"]
    assert model.labels == {"Pair": "Both", "rate": "Field data"}


def test_a_parameter_takes_another_value_and_those_defined_by_it_follow(model, read):
    assert at_one(model.subs("rate", 3)) == unavailability(3)
    assert at_one(model.subs("rate", 3).subs("T", 0.6)) == unavailability(3, 0.4)
    assert at_one(read(FILE, "model.toml", parameters={"rate": 3})) == unavailability(3)
    x = sp.Symbol("x", positive=True)
    assert model.subs("rate", x).laws[B] == ra.Exponential(2 * x)
    assert at_one(model.subs("rate", x).subs(x, 3)) == unavailability(3)
    with pytest.raises(ra.RelalgebraError, match="did you mean 'rate'"):
        model.subs("rat", 3)


def test_parameters_outlast_other_changes(model, tmp_path):
    assert at_one(model.subs(C, ra.NEVER).subs("rate", 3)) == (1 - exp(-0.75)) * (1 - exp(-6))
    (table := tmp_path / "data.csv").write_text("event,probability\nC,0.5\n")
    changed = ra.with_data(model, table).subs("rate", 3)
    assert changed.laws == {A: ra.Exponential(3), B: ra.Exponential(6), C: ra.Fixed(0.5)}


def test_one_draw_serves_all_that_use_a_parameter(model):
    spread = model.uncertainty("unavailability", 1, samples=2_000, seed=1)
    ends = spread.quantile([0, 0.5, 1])
    assert ends == pytest.approx([unavailability(x) for x in (0.5, 1, 1.5)], rel=0.02)
    with pytest.raises(ra.RelalgebraError, match="nothing in this model is uncertain"):
        model.subs("rate", 1).uncertainty("unavailability", 1)


@pytest.mark.parametrize(
    ("deviate", "mean", "top"),
    [
        ("lognormal = { mean = 0.01, error_factor = 3 }", 0.01, 0.03 * exp(-(0.66791**2) / 2)),
        ("lognormal = { mu = -5, sigma = 0.5 }", exp(-4.875), exp(-5 + 0.5 * 1.644854)),
        ("normal = { mean = 0.5, deviation = 0.1 }", 0.5, 0.6644854),
        ("loguniform = { low = 0.01, high = 1 }", 0.99 / log(100), 0.01**0.05),
        ("gamma = { shape = 1, scale = 0.02 }", 0.02, 0.02 * log(20)),
        ("beta = { alpha = 2, beta = 1 }", 2 / 3, 0.95**0.5),
        ("histogram = { bounds = [0, 0.2, 1], weights = [3, 1] }", 0.225, 0.84),
    ],
)
def test_each_distribution_has_its_mean_and_its_95_percent_point(read, deviate, mean, top):
    text = f'version = 1\ntop = "A"\nparameters.q = {{ {deviate} }}\n'
    model = read(text + 'events.A = { law = "fixed", q = "q" }', "model.toml")
    assert model.numeric().unreliability(1) == pytest.approx(mean, rel=1e-12)
    spread = model.uncertainty("unreliability", 1, samples=40_000, seed=1)
    assert (spread.mean, spread.quantile(0.95)) == pytest.approx((mean, top), rel=0.03)


def test_another_top_takes_only_its_own_tests(read):
    text = FILE.replace('and = ["A", "B"]', 'and = ["A", "C"]').replace(
        '"Pair", "C"', '"Pair", "B"'
    )
    pair = read(text, "model.toml", top="Pair")
    assert at_one(pair) == 0.1 * (1 - exp(-0.25)) and list(pair.names) == ["Pair"]


def test_gates_alone_give_events_without_laws(read):
    model = read('version = 1\ntop = { vote = ["A", "B", "C"], k = 2 }', "model.txt")
    assert model == ra.Model(dft.Vote(2, A, B, C))


def test_an_event_that_nothing_uses_is_pointed_out(read):
    with pytest.warns(ra.RelalgebraWarning, match=r"16: events\.C: nothing uses this event"):
        read(FILE.replace('"Pair", "C"', '"Pair"'), "model.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", " a model in TOML begins with the line: version = 1"),
        ("version = 1", "version = 2", "1: version: this release cannot read that version; upgr"),
        ("version", "verison", "1: verison: there is no such key here; did you mean 'version'?"),
        ("[gates]", "[gate]", "9: gate: there is no such key here; did you mean 'gates'?"),
        ('top = "Top"', "", " the key 'top' is missing"),
        ('"Pair", "C"', '"Piar", "C"', "10: gates.Top.or[1]: 'Piar' is not defined; did you mean"),
        ("{ and =", "{ nad =", "11: gates.Pair.nad: there is no such kind; did you mean 'and'?"),
        ("{ and =", "{ vote =", "11: gates.Pair: the key 'k' is missing"),
        ("{ and =", "{ k = 3, vote =", "11: gates.Pair: Vote over 2 inputs needs 1 <= k <= 2"),
        ("{ and =", "{ k = 1, and =", "11: gates.Pair.k: there is no such key here"),
        ('["A", "B"]', '["A", "Top"]', "10: gates.Top: gates form a cycle: 'Top' -> 'Pair' -> "),
        ('["A", "B"]', '"A B"', "11: gates.Pair.and: expected a list, not the text 'A B'"),
        ('["A", "B"]', "[]", "11: gates.Pair.and: a gate needs inputs"),
        ('["A", "B"]', '["A", 1]', "11: gates.Pair.and[2]: expected a name in quotation marks"),
        ('["A", "B"]', "[A, B]", "11: this is not valid TOML (invalid value)"),
        ("C = {", "Pair = {}\nC = {", "10: gates.Top.or[1]: 'Pair' is both a gate and an event"),
        ("C = {", "A = {", "16: this is not valid TOML (cannot overwrite a value)"),
        ('"fixed"', '"Fixed"', "16: events.C.law: there is no law 'Fixed'; did you mean 'fixed'?"),
        ("q = 0.1", "q = 1.1", "16: events.C: the q of Fixed must be in [0, 1], not 11/10"),
        ("q = 0.1", "q = true", "16: events.C.q: expected a number or a formula, not true or"),
        ("q = 0.1", "q = nan", "16: events.C.q: 'NaN' is not a number"),
        ("q = 0.1", "q = 0.1, repiar = 1", "16: events.C.repiar: there is no such key here; did "),
        ('law = "fixed", ', "", "16: events.C: the key 'law' is missing"),
        ('"double" }', '"dubble" }', "15: events.B.rate: 'dubble' is not a parameter; did you "),
        ('"2*rate"', '"2*double"', "6: parameters.double: parameters form a cycle"),
        ('"2*rate"', '"2 per hour"', "6: parameters.double: cannot read the formula '2 per hour'"),
        ('"2*rate"', '"1,5"', "6: parameters.double: cannot read the formula '1,5'; write a deci"),
        ('"2*rate"', '"1/(rate - 1)"', "6: parameters.double: division by zero"),
        ('"2*rate"', '"-rate"', "15: events.B: the rate of Exponential must be 0 or more"),
        ("T = 0.75", "T = 0,75", "7: this is not valid TOML"),
        ("T = 0.75", "t = 0.75", "7: parameters.t: t is the mission time"),
        ("high = 1.5", "high = 0.1", "5: parameters.rate: this is no uniform distribution: its "),
        ("interval = 10", "intervall = 10", "24: maintenance[2].intervall: there is no such key"),
        ("interval = 10", "", "22: maintenance[2]: the key 'interval' is missing"),
        ('proof_test = ["B"]', 'seq = ["B"]', "23: maintenance[2].seq: this belongs under [[restr"),
        ("interval = 10", 'interval = 10\n[labels]\nTpo = "x"', "26: labels.Tpo: nothing has this"),
    ],
)
def test_a_mistake_gets_its_line_and_key(refusal, old, new, message):
    assert old in FILE
    assert refusal(FILE.replace(old, new), "model.toml").startswith(message)


@pytest.mark.parametrize(
    "value",
    [
        "\"__import__('os').getcwd()\"",
        '"rate.real"',
        '"(lambda: 1)()"',
        '"9^9^9^9"',
        '"exp(exp(exp(99)))"',
        '"exp(-1e200*log(2))"',
        '"(2^(1/3))^1e200"',
        '"2^(1e200*log(3)/log(2))"',
        '"gamma(1e9)"',
        '"(1 - (1 - rate)^99)^99"',
        '"sqrt(-1)"',
        f'"{"(" * 400}1{")" * 400}"',
        f'"{"-" * 999}1"',
        f'"{"1+" * 600}1"',
        "1e999999999",
        "1e99999999999999999999999",
        "9" * 5_000,
        "[" * 5_000 + "]" * 5_000,
        "{" + "a." * 50_000 + "a = 1 }",
    ],
    ids=lambda value: value[:20],
)
def test_nothing_is_run_and_nothing_grows_without_bound(refusal, value):
    assert refusal(FILE.replace('"2*rate"', value), "model.toml")


def test_parameters_cannot_grow_through_one_another(refusal):
    chain = "".join(f'p{i} = "p{i - 1}*(1 + p{i - 1})"\n' for i in range(1, 60))
    for first in ("p0 = 2\n", "p0 = {}\n"):
        text = FILE.replace("T = 0.75\n", f"T = 0.75\n{first}{chain}")
        assert "parameters.p" in refusal(text, "model.toml")


@pytest.mark.parametrize(
    "command",
    [
        "analyze FILE --time 1 --set T=0.5",
        "formula FILE --measure mttf --top Pair --set rate=2",
        "cutsets FILE --time 1",
        "importance FILE --time 1",
        "simulate FILE --time 1 --samples 100",
        "uncertainty FILE --time 1 --samples 20 --vary T=uniform(0.5,1)",
        "draw FILE -o OUT.svg",
        "convert FILE OUT.toml",
        "report FILE --time 1 -o OUT.html",
        "analyze example:overpressure --time 8760 --set T=4380",
    ],
)
def test_the_commands_take_it(command, tmp_path):
    text = FILE[: FILE.index("[[maintenance]]")] if "formula" in command else FILE
    (path := tmp_path / "model.toml").write_text(text)
    words = [word.replace("OUT", str(tmp_path / "out")) for word in command.split()]
    assert main([str(path) if word == "FILE" else word for word in words]) == 0


COMPONENTS = """version = 1
top = { or = ["Left", "Right", "Open", "Seal"] }

[parameters]
hours = 4

[laws.wear]
law = "markov"
rates = [["new", "worn", 1], ["worn", "new", 2], ["worn", "failed", 3]]
down = ["failed"]

[parts.train]
top = { and = ["Motor", "Pump"] }
events.Motor = { law = "wear", mttr = "hours", label = "Drive" }
events.Pump = { law = "exponential", rate = 1, repair = { law = "erlang", phases = 2, rate = 8 } }

[events]
Left = { law = "train", label = "Left train" }
Right = { law = "train" }
Seal = { law = "wear" }
Open = {}

[[dependencies]]
rates = [["closed", "open", 0.5]]
down = { Open = ["open"] }
"""


def test_chains_parts_and_repair_times(read):
    def built(hours):
        motor, pump, left, right, opened, seal = ra.events("Motor Pump Left Right Open Seal")
        rates = {("new", "worn"): 1, ("worn", "new"): 2, ("worn", "failed"): 3}
        laws = {
            motor: ra.Markov(rates, ["failed"], mttr=hours),
            pump: ra.Exponential(1, repair=ra.Erlang(2, 8)),
        }
        train = ra.Model(dft.And(motor, pump), laws)
        return ra.Model(
            dft.Or(left, right, opened, seal),
            {left: train, right: train, seal: ra.Markov(rates, ["failed"])},
            dependencies=[ra.Markov({("closed", "open"): 0.5}, {opened: ["open"]})],
        )

    model = read(COMPONENTS, "model.toml")
    assert model == built(4) and model.subs("hours", 0) == built(0)
    assert model.labels == {"Left": "Left train", "Left.Motor": "Drive", "Right.Motor": "Drive"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["failed"]', '["faild"]', "7: laws.wear: the Markov chain has no state 'faild'; did you"),
        ('"new", "worn", 1]', '"new", 1]', "9: laws.wear.rates[1]: a move is two states and a"),
        ('"wear", mttr = "hours"', '"train"', "14: parts.train.events.Motor: laws or parts form a"),
        ('"train" }', '"train", mttr = 1 }', "19: events.Right.mttr: there is no such key here"),
        ("{ Open =", "{ Opn =", "25: dependencies[1].down.Opn: 'Opn' is not defined; did you mean"),
    ],
)
def test_mistakes_in_chains_and_parts(refusal, old, new, message):
    assert refusal(COMPONENTS.replace(old, new), "model.toml").startswith(message)


def test_a_mission_in_phases(read):
    text = """version = 1
        parameters.cruise = 4000

        [events]
        A = { law = "exponential", rate = 1e-5 }
        B = { law = "exponential", rate = 2e-5 }
        C = { law = "exponential", rate = 1e-5 }

        [[phases]]
        duration = 0.5
        top = { vote = ["A", "B", "C"], k = 2 }
        events.A = { law = "exponential", rate = 1e-2 }
        events.B = { law = "exponential", rate = 1e-2 }
        events.C = { law = "exponential", rate = 2e-2 }

        [[phases]]
        duration = "cruise"
        top = { and = ["A", "B", "C"] }

        [[phases]]
        duration = 2
        top = { or = ["C", { and = ["A", "B"] }] }
        events.A = { law = "exponential", rate = 1e-3 }
        events.B = { law = "exponential", rate = 1e-3 }
        events.C = { law = "exponential", rate = 5e-3 }
    """
    mission = read(text, "mission.toml")
    assert mission.numeric().unreliability(4002.5) == pytest.approx(0.06183825386195, rel=1e-11)
    assert mission.subs("cruise", 7) == read(text.replace("4000", "7"), "mission.toml")
