"""Laws in a file: a table whose key `law` names the kind, beside that kind's parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from relalgebra import laws
from relalgebra.distributions import Distribution, as_law
from relalgebra.distributions.curve import Curve
from relalgebra.distributions.in_phase import InPhase
from relalgebra.distributions.share import Share
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.toml import chains
from relalgebra.formats.toml.entries import Entry, choices
from relalgebra.formats.toml.parameters import Parameters, Values
from relalgebra.formats.toml.text import Section
from relalgebra.laws import Law
from relalgebra.model import Model
from relalgebra.stored import stored_name

MAX_NESTED_LAWS = 30
_TIMES_OF_A_PHASE = ("start", "duration", "age")
_SETTINGS = ("dormancy", "repair", "mttr")


class Kind(NamedTuple):
    """One kind of law, apart from the `_SETTINGS` that all have."""

    cls: str  # its stored name, since some classes take long to import
    keys: Sequence[str]
    read: Callable[[Entry, Parameters], Law] | None  # None if it holds another law
    write: Callable[[Any], dict[str, Any]]


def _plain(cls: Any) -> Kind:
    """A class whose arguments are values, and are its attributes too."""
    keys = tuple(cls._domains)
    return Kind(
        str(stored_name(cls)),
        keys,
        lambda entry, parameters: cls(*(parameters.value(entry[key]) for key in keys)),
        lambda law: {key: getattr(law, key) for key in keys},
    )


def _from_formula(keyword: str) -> Kind:
    return Kind(
        f"{keyword} law",
        ("formula",),
        lambda entry, parameters: Distribution(**{keyword: parameters.value(entry["formula"])}),
        lambda law: {"formula": law.formula},
    )


def _write_in_phase(law: InPhase) -> dict[str, Any]:
    times = {key: getattr(law, key) for key in _TIMES_OF_A_PHASE}
    return {"of": law.law} | {key: time for key, time in times.items() if time is not None}


def _read_scipy(entry: Entry, parameters: Parameters) -> Law:
    from scipy import stats

    families = {name: x for name, x in vars(stats).items() if isinstance(x, stats.rv_continuous)}
    family = _family(entry, families)
    arguments = _floats(entry["arguments"], parameters)
    if not family.numargs <= len(arguments) <= family.numargs + 2:
        names = ", ".join(filter(None, [family.shapes, "and optionally loc and scale"]))
        raise entry["arguments"].error(f"scipy.stats.{family.name} takes {names}")
    return as_law(family(*arguments))


def _read_histogram(entry: Entry, parameters: Parameters) -> Law:
    from scipy import stats

    bounds, densities = (_floats(entry[key], parameters) for key in ("bounds", "densities"))
    rises = sorted(set(bounds)) == bounds and len(bounds) == len(densities) + 1
    if not rises or not any(densities) or min(densities) < 0:
        raise entry.error("it takes rising bounds, and a density of 0 or more between each two")
    place = _floats(entry["arguments"], parameters)[:2] if "arguments" in entry else []
    return as_law(stats.rv_histogram((densities, bounds), density=True).freeze(*place))


def _write_scipy(law: Any) -> dict[str, Any]:
    from scipy import stats

    distribution, arguments = law.frozen.dist, _decimals(law.numbers)
    if type(distribution) is stats.rv_histogram:
        bounds, densities = _decimals(distribution._hbins), _decimals(distribution._hpdf[1:-1])
        place = {} if law.numbers == (0, 1) else {"arguments": arguments}
        return {"law": "histogram", "bounds": bounds, "densities": densities, **place}
    if type(getattr(stats, law.family, None)) is not type(distribution):
        raise _own_class(distribution)
    return {"family": law.family, "arguments": arguments}


def _floats(entry: Entry, parameters: Parameters) -> list[float]:
    ends = (Decimal("inf"), Decimal("-inf"))  # of a truncated law
    return [float(x.value if x.value in ends else parameters.number(x)) for x in entry.elements()]


def _decimals(numbers: Any) -> list[Decimal]:
    return [Decimal(repr(float(number))) for number in numbers]


def _sympy_families() -> dict[str, Any]:
    from sympy.stats import crv_types

    return {
        name.removesuffix("Distribution"): cls
        for name, cls in vars(crv_types).items()
        if name.endswith("Distribution") and getattr(cls, "__module__", "") == crv_types.__name__
    }


def _read_sympy(entry: Entry, parameters: Parameters) -> Law:
    from relalgebra.distributions.from_sympy import _Symbolic

    family = _family(entry, _sympy_families())
    arguments = list(map(parameters.value, entry["arguments"].elements()))
    if len(arguments) != len(family._argnames):
        raise entry["arguments"].error(f"this family takes {', '.join(family._argnames)}")
    return _Symbolic(family(*arguments))


def _write_sympy(law: Any) -> dict[str, Any]:
    for name, cls in _sympy_families().items():
        if type(law.distribution) is cls:
            return {"family": name, "arguments": law.distribution.args}
    raise _own_class(law.distribution)


def _family(entry: Entry, families: Mapping[str, Any]) -> Any:
    if (name := entry["family"].expect(str)) not in families:
        hint = did_you_mean(name, families)
        raise entry["family"].error(f"there is no continuous distribution {name!r}{hint}")
    return families[name]


def _own_class(law: object) -> ModelError:
    return ModelError(
        f"the law {type(law).__name__} is defined in Python, and a file holds no code; "
        "use a law of the package, of scipy.stats or of sympy.stats, or pickle the model"
    )


KINDS = {
    "exponential": _plain(laws.Exponential),
    "erlang": _plain(laws.Erlang),
    "weibull": _plain(laws.Weibull),
    "lognormal": _plain(laws.LogNormal),
    "fixed": _plain(laws.Fixed),
    "markov": Kind("Markov", chains.KEYS, chains.read, chains.table),
    "in_phase": Kind("InPhase", ("of", *_TIMES_OF_A_PHASE), None, _write_in_phase),
    "entered_chain": Kind(
        "EnteredChain", ("size", "initial", "stages"), chains.read_entered, chains.entered_table
    ),
    "cdf": _from_formula("cdf"),
    "hazard": _from_formula("hazard"),
    "shifted_weibull": _plain(laws.ShiftedWeibull),
    "initially_failed": _plain(laws.InitiallyFailed),
    "share": _plain(Share),
    "curve": Kind(
        "curve law",
        ("formula",),
        lambda entry, parameters: Curve(parameters.value(entry["formula"])),
        lambda law: {"formula": law.expression},
    ),
    "unknown": _plain(laws.Unknown),
    "scipy": Kind("SciPy law", ("family", "arguments"), _read_scipy, _write_scipy),
    "histogram": Kind("", ("bounds", "densities", "arguments"), _read_histogram, _write_scipy),
    "sympy": Kind("SymPy law", ("family", "arguments"), _read_sympy, _write_sympy),
}
_NAMES = {kind.cls: name for name, kind in KINDS.items()}


class LawReader:
    """Reads laws. Those that the file names, as laws or as parts, are built when first used."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._builders: dict[str, Callable[[], Any]] = {}
        self._built: dict[str, Any] = {}
        self._open: list[str] = []

    def define(self, name: str, entry: Entry, build: Callable[[Entry], Any]) -> None:
        if name in KINDS or name in self._builders:
            raise entry.error(f"there is a law {name!r} already; choose another name")
        self._builders[name] = partial(build, entry)

    def named(self, name: str) -> Any:
        if name in self._open:
            route = " -> ".join(map(repr, [*self._open[self._open.index(name) :], name]))
            raise ModelError(f"laws or parts form a cycle: {route}")
        if len(self._open) > MAX_NESTED_LAWS:
            raise ModelError(f"laws or parts are nested over the limit of {MAX_NESTED_LAWS} levels")
        if name not in self._built:
            self._open.append(name)
            self._built[name] = self._builders[name]()
            self._open.pop()
        return self._built[name]

    def read(self, entry: Entry, others: Sequence[str] = ()) -> Any:
        """A law, or the model of a part. The entry may also have the keys `others`."""
        name = self._name(entry)
        keys = KINDS[name].keys if name in KINDS else ()
        entry.allow(("law", *keys, *_SETTINGS, *others))
        with entry.blamed():
            law = self._of_kind(KINDS[name], entry) if name in KINDS else self.named(name)
            if isinstance(law, Model):
                entry.allow(("law", *others))
                return law
            if settings := self._settings(entry):
                law = law._replace(**settings)
            law.subs(self._parameters.values_of(law.free_symbols))
        return law

    def _of_kind(self, kind: Kind, entry: Entry) -> Law:
        if kind.read is not None:
            return kind.read(entry, self._parameters)
        given = (key for key in _TIMES_OF_A_PHASE if key in entry or key == "start")
        times = {key: self._parameters.value(entry[key]) for key in given}
        return InPhase(self._inner(entry["of"]), **times)

    def _inner(self, entry: Entry) -> Law:
        if isinstance(law := self.read(entry), Model):
            raise entry.error("a part cannot stand within another law")
        return law

    def _name(self, entry: Entry) -> str:
        if "law" not in entry:
            for key in (key for key in entry.value if did_you_mean(key, ["law"])):
                raise entry[key].error("there is no such key here; did you mean 'law'?")
            raise entry.error("""the key 'law' is missing, as in { law = "fixed", q = 0.1 }""")
        name = entry["law"].expect(str)
        if name not in KINDS and name not in self._builders:
            hint = choices(name, [*KINDS, *self._builders])
            raise entry["law"].error(f"there is no law {name!r}{hint}")
        return name

    def _settings(self, entry: Entry) -> dict[str, Any]:
        if "repair" in entry and "mttr" in entry:
            raise entry["mttr"].error("give either repair or mttr, not both")
        settings = {}
        for key in (key for key in _SETTINGS if key in entry):
            is_law = key == "repair" and isinstance(entry[key].value, dict)
            settings[key] = (self._inner if is_law else self._parameters.value)(entry[key])
        if "mttr" in settings:
            settings["repair"] = laws.repair_from(None, settings.pop("mttr"))
        return settings


