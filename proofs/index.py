"""Writes docs/rules.md from the catalogue and docs/theorems.md from the properties here.

Run it as `python proofs/index.py`.
"""

import ast
from pathlib import Path

from relalgebra.algebra.rewriting.catalogue import CATALOGUE, TOPICS

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
THEORIES = (
    "induction semantics laws duality rewriting comparison probability dependent_laws repair "
    "markov coverage parts phases contributions networks topologies datacenter"
)
GENERATED = "<!-- python proofs/index.py generates the rest of this page. -->"

INTRODUCTION = f"""\
# Rules

`relalgebra.rules.CATALOGUE` holds the {len(CATALOGUE)} rules below, by name. `pytest proofs` checks
each twice, on random times and with z3. [equivalence.md](equivalence.md) shows how to use them,
and [theorems.md](theorems.md) lists the other properties.
`python proofs/index.py` generates this page.

A variable stands for any term. `ALWAYS` is time 0 and `NEVER` is infinity.

| | `X·Y` | `X + Y` | is X, and otherwise never, if |
|---|---|---|---|
| `DFT[...]` | the later | the earlier | `X ◁ Y`: X < Y; `X ⊴ Y`: X ≤ Y; `X Δ Y`: X = Y |
| `DRBD[...]` | the earlier | the later | `X ▷ Y`: X > Y; `X ⊵ Y`: X ≥ Y; `X Δ Y`: X = Y |
"""


def spelled(term):
    text = {"0": "ALWAYS", "oo": "NEVER"}.get(str(term), str(term))
    return f"`{' '.join(text.split())}`"


def method(test):
    """How a test checks its statement, as its code shows."""
    decorators, body = (" ".join(map(ast.unparse, x)) for x in (test.decorator_list, test.body))
    if any(call in body for call in ("by_induction(", "paper_s_event(", "are_complements(")):
        return "induction, z3"
    drawn = any(word in decorators for word in ("given(", "random_cases(", "few"))
    drawn = drawn or "verdicts(" in body
    words = ["sampled" if drawn or "check_equivalent(" in body else "listed cases"]
    return ", ".join(words + ["z3"] * ("decided(" in body or "ra.equivalent(" in body))


def theory(name):
    """Its title, and for each test the name, the statement and the method."""
    tree = ast.parse((HERE / f"test_{name}.py").read_text(encoding="utf-8"))
    tests = [node for node in tree.body if getattr(node, "name", "").startswith("test_")]
    rows = [(test.name, " ".join(ast.get_docstring(test).split()), method(test)) for test in tests]
    return ast.get_docstring(tree).splitlines()[0].rstrip("."), rows


def theorems_page():
    written = (DOCS / "theorems.md").read_text(encoding="utf-8").partition(GENERATED)[0]
    lines = [written + GENERATED]
    inductive = {test for test, _, _ in theory("induction")[1]}
    for name in ["paper", *THEORIES.split()]:
        title, rows = theory(name)
        header = f"statement | in `proofs/test_{name}.py` | method"
        lines += ["", f"## {title}", "", f"| {'number | ' * (name == 'paper')}{header} |"]
        lines.append("|---" * (3 + (name == "paper")) + "|")
        for test, statement, how in rows:
            how += "; for every size by induction" * (name == "paper" and test in inductive)
            number = test.removeprefix("test_").replace("_", " ").capitalize() + " | "
            lines.append(f"| {number * (name == 'paper')}{statement} | `{test}` | {how} |")
    return "\n".join(lines) + "\n"


def rules_page():
    lines = [INTRODUCTION.rstrip()]
    for topic, rules in TOPICS.items():
        lines += ["", f"## {topic}", "", "| rule | left | right | if |", "|---|---|---|---|"]
        lines += [
            f"| `{rule.name}` | {spelled(rule.left)} | {spelled(rule.right)} | {rule.condition} |"
            for rule in rules
        ]
    return "\n".join(lines) + "\n"


PAGES = {DOCS / "rules.md": rules_page, DOCS / "theorems.md": theorems_page}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
