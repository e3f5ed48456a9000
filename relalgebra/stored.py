"""The names under which objects are pickled, so that a pickle outlives any move of the code.

A pickle names only `call` and `blank` of this module. It gives them a class's public name, such as
"dft.And", or else its key in `_HOMES`. These names are kept for good; their homes may change.

The first two releases named the module of each class instead. `_FORMER` lists those modules, and
`FormerModules` stands in for the ones that no longer exist.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T")

_PUBLIC_MODULES = ("dft", "drbd", "rules", "safety", "formats")

# Each name that is not public, and where it lives today.
_HOMES = {
    "model": "model:_unpickled",
    "term": "algebra.terms:_unpickle",
    "law": "laws:_rebuilt",
    "markov": "markov:Markov._from_parts",
    "unknown function": "engine.symbolic.generic:unknown",
    "SciPy function": "distributions.from_scipy:_opaque",
    "long formula": "_front.long_numbers:printable",
    "numeric": "model:Model.numeric",
    "lambdify": "model:Model.lambdify",
    "safety function": "safety.function:_rebuilt",
    # Parts of models
    "Event": "algebra.symbols:Event",
    "Mode": "algebra.symbols:Mode",
    "Named": "algebra.symbols:Named",
    "Copies": "algebra.terms:Copies",
    "SeveralDependencies": "algebra.terms:SeveralDependencies",
    "Structure": "algebra.structure:Structure",
    "Labels": "_front.labels:Labels",
    "Definition": "_front.definitions:Definition",
    "Deviate": "distributions.deviates:Deviate",
    "InitiallyFailed": "laws:InitiallyFailed",
    "ShiftedWeibull": "laws:ShiftedWeibull",
    "unknown law": "laws:Unknown",
    "SciPy law": "distributions.from_scipy:_Frozen",
    "SymPy law": "distributions.from_sympy:_Symbolic",
    "cdf law": "distributions.from_formula:FromCdf",
    "hazard law": "distributions.from_formula:FromHazard",
    "EnteredChain": "phases.entered_chain:EnteredChain",
    "share law": "distributions.share:Share",
    "InPhase": "distributions.in_phase:InPhase",
    "curve law": "distributions.curve:Curve",
    # Results
    "Approximation": "engine.symbolic.approximation:Approximation",
    "FiniteSum": "engine.symbolic.expressions:FiniteSum",
    "unfolded integral": "engine.symbolic.expressions:_UnfoldedIntegral",
    "IntegralOverTests": "engine.symbolic.expressions:IntegralOverTests",
    "log": "engine.symbolic.expressions:log",
    "CopyFunction": "engine.symbolic.generic:CopyFunction",
    "Minimal": "engine.cutsets.listing:Minimal",
    "Families": "engine.cutsets.families:Families",
    "WeightedFamily": "engine.cutsets.ranking:WeightedFamily",
    "RankedCutSets": "engine.cutsets.table:RankedCutSets",
    "CutSet": "engine.cutsets.table:CutSet",
    "Explanation": "explanation:Explanation",
    "equation": "engine.measures.explain.steps:Step",
    "TimedFamily": "engine.cutsets.timed_ranking:TimedFamily",
    "WorkedChain": "engine.measures.explain.steps:WorkedChain",
    "Subject": "engine.measures.explain.steps:Subject",
    "Importance": "importance:Importance",
    "ImportanceTable": "importance:ImportanceTable",
    "Uncertainty": "uncertainty:Uncertainty",
    "Verdict": "algebra.prover.verdict:Verdict",
    "DistributionVerdict": "comparison.verdict:DistributionVerdict",
    "Difference": "comparison.difference:Difference",
    "Change": "comparison.changes:Change",
    "Derivation": "algebra.rewriting.derivations:Derivation",
    "Pass": "algebra.rewriting.derivations:Pass",
    "Step": "algebra.rewriting.strategy:Step",
    "catalogue rule": "algebra.rewriting.rule:Law",
    "Diagram": "render.diagrams.draw:Diagram",
    "ModelError": "errors:ModelError",
    "LimitError": "errors:LimitError",
    "TooManyForLen": "engine.cutsets.listing:TooManyForLen",
    # Results of networks
    "Bounds": "networks.sen.bounding:Bounds",
    "Summed": "networks.sen.simulation:Summed",
    "MinCuts": "networks.datacenter.analysis.cuts:MinCuts",
    "MttfEstimate": "networks.datacenter.simulation.first_loss:MttfEstimate",
    "PathLength": "networks.datacenter.simulation.results:PathLength",
    "Survivability": "networks.datacenter.simulation.survival:Survivability",
    "Estimates": "networks.datacenter.simulation.survival:Estimates",
    "Curve": "networks.datacenter.simulation.survival:Curve",
    "Comparison": "networks.datacenter.comparison:Comparison",
}
_NAMES = {f"relalgebra.{home}": name for name, home in _HOMES.items()}

# The modules that pickles of 56cd848 and d6cf897 name, each with the names in it that were not
# those of today. A module that still exists must go on importing what those pickles take from it.
_FORMER: dict[str, dict[str, str]] = {
    "algebra.derivations": {},
    "algebra.reduction": {},
    "algebra.rule": {"Law": "catalogue rule", "Rule": "rules.Rule"},
    "algebra.verdict": {},
    "algebra.prover.verdict": {},
    "algebra.rewriting.derivations": {},
    "algebra.rewriting.rule": {"Law": "catalogue rule", "Rule": "rules.Rule"},
    "algebra.rewriting.strategy": {},
    "distributions.curve": {"Curve": "curve law"},
    "distributions.from_scipy": {"_Frozen": "SciPy law", "_opaque": "SciPy function"},
    "distributions.from_sympy": {"_Symbolic": "SymPy law"},
    "engine.expressions": {},
    "engine.families": {},
    "engine.generic": {},
    "engine.listing": {},
    "engine.cutsets.families": {},
    "engine.cutsets.listing": {},
    "engine.cutsets.ranking": {},
    "engine.cutsets.table": {},
    "engine.measures.explain.steps": {"Step": "equation"},
    "engine.symbolic.approximation": {},
    "engine.symbolic.expressions": {"_UnfoldedIntegral": "unfolded integral"},
    "engine.symbolic.generic": {"unknown": "unknown function"},
    "networks.datacenter.approximation": {},
    "networks.datacenter.cuts": {},
    "networks.datacenter.first_loss": {},
    "networks.datacenter.results": {},
    "networks.datacenter.survival": {},
}


def call(name: Any, /, *args: Any, **keywords: Any) -> Any:
    """Call the class or function of that name. Pickles name this function."""
    return find(name)(*args, **keywords)


def blank(name: Any) -> Any:
    """An object of the class of that name, yet to be given its state. Pickles name this too."""
    return object.__new__(find(name))


@cache
def find(name: Any) -> Any:
    """What has that name today. A user's own class stands for itself."""
    if not isinstance(name, str):
        return name
    module, _, path = _HOMES.get(name, ":".join(name.rpartition(".")[::2])).partition(":")
    found: Any = import_module(f"relalgebra.{module}".rstrip("."))
    for attribute in path.split("."):
        found = getattr(found, attribute)
    return found


