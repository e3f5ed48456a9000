import csv
from fractions import Fraction
from functools import cache
from math import exp
from xml.etree import ElementTree

import pytest

import relalgebra as ra
from relalgebra.formats import load_sequences
from tests.formats.openpsa.mef import TIME, document, event, floats, gate

# A, B and C have the probabilities 0.1, 0.2 and 0.4; G is A, or B while the house event H is on.
SYSTEMS = (
    gate('<or><event name="A"/><and><event name="H"/><event name="B"/></and></or>', "G")
    + '<define-house-event name="H"/>'
    + f'<define-parameter name="p">{floats(0.5)}</define-parameter>'
    + event("P", '<parameter name="p"/>')
)
START = '<define-initiating-event name="I" event-tree="E"/>'
S1, S2 = '<sequence name="S1"/>', '<sequence name="S2"/>'
H_ON = '<set-house-event name="H"><constant value="true"/></set-house-event>'


def fails(name):
    return f'<collect-formula><event name="{name}"/></collect-formula>'


def works(name):
    return f'<collect-formula><not><event name="{name}"/></not></collect-formula>'


def factor(value):
    return f"<collect-expression>{floats(value)}</collect-expression>"


def fork(name, *paths):
    inner = "".join(f'<path state="s{n}">{path}</path>' for n, path in enumerate(paths))
    return f'<fork functional-event="{name}">{inner}</fork>'


def event_tree(start, more="", name="E", sequences=("S1", "S2")):
    return (
        f'<define-event-tree name="{name}"><define-functional-event name="F1"/>'
        '<define-functional-event name="F2"/>'
        + "".join(f'<define-sequence name="{each}"/>' for each in sequences)
        + f"{more}<initial-state>{start}</initial-state></define-event-tree>"
    )


def model(*definitions):
    """The definitions are on line 4."""
    return document(SYSTEMS).replace("</opsa-mef>", f"{''.join(definitions)}</opsa-mef>")


@pytest.fixture
def solve(tmp_path):
    def probabilities(*definitions):
        (tmp_path / "m.xml").write_text(model(*definitions))
        sequences = load_sequences(tmp_path / "m.xml")
        return {name: each.numeric().unreliability(1) for name, each in sequences.items()}

    return probabilities


def setting(kind, name, value, direction="forward"):
    return f'<set-{kind} name="{name}" direction="{direction}">{value}</set-{kind}>'


