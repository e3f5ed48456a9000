"""Laws in a file: a table whose key `law` names the kind, beside that kind's parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from relalgebra import laws
from relalgebra.distributions import Distribution, as_law
from relalgebra.distributions.curve import Curve
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.toml.entries import Entry, choices
from relalgebra.formats.toml.parameters import Parameters, Values
from relalgebra.laws import Law
from relalgebra.stored import stored_name

_SETTINGS = ("dormancy", "repair")


class Kind(NamedTuple):
    """One kind of law, apart from the `_SETTINGS` that all have."""

    cls: str  # its stored name, since some classes take long to import
    keys: Sequence[str]
    read: Callable[[Entry, Parameters], Law]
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
    "cdf": _from_formula("cdf"),
    "hazard": _from_formula("hazard"),
    "shifted_weibull": _plain(laws.ShiftedWeibull),
    "initially_failed": _plain(laws.InitiallyFailed),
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
    """Reads laws, which may be among those that the file has `named`."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.named: dict[str, Law] = {}

    def define(self, name: str, entry: Entry, law: Law) -> None:
        if name in KINDS or name in self.named:
            raise entry.error(f"there is a law {name!r} already; choose another name")
        self.named[name] = law

    def read(self, entry: Entry, others: Sequence[str] = ()) -> Law:
        """The entry may also have the keys `others`."""
        if "law" not in entry:
            for key in (key for key in entry.value if did_you_mean(key, ["law"])):
                raise entry[key].error("there is no such key here; did you mean 'law'?")
            raise entry.error("the key 'law' is missing, as in { law = \"exponential\", rate = 1 }")
        name = entry["law"].expect(str)
        if name not in KINDS and name not in self.named:
            raise entry["law"].error(
                f"there is no law {name!r}{choices(name, [*KINDS, *self.named])}"
            )
        keys = KINDS[name].keys if name in KINDS else ()
        entry.allow(("law", *keys, *_SETTINGS, *others))
        with entry.blamed():
            law = KINDS[name].read(entry, self._parameters) if name in KINDS else self.named[name]
            settings = {
                key: self._parameters.value(entry[key]) for key in _SETTINGS if key in entry
            }
            law = law._replace(**settings) if settings else law
            law.subs(self._parameters.values_of(law.free_symbols))
        return law


class LawWriter:
    """Writes laws."""

    def __init__(self, values: Values) -> None:
        self._values = values

    def table(self, law: Law) -> dict[str, Any]:
        name = _NAMES.get(stored_name(type(law)))  # type: ignore[arg-type]
        if name is None:
            raise _own_class(law)
        table = {"law": name} | KINDS[name].write(law)
        if law.dormancy != sp.S.One:
            table["dormancy"] = law.dormancy
        if law.repair is not None:
            table["repair"] = law.repair
        return {key: self._values(value) for key, value in table.items()}
