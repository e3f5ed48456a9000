"""Mutation testing: `python -m proofs.mutation [AREA ...]`. Needs mutmut and a system with `fork`.

Each mutant is one small change to one file, made in memory. The proofs that reach its line are run
until one fails. A mutant that keeps the meaning is listed with its reason in survivors.toml, and is
run like the rest. The exit status is 1 if a listed one is killed or does not exist, or if any other
survives, which is a gap in the proofs.

The changes are mutmut's, and swaps of names that are easily confused. Its own runner is not used,
since that leaves out everything at the level of a module, where the rules and operators stand.
"""

import argparse
import gc
import importlib
import os
import pickle
import random
import re
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from importlib.machinery import SourceFileLoader
from itertools import accumulate, chain, takewhile
from math import inf
from pathlib import Path
from types import CodeType, FunctionType
from typing import NamedTuple

import libcst as cst
import pytest
from hypothesis import Phase, settings
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

HERE = Path(__file__).resolve().parent
PACKAGE = HERE.parent / "relalgebra"
# For each area: the files that are changed, and the theories that must notice.
AREAS = {
    "catalogue": ("algebra/rewriting/catalogue/[abdl]*.py", "laws"),
    "rules": ("algebra/rewriting/variadic.py", "rewriting"),
    "duality": ("algebra/rewriting/duality.py", "duality"),
    "semantics": (
        "algebra/operators.py algebra/semantics/[elps]*.py algebra/semantics/restrictions.py "
        "algebra/semantics/graph.py algebra/semantics/wiring.py",
        "semantics",
    ),
    "formulas": (
        "engine/symbolic/generic.py engine/symbolic/integrals.py",
        "probability dependent_laws paper",
    ),
    "networks": (
        "networks/torus.py networks/sen/block_models.py networks/sen/bounding.py "
        "networks/sen/connections.py networks/sen/wiring.py "
        "networks/datacenter/graphs/topologies.py",
        "networks paper topologies",
    ),
}
KINDS = {"number", "name", "operator", "operator.unary", "keyword", "if_expression"}
CONFUSED = "min max, any all, MIN MAX, LT LE, GT GE, lt le, gt ge, And Or, ALWAYS NEVER, X Y"
SWAPS = {a: b for pair in CONFUSED.split(", ") for a, b in (pair.split(), pair.split()[::-1])}
# What words a message, sets a limit or displays something has no bearing on a theorem, and
# neither have the engine's own searches through the flat graph.
SKIPPED_NODES = cst.Annotation | cst.Import | cst.ImportFrom | cst.Raise | cst.Decorator
SKIPPED_CODE = re.compile(
    r"(warn|check_size|whole_number)\(|(MAX_\w+|name|what|usual) = |strict="
    r"|def (_latex|_sympystr|_remedy|__repr__|overlapping|threshold)\("
)


REASONS = tomllib.loads((HERE / "survivors.toml").read_text(encoding="utf-8"))
HARMLESS = {line for lines in REASONS.values() for line in lines.splitlines()}


class Mutant(NamedTuple):
    path: Path
    function: str
    line: int
    label: str  # the line, with the change as {old -> new}
    source: str


def changes(node):
    for node_type, kind, operator in mutation_operators:
        if kind in KINDS and isinstance(node, node_type):
            yield from operator(node)
    if isinstance(node, cst.Name) and node.value in SWAPS:
        yield node.with_changes(value=SWAPS[node.value])
    if isinstance(node, cst.Call):  # an option that is not passed on
        for option in (arg for arg in node.args if arg.keyword and arg.keyword.value != "strict"):
            yield node.with_changes(args=[arg for arg in node.args if arg is not option])