class LawWriter:
    """Writes laws. A Markov chain is written once, as one of the `named` laws."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self.named = Section()
        self._names: dict[Law, str] = {}

    def table(self, law: Law) -> dict[str, Any]:
        table = self._lifetime(law)
        if law.dormancy != sp.S.One:
            table["dormancy"] = self._values(law.dormancy)
        if isinstance(law.repair, Law):
            table["repair"] = self.table(law.repair)
        elif law.repair is sp.oo:
            table["mttr"] = 0
        elif law.repair is not None:
            table["repair"] = self._values(law.repair)
        return table

    def _lifetime(self, law: Law) -> dict[str, Any]:
        stored = stored_name(type(law))
        if stored not in _NAMES:
            raise _own_class(law)
        name = _NAMES[str(stored)]
        if name != "markov":
            return self._written(name, law)
        if (bare := law._replace(dormancy=1, repair=None)) not in self._names:
            self._names[bare] = f"chain{len(self._names) + 1}"
            self.named[self._names[bare]] = Section(self._written(name, bare))
        return {"law": self._names[bare]}

    def _written(self, name: str, law: Law) -> dict[str, Any]:
        table = {"law": name} | KINDS[name].write(law)
        return {
            key: self.table(value) if isinstance(value, Law) else self._values(value)
            for key, value in table.items()
        }
