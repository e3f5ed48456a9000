"""Make the pictures of the README and the manual: `python docs/pictures/make.py`."""

from pathlib import Path

import matplotlib as mpl
import networkx as nx
import sympy as sp
from matplotlib.figure import Figure

import relalgebra as ra
from relalgebra import dft, drbd

HERE = Path(__file__).parent
_FONT = {"size": 14, "math_fontfamily": "cm"}


def typeset(lines: list[str], path: Path) -> None:
    figure = Figure((5, 0.7 * len(lines)))
    for at, line in enumerate(reversed(lines)):
        figure.text(0, at / len(lines), f"${line}$".replace(r"\frac", r"\dfrac"), **_FONT)
    # The salt and the missing date keep the file the same from run to run.
    with mpl.rc_context({"svg.hashsalt": "relalgebra"}):
        figure.savefig(path, bbox_inches="tight", metadata={"Date": None, "Creator": None})


def main() -> None:
    valve, pump, standby = ra.events("Valve Pump Standby")
    lam, alpha = sp.symbols("lambda alpha", positive=True)
    top = dft.Or(valve, dft.Spare(pump, standby))
    model = ra.Model(top, ra.Exponential(lam, dormancy=alpha))
    ra.draw(model).save(HERE / "pumps.svg")
    measures = {"R(t)": model.reliability(), r"\mathrm{MTTF}": model.mttf()}
    lines = [f"{name} = {ra.latex(formula)}" for name, formula in measures.items()]
    typeset(lines, HERE / "formulas.svg")
    for name in ("server", "safety"):
        ra.draw(ra.load(f"example:{name}")).save(HERE / f"{name}.svg")
    bridge = drbd.from_graph(nx.Graph(["sa", "sb", "ab", "at", "bt"]), "s", "t", failing="links")
    ra.draw(bridge).save(HERE / "bridge.svg")
    a, b, mu = sp.symbols("a b mu", positive=True)
    moves = {("new", "worn"): a, ("worn", "new"): mu, ("worn", "failed"): b}
    ra.draw(ra.Markov(moves, ["failed"])).save(HERE / "wear.svg")


if __name__ == "__main__":
    main()
