"""The MTTF as a formula in the rates, beside Storm's parametric analysis, in time and in size.

    python benchmarks/parametric.py [FILE.dft ...] [--limit SECONDS]

Besides the files, which must have `param` lines, it takes families of its own. Each tool gets a
process for each model, and is timed in CPU seconds from file to formula, without imports. The size
is `sympy.count_ops` of the formula as the tool gives it. The two must agree at a random point.
"""

import argparse
import math
import random
import re
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import sympy as sp
from isolation import NoAnswer, isolated

import relalgebra as ra

Tool = Callable[[Path], object]


def galileo(gates: list[str], rates: dict[str, str]) -> str:
    """The top is T. Every event waits at half its rate."""
    symbols = [f"param {symbol}" for symbol in sorted(set(rates.values()))]
    events = [f"{name} lambda={symbol} dorm=0.5" for name, symbol in rates.items()]
    return ";\n".join([*symbols, "toplevel T", *gates, *events, ""])


def one_gate(kind: str, size: int, symbols: int) -> str:
    rates = {f"E{i}": f"r{i % symbols}" for i in range(size)}
    return galileo([f"T {kind} {' '.join(rates)}"], rates)


def trains(kind: str, size: int, *, shared: bool) -> str:
    """Primaries with a spare each, or one for all."""
    spares = [f"S{0 if shared else i}" for i in range(size)]
    gates = [f"G{i} wsp P{i} {spare}" for i, spare in enumerate(spares)]
    top = f"T {kind} {' '.join(f'G{i}' for i in range(size))}"
    return galileo([top, *gates], {f"P{i}": "p" for i in range(size)} | dict.fromkeys(spares, "s"))


FAMILIES = {
    "And of 4, 4 rates": one_gate("and", 4, 4),
    "And of 8, 2 rates": one_gate("and", 8, 2),
    "3 of 6, 3 rates": one_gate("vot3", 6, 3),
    "3 spares, 4 rates": one_gate("wsp", 4, 4),
    "7 spares, 2 rates": one_gate("wsp", 8, 2),
    "Or of 4 spared": trains("or", 4, shared=False),
    "And of 3 spared": trains("and", 3, shared=False),
    "2 of 4 spared": trains("vot2", 4, shared=False),
    "And of 4, one spare": trains("and", 4, shared=True),
}


def ours(path: Path) -> object:
    return ra.load(path).mttf()


def storm(path: Path) -> object:
    import stormpy.dft

    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = True
    tree = stormpy.dft.load_dft_galileo_file[stormpy.RationalFunction](str(path))
    query = stormpy.parse_properties('T=? [F "failed"]')
    tree = stormpy.dft.prepare_for_analysis(tree)
    return stormpy.dft.analyze_dft(tree, query, environment=environment)[0]


def measured(tool: Tool, path: Path) -> tuple[float, int, float]:
    """The seconds, the size, and the value at a point that depends only on the symbols' names."""
    start = time.process_time()
    result = tool(path)
    seconds = time.process_time() - start
    if isinstance(result, sp.Expr):
        formula = result
    else:
        names = {name: sp.Symbol(name) for name in re.findall(r"[A-Za-z_]\w*", str(result))}
        formula = sp.parse_expr(str(result).replace("^", "**"), names)
    point = {
        s: sp.Rational(random.Random(s.name).randint(10, 99), 101) for s in formula.free_symbols
    }
    return seconds, sp.count_ops(formula), float(formula.xreplace(point))


def compare(paths: dict[str, Path], limit: float) -> None:
    print(f"{'model':22} {'ours, ms':>9} {'Storm':>9} {'our size':>9} {'Storm':>9}")
    times, sizes = [], []
    for title, path in paths.items():
        try:
            own, theirs = (isolated(limit, measured, tool, path) for tool in (ours, storm))
        except NoAnswer as cause:
            print(f"{title:22} {str(cause)[:70]}")
            continue
        agree = math.isclose(own[2], theirs[2], rel_tol=1e-9)
        row = f"{1e3 * own[0]:9.1f} {1e3 * theirs[0]:9.1f} {own[1]:9} {theirs[1]:9}"
        print(f"{title:22} {row}" + f"  {own[2]:.9g} against {theirs[2]:.9g}" * (not agree))
        if agree:
            times.append(theirs[0] / own[0])
            sizes.append(max(theirs[1], 1) / max(own[1], 1))
    for name, ratios in (("time", times), ("size", sizes)):
        if ratios:
            print(
                f"Storm's {name} over ours, {len(ratios)} models: geometric mean "
                f"{statistics.geometric_mean(ratios):.2f}, {min(ratios):.2f} to {max(ratios):.1f}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--limit", type=float, default=20, help="seconds for an answer")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        paths = {title: Path(folder, f"{at}.dft") for at, title in enumerate(FAMILIES)}
        for title, path in paths.items():
            path.write_text(FAMILIES[title])
        first = Path(folder, "first.dft")
        first.write_text(one_gate("wsp", 2, 2))
        ours(first), storm(first)  # imports
        compare(paths | {path.stem: path for path in args.files}, args.limit)


if __name__ == "__main__":
    main()