def mutants(path):
    text = path.read_text(encoding="utf-8")
    starts = [0, 0, *accumulate(map(len, text.splitlines(keepends=True)))]
    wrapper = MetadataWrapper(cst.parse_module(text))
    places, code = wrapper.resolve(PositionProvider), wrapper.module.code_for_node

    def within(node, function, line):
        start, end = places[node].start, places[node].end
        low, high = starts[start.line] + start.column, starts[end.line] + end.column
        whole = isinstance(node, cst.Call | cst.Assign | cst.Arg | cst.FunctionDef)
        if isinstance(node, SKIPPED_NODES) or (whole and SKIPPED_CODE.match(text, low)):
            return
        if isinstance(node, cst.FunctionDef):
            function = node.name.value
        if isinstance(node, cst.BaseStatement | cst.Parameters):
            line = start.line * isinstance(node, cst.BaseStatement)  # a default is set on import
        for new in changes(node):
            bare = new.with_changes(lpar=[], rpar=[]) if hasattr(new, "lpar") else new
            changed = " " * isinstance(node, cst.ComparisonTarget) + code(bare).strip()
            before, after = text[starts[start.line] : low], text[high : starts[end.line + 1]]
            label = labelled(before + text[low:high] + after, before + changed + after)
            source = text[:low] + changed + text[high:]
            yield Mutant(path, function, line * bool(function), label, source)
        for child in node.children:
            if child in places and not (isinstance(node, cst.FunctionDef) and child is node.name):
                yield from within(child, function, line)

    return list(within(wrapper.module, "", 0))