ON = '<constant value="true"/>'
IN_S0 = '<test-functional-event name="F1" state="s0"/>'
CASES = {
    "nothing collected": (S1, 1, None),
    "a success excludes the shared event": (
        fork("F1", works("A") + H_ON + fails("G") + S1, fails("A") + S2),
        0.9 * 0.2,
        0.1,
    ),
    "paths to one sequence": (
        fork("F1", works("A") + fork("F2", works("B") + S1, fails("B") + S2), fails("A") + S2),
        0.72,
        0.28,
    ),
    "a house event holds on its own path": (
        fork("F1", H_ON + fails("G") + S1, fails("G") + S2),
        0.28,
        0.1,
    ),
    "a gate read before and after": (works("G") + H_ON + fails("G") + S1, 0.18, None),
    "backward": (
        fails("G") + setting("house-event", "H", ON, "backward") + works("G") + S1,
        0.18,
        None,
    ),
    "both": (fails("G") + setting("house-event", "H", ON, "both") + works("G") + S1, 0, None),
    "a gate": (setting("gate", "G", '<event name="C"/>') + fails("G") + S1, 0.4, None),
    "a basic event": (
        fork("F1", setting("basic-event", "A", floats(0.3)) + fails("G") + S1, fails("G") + S2),
        0.3,
        0.1,
    ),
    "a parameter": (
        fork(
            "F1",
            fails("A") + setting("parameter", "p", floats(0.25)) + fails("P") + S1,
            fails("P") + S2,
        ),
        0.025,
        0.5,
    ),
    "a condition": (
        fork(
            "F1", *(f"<if>{IN_S0}{fails('A')}<block>{fails('B')}</block></if>{s}" for s in (S1, S2))
        ),
        0.1,
        0.2,
    ),
    "factors": (
        fork("F1", factor(0.9) + fork("F2", factor(0.8) + S1, factor(0.2) + S2), factor(0.1) + S2),
        0.72,
        0.28,
    ),
    "factors before formulas that overlap": (
        fork("F1", factor(0.7) + fails("A") + S1, factor(0.3) + H_ON + fails("G") + S1),
        0.7 * 0.1 + 0.3 * 0.28,
        None,
    ),
    "factors after formulas that exclude one another": (
        fork("F1", works("A") + factor(0.9) + S1, fails("A") + factor(0.8) + S1),
        0.9 * 0.9 + 0.1 * 0.8,
        None,
    ),
    "a factor that changes with time": (
        f"<collect-expression><exponential>{floats(2)}{TIME}</exponential></collect-expression>{S1}",
        1 - exp(-2),
        None,
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:.*would count some cases twice")
def test_sequences(solve, case):
    start, first, second = CASES[case]
    expected = {"S1": first} | ({} if second is None else {"S2": second})
    assert solve(START, event_tree(start)) == pytest.approx(expected)


def test_named_branches_rules_and_links(solve):
    rest = fork("F2", works("C") + S1, '<rule name="R"/><sequence name="On"/>')
    link = '<define-sequence name="On"><event-tree name="Next"/></define-sequence>'
    start = fork("F1", works("A") + '<branch name="Rest"/>', fails("A") + S2)
    following = fork("F1", works("G") + '<sequence name="S3"/>', fails("G") + S2)
    assert solve(
        START,
        event_tree(start, f'{link}<define-branch name="Rest">{rest}</define-branch>'),
        event_tree(following, name="Next", sequences=["S3"]),
        f'<define-rule name="R">{fails("C")}{H_ON}</define-rule>',
    ) == pytest.approx({"S1": 0.9 * 0.6, "S2": 0.1 + 0.9 * 0.4 * 0.2, "S3": 0.9 * 0.4 * 0.8})


def test_several_initiating_events(solve, read, refusal):
    definitions = [
        START,
        '<define-initiating-event name="J"/>',
        '<define-initiating-event-group name="Fires" event-tree="E"><initiating-event name="J"/>'
        "</define-initiating-event-group>",
        event_tree(f'<if><test-initiating-event name="Fires"/>{H_ON}</if>{fails("G")}{S1}'),
    ]
    assert solve(*definitions) == pytest.approx({"I.S1": 0.1, "J.S1": 0.28})
    assert "choose among 'I.S1', 'J.S1'" in refusal(model(*definitions), "m.xml", top="S1")
    assert "several sequences" in refusal(model(*definitions), "m.xml")
    assert "no path ends in the sequence 'S2'" in refusal(model(*definitions), "m.xml", top="S2")
    assert float(read(model(*definitions), "m.xml", top="G").unreliability()) == 0.1


def test_a_group_of_consequences_joins_its_sequences(read):
    consequences = "".join(
        f'<define-consequence name="C{n}"><initiating-event name="I"/><sequence name="S{n}"/>'
        "</define-consequence>"
        for n in (1, 2)
    )
    group = '<consequence name="C1"/><consequence name="C2"/></define-consequence-group>'
    tree = event_tree(fork("F1", factor(0.25) + S1, factor(0.5) + S2))
    text = model(START, tree, consequences, f'<define-consequence-group name="All">{group}')
    assert float(read(text, "m.xml", top="All").unreliability()) == 0.75


def test_the_frequency_of_an_initiating_event_is_left_out_with_a_warning(solve):
    start = START.replace("/>", '><basic-event name="C"/></define-initiating-event>')
    with pytest.warns(ra.RelalgebraWarning, match="given 'I'; its frequency is not in it"):
        assert solve(start, event_tree(fails("A") + S1)) == pytest.approx({"S1": 0.1})


def test_a_condition_on_an_undefined_event_is_false_with_a_warning(solve):
    start = f'<if><test-initiating-event name="X"/>{H_ON}</if>{fails("G")}{S1}'
    with pytest.warns(ra.RelalgebraWarning, match="m.xml:4: .* never true, since .* 'X' is not"):
        assert solve(START, event_tree(start)) == pytest.approx({"S1": 0.1})


def doubling(count):
    """An event tree with 2 ** count paths."""
    ends = [f'<branch name="B{n}"/>' for n in range(count)] + [S1]
    return event_tree(
        ends[0],
        "".join(
            f'<define-functional-event name="X{n}"/>'
            f'<define-branch name="B{n}">{fork(f"X{n}", ends[n + 1], ends[n + 1])}</define-branch>'
            for n in range(count)
        ),
    )


LOOP = '<branch name="L"/>'
LINK = '<event-tree name="E"/>'


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        ("", "the event tree 'E' is not defined"),
        (event_tree('<sequence name="S11"/>'), "'S11' is not defined; did you mean 'S1'"),
        (event_tree(fork("F9", S1)), "the functional event 'F9' is not defined"),
        (event_tree(fork("F1", fork("F1", S1))), "forks twice on the functional event 'F1'"),
        (event_tree(fork("F1", S1, S2).replace("s1", "s0")), "each with a state of its own"),
        (event_tree(fails("A")), "must end in a fork, a sequence or a branch"),
        (event_tree(S1 + S2), "a branch has only one end"),
        (event_tree(LINK + S1), "only a sequence can link"),
        (event_tree(S1, sequences=["S1", "S1"]), "'S1' is defined twice"),
        (event_tree(LOOP, f'<define-branch name="L">{LOOP}</define-branch>'), "leads back"),
        (
            event_tree(S1, f'<define-sequence name="S1">{LINK}</define-sequence>', "E", []),
            "leads back",
        ),
        (
            event_tree(f'<rule name="R"/>{S1}')
            + '<define-rule name="R"><rule name="R"/></define-rule>',
            "does a rule use itself",
        ),
        (event_tree(setting("house-event", "A", ON) + S1), "used as a house-event"),
        (
            event_tree(setting("gate", "G", '<not><gate name="G"/></not>') + fails("G") + S1),
            "cycle",
        ),
        (event_tree(factor(3) + S1), "they come to 3.0, which is no probability"),
        (event_tree(factor(-1) + S1), "cannot be negative"),
        (doubling(60), "over the limit of 10,000 paths"),
        (event_tree(fails("A") * 1100 + S1), "over the limit of 1,000 steps"),
    ],
    ids=lambda text: text[-20:],
)
def test_refusals(refusal, definitions, cause):
    message = refusal(model(START, definitions), "m.xml")
    assert message.startswith("4: ")
    assert cause in message