def _stored_name(kind: type) -> str | type:
    """The name under which `find` finds a class; the class itself if it has none."""
    if name := _NAMES.get(f"{kind.__module__}:{kind.__qualname__}"):
        return name
    if kind.__module__.startswith("relalgebra."):
        for prefix in ("", *(f"{module}." for module in _PUBLIC_MODULES)):
            module = import_module(f"relalgebra.{prefix}".rstrip("."))
            if getattr(module, kind.__name__, None) is kind:
                return prefix + kind.__name__
    return kind


stored_name: Callable[[type], str | type] = cache(_stored_name)


def storable(kind: type[T]) -> type[T]:
    """Make a class and its subclasses pickle by name, without their cached properties.

    The attributes are stored as they are, so one that is added later needs a default in the class.
    """
    reduce: Callable[[Any], Any] = _by_attributes
    if issubclass(kind, tuple):
        reduce = _by_fields if hasattr(kind, "_fields") else _by_items
    elif hasattr(kind, "is_Atom"):  # a SymPy expression
        reduce = _by_arguments
    setattr(kind, "__reduce__", reduce)  # noqa: B010
    return kind


def _by_attributes(self: Any) -> tuple[Any, ...]:
    kind = type(self)
    state = {
        name: value
        for name, value in vars(self).items()
        if not isinstance(getattr(kind, name, None), cached_property)
    }
    return blank, (stored_name(kind),), state


def _by_fields(self: tuple[Any, ...]) -> tuple[Any, ...]:
    return call, (stored_name(type(self)), *self)


def _by_arguments(self: Any) -> tuple[Any, ...]:
    return call, (stored_name(type(self)), *self.args)


def _by_items(self: tuple[Any, ...]) -> tuple[Any, ...]:
    return call, (stored_name(type(self)), tuple(self))


class FormerModules:
    """The last importer that Python asks: it makes up the modules that old pickles name."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = fullname.partition(".")
        if package != "relalgebra":
            return None
        is_folder = any(former.startswith(f"{module}.") for former in _FORMER)
        if module not in _FORMER and not is_folder:
            return None
        loader: Any = self
        return ModuleSpec(fullname, loader, is_package=is_folder)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        renamed = _FORMER.get(module.__name__.partition(".")[2], {})

        def attribute(name: str) -> Any:
            if name not in renamed and name not in _HOMES:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return find(renamed.get(name, name))

        vars(module)["__getattr__"] = attribute