def labelled(old, new):
    """The changed line, with the words that differ in braces."""
    one, other = (re.findall(r"\w+|[-+*/<>=!]+|.|\n", text) for text in (old, new))
    low = next(at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    ends = zip(one[:low:-1], other[:low:-1], strict=False)
    tail = len(list(takewhile(lambda pair: pair[0] == pair[1], ends)))
    before, after = "".join(one[:low]).rpartition("\n")[2], "".join(one[len(one) - tail :])
    was, now = ("".join(words[low : len(words) - tail]) for words in (one, other))
    line = f"{before}{{{was} -> {now}}}" + after.partition("\n")[0]
    return " ".join(line.partition("  # ")[0].split())


def forked(work):
    """The result of `work()` in a process of its own, or None if that does not end well."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            with open(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def with_tests(files, work):
    """Collect the tests of some files, and return `work(tests)`; None if they cannot be loaded."""
    results = []

    class Plugin:
        def pytest_sessionstart(self):
            settings.register_profile("unshrunk", settings.default, phases=[Phase.generate])
            settings.load_profile("unshrunk")

        def pytest_runtestloop(self, session):
            if not session.testsfailed:
                results.append(work({item.nodeid: item for item in session.items}))
            return True

    options = "--tb=no --assert=plain --capture=no -p no:cacheprovider -o addopts="
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        pytest.main([*options.split(), *map(str, files)], [Plugin()])
    return results[0] if results else None


def passes(item):
    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
    return not item.session.testsfailed


def stated_rules(names):
    """For each test of one rule of the catalogue, what that rule now says."""
    from relalgebra.rules import CATALOGUE  # not before the mutant is in place

    def tree(term):
        return (str(type(term)), *map(tree, term.args)) if term.args else str(term)

    rules = {name: CATALOGUE.get(name.partition("[")[2][:-1]) for name in names}
    return {
        name: (tree(rule.left), tree(rule.right), rule.distinct)
        for name, rule in rules.items()
        if rule and "test_laws.py" in name
    }


class Trials:
    """Runs the tests on one mutant after another. `patience` is in seconds, for each.

    The tests of a rule that has changed are run whatever they take: a mutant of the catalogue
    counts as harmless because they pass.
    """

    def __init__(self, patience):
        self.patience = patience
        self.reach, self.seconds, self.kills = defaultdict(set), {}, defaultdict(Counter)
        self.rules = {}

    def survey(self, tests, files):
        """Record which lines each test reaches, and how long it takes."""
        for file in files:  # or the first test would seem to be alone in needing its tables
            parts = Path(file).relative_to(HERE.parent).with_suffix("").parts
            importlib.import_module(".".join(parts))
        self.rules = stated_rules(tests)
        for name, item in tests.items():

            def trace(frame, event, arg, name=name):
                if (file := frame.f_code.co_filename) in files:
                    self.reach[file, frame.f_code.co_name].add(name)
                    self.reach[file, frame.f_lineno].add(name)
                    return trace
                return None

            start = time.process_time()
            sys.settrace(trace)
            passed = passes(item)
            sys.settrace(None)
            self.seconds[name] = time.process_time() - start
            if not passed:
                sys.exit(print(f"{name} fails without any mutant", file=sys.__stderr__))

    def reaching(self, mutant):
        file = str(mutant.path)
        by_line, by_function = (self.reach.get((file, x)) for x in (mutant.line, mutant.function))
        return (by_line or by_function) if mutant.line else None

    def survives(self, mutant, run):
        """`run(names, work)` gives `work(tests)` with the mutant in place."""
        near, far = self.kills[mutant.path, mutant.function], self.kills[mutant.path]
        # Those that have killed the most nearby go first, and then the quick ones.
        names = self.reaching(mutant) or self.seconds
        names = sorted(names, key=lambda name: (-near[name], -far[name], self.seconds[name]))

        def killer(tests):
            end = time.process_time() + self.patience
            rules = stated_rules(self.rules)
            changed = [name for name in self.rules if rules.get(name) != self.rules[name]]
            for name in chain(changed, takewhile(lambda _: time.process_time() < end, names)):
                signal.setitimer(signal.ITIMER_PROF, 2 + 2 * self.seconds[name])  # ends a loop
                if name not in tests or not passes(tests[name]):
                    return name
            return "none"

        compile(mutant.source, mutant.label, "exec")  # a syntax error would pass for a kill
        found = forked(lambda: run(names, killer))
        near[found] += 1
        far[found] += 1
        if found == "none" and not is_harmless(mutant):
            print(described(mutant), file=sys.__stdout__, flush=True)
        return found == "none"

    def swapping(self, tests, chosen):
        """The quick way, for the body of a function: replace its code, with all else loaded."""
        files = {str(mutant.path) for mutant in chosen}
        self.survey(tests, files)
        functions = [x for x in gc.get_objects() if type(x) is FunctionType]
        functions = [x for x in functions if x.__code__.co_filename in files]
        gc.freeze()  # or each child would copy the memory that it sweeps
        outcomes = {}
        for mutant in filter(self.reaching, chosen):
            if (swaps := new_code(mutant, functions)) is not None:

                def run(names, work, swaps=swaps):
                    for function, code in swaps:
                        function.__code__ = code
                    return work(tests)

                outcomes[mutant] = self.survives(mutant, run)
        return self, outcomes

    def importing(self, mutant):
        """The slow way: load the package and the tests afresh."""
        original = SourceFileLoader.get_code

        def run(names, work):
            SourceFileLoader.get_code = lambda loader, name: (
                compile(mutant.source, loader.path, "exec")
                if loader.path == str(mutant.path)
                else original(loader, name)
            )
            return with_tests({HERE.parent / name.partition("::")[0] for name in names}, work)

        return self.survives(mutant, run)


def new_code(mutant, functions):
    """Each loaded function that the mutant changes, with its code; None if that would not do."""
    codes = [compile(mutant.source, str(mutant.path), "exec")]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    named = {code.co_qualname: code for code in codes}
    swaps = [
        (function, named[old.co_qualname])
        for function in functions
        for old in [function.__code__]
        if old.co_filename == str(mutant.path) and "<" not in old.co_qualname
    ]
    changed = any(code.co_name == mutant.function for _, code in swaps)
    fits = all(code.co_freevars == function.__code__.co_freevars for function, code in swaps)
    closures = any(f"{mutant.function}.<locals>" in x.__code__.co_qualname for x in functions)
    return swaps if changed and fits and not closures else None


def survivors(chosen, theories, patience):
    files = [HERE / f"test_{theory}.py" for theory in theories.split()]
    quick = partial(Trials(patience).swapping, chosen=chosen)
    trials, outcomes = forked(lambda: with_tests(files, quick)) or sys.exit("the run has crashed")
    return [x for x in chosen if (outcomes[x] if x in outcomes else trials.importing(x))]


def is_listed(mutant):
    return described(mutant) in HARMLESS


def is_harmless(mutant):
    """Listed by itself, or in a file of rules whose every change is put to z3."""
    return is_listed(mutant) or mutant.path.stem in HARMLESS


def files_of(area):
    return [path for part in AREAS[area][0].split() for path in sorted(PACKAGE.glob(part))]


def lines_in(paths):
    return sum(len(path.read_text(encoding="utf-8").splitlines()) for path in paths)


def coverage(paths):
    """How much of the package, and of its engine, these files are."""
    engine = PACKAGE / "engine"
    in_engine = [path for path in paths if path.is_relative_to(engine)]
    return (
        f"These areas are {lines_in(paths):,} of the package's {lines_in(PACKAGE.rglob('*.py')):,} "
        f"lines, and {lines_in(in_engine):,} of the engine's {lines_in(engine.rglob('*.py')):,}."
    )


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("areas", nargs="*", metavar="AREA", help=f"of {', '.join(AREAS)}")
    add("--sample", type=int, metavar="N", help="at most N mutants of each file")
    add("--only", type=Path, metavar="FILE", help="the mutants that an earlier run has printed")
    add("--excused", action="store_true", help="the mutants that survivors.toml lists")
    add("--patience", type=float, default=inf, metavar="SECONDS", help="to spend on a mutant")
    return parser.parse_args()


def selection(every, args):
    if args.only:
        printed = args.only.read_text(encoding="utf-8").splitlines()
        every = [mutant for mutant in every if described(mutant) in printed]
    if args.excused:
        every = list(filter(is_listed, every))
    kept = random.Random(0).sample(every, min(len(every), args.sample or len(every)))
    return [mutant for mutant in every if mutant in kept]


def faults_in(area, args):
    """Run an area's mutants. Count the gaps in the proofs, and the excuses that do not hold."""
    by_file = [mutants(path) for path in files_of(area)]
    chosen = [mutant for every in by_file for mutant in selection(every, args)]
    gc.freeze()
    alive = survivors(chosen, AREAS[area][1], args.patience) if chosen else []
    gaps = [mutant for mutant in alive if not is_harmless(mutant)]
    refuted = [described(x) for x in chosen if is_listed(x) and x not in alive]
    prefixes = tuple(f"{path.stem}." for path in files_of(area))
    existing = {described(mutant) for every in by_file for mutant in every}
    stale = sorted(line for line in HARMLESS - existing if line.startswith(prefixes))
    for line in refuted:
        print(f"excused, but the proofs kill it: {line}")
    for line in stale:
        print(f"excused, but there is no such mutant: {line}")
    print(
        f"{area}: {len(chosen)} of {sum(map(len, by_file))} mutants run in "
        f"{lines_in(files_of(area))} lines; {len(chosen) - len(alive)} killed, "
        f"{len(alive) - len(gaps)} harmless, {len(gaps)} gaps",
        flush=True,
    )
    return len(gaps) + len(refuted) + len(stale)


def main():
    args = arguments()
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for library in ("sympy.tensor.tensor", "z3", "networkx", "scipy.stats", "oxidd"):
        importlib.import_module(library)  # once, and not in every child
    areas = args.areas or AREAS
    faults = sum(faults_in(area, args) for area in areas)
    print(coverage([path for area in areas for path in files_of(area)]))
    return int(faults > 0)


def described(mutant):
    return f"{mutant.path.stem}.{mutant.function}: {mutant.label}"


if __name__ == "__main__":
    sys.exit(main())