def test_one_event_cannot_have_two_probabilities_in_a_sequence(refusal):
    start = fails("A") + setting("basic-event", "A", floats(0.3)) + fails("G") + S1
    assert "'A' with two different" in refusal(model(START, event_tree(start)), "m.xml")


def exact_sequences(path):
    """Shannon expansion in fractions, straight from the XML of a plant file."""
    root = ElementTree.parse(path).getroot()
    data = {e.get("name"): Fraction(e[-1].get("value")) for e in root.iter("define-basic-event")}
    gates = {
        (tree.get("name"), gate.get("name")): gate[-1]
        for tree in root.iter("define-fault-tree")
        for gate in tree.iter("define-gate")
    }
    nodes, order = [None, None], {}

    @cache
    def make(level, high, low):
        nodes.append((level, high, low))
        return high if high == low else len(nodes) - 1

    @cache
    def ite(f, g, h):
        if f < 2 or g == h:
            return g if f else h
        level = min(nodes[x][0] for x in (f, g, h) if x > 1)
        parts = [nodes[x][1:] if x > 1 and nodes[x][0] == level else (x, x) for x in (f, g, h)]
        return make(level, *(ite(*side) for side in zip(*parts, strict=True)))

    @cache
    def diagram(node, tree):
        name = node.get("name")
        if node.tag == "basic-event":
            return (
                int(data[name])
                if data[name] in (0, 1)
                else make(order.setdefault(name, len(order)), 1, 0)
            )
        if node.tag == "gate":
            key = tuple(name.split(".")) if "." in name else (tree, name)
            return diagram(gates[key], key[0])
        if node.tag == "not":
            return ite(diagram(node[0], tree), 0, 1)
        needed = {"and": len(node), "or": 1}.get(node.tag) or int(node.get("min"))
        reached = [1] + [0] * needed
        for child in node:
            f = diagram(child, tree)
            reached = [1, *(ite(f, reached[k], reached[k + 1]) for k in range(needed))]
        return reached[-1]

    @cache
    def probability(f):
        if f < 2:
            return f
        q = data[list(order)[nodes[f][0]]]
        return q * probability(nodes[f][1]) + (1 - q) * probability(nodes[f][2])

    found, pending = {}, [(root.find("*/initial-state"), 1)]
    for branch, f in pending:
        for formula in branch.findall("collect-formula/*"):
            f = ite(f, diagram(formula, None), 0)
        pending += [(path, f) for path in branch.findall("fork/path")]
        found |= {end.get("name"): float(probability(f)) for end in branch.findall("sequence")}
    return found


@pytest.mark.filterwarnings("ignore:.*would count some cases twice")
def test_the_plant_files(corpus):
    rows = list(csv.DictReader((corpus / "plant.csv").read_text().splitlines()))
    for file in sorted({row["file"] for row in rows}):
        sequences = load_sequences(corpus / file)
        values = {name: each.numeric().unreliability(1) for name, each in sequences.items()}
        assert values == pytest.approx(exact_sequences(corpus / file), rel=1e-12, abs=0), file
        for row in (row for row in rows if row["file"] == file and row["probability"]):
            assert values[row["sequence"]] == pytest.approx(
                float(row["probability"]), rel=2e-5, abs=0
            )
