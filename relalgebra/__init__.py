"""Symbolic reliability algebra for dynamic fault trees and block diagrams.

>>> import relalgebra as ra
>>> A, B = ra.events("A B")
>>> ra.Model(ra.dft.And(A, B), ra.Exponential(2)).mttf()
3/4
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from relalgebra.stored import FormerModules

if TYPE_CHECKING:
    from relalgebra import dft, drbd, safety
    from relalgebra.algebra.groups import CommonCause, Coverage
    from relalgebra.algebra.prover.equivalence import outlives
    from relalgebra.algebra.rewriting.duality import dual
    from relalgebra.algebra.rewriting.proving import derivation
    from relalgebra.algebra.rewriting.simplification import simplify
    from relalgebra.algebra.semantics.evaluate import evaluate
    from relalgebra.algebra.symbols import ALWAYS, NEVER, events, t
    from relalgebra.algebra.terms import copies
    from relalgebra.comparison.difference import diff
    from relalgebra.comparison.equivalence import equivalent
    from relalgebra.distributions import Distribution
    from relalgebra.errors import RelalgebraError, RelalgebraWarning
    from relalgebra.estimate import Estimate
    from relalgebra.formats import load, save
    from relalgebra.formats.tables.reader import with_data
    from relalgebra.laws import Erlang, Exponential, Fixed, LogNormal, Weibull
    from relalgebra.maintenance import Crew, ProofTest
    from relalgebra.markov import Markov
    from relalgebra.model import Model
    from relalgebra.phases.mission import phased
    from relalgebra.render.diagrams.draw import draw
    from relalgebra.render.document import document
    from relalgebra.render.latex import latex
    from relalgebra.render.plots import plot
    from relalgebra.render.report import report

__version__ = "0.1.0"

sys.meta_path.append(FormerModules())

# Names load on first use, so that `relalgebra --help` does not wait for SymPy.
_HOMES = {
    "algebra.groups": ["CommonCause", "Coverage"],
    "algebra.semantics.evaluate": ["evaluate"],
    "algebra.symbols": ["ALWAYS", "NEVER", "events", "t"],
    "algebra.terms": ["copies"],
    "errors": ["RelalgebraError", "RelalgebraWarning"],
    "estimate": ["Estimate"],
    "distributions": ["Distribution"],
    "laws": ["Erlang", "Exponential", "Fixed", "LogNormal", "Weibull"],
    "maintenance": ["Crew", "ProofTest"],
    "markov": ["Markov"],
    "model": ["Model"],
    "phases.mission": ["phased"],
    "algebra.rewriting.simplification": ["simplify"],
    "algebra.rewriting.proving": ["derivation"],
    "algebra.rewriting.duality": ["dual"],
    "algebra.prover.equivalence": ["outlives"],
    "comparison.equivalence": ["equivalent"],
    "comparison.difference": ["diff"],
    "formats": ["load", "save"],
    "formats.tables.reader": ["with_data"],
    "render.document": ["document"],
    "render.latex": ["latex"],
    "render.diagrams.draw": ["draw"],
    "render.plots": ["plot"],
    "render.report": ["report"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
_SUBMODULES = ["dft", "drbd", "safety"]
__all__ = sorted([*_HOME_OF, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"relalgebra.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'relalgebra' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"relalgebra.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
