"""How the uncertainty of parameters carries over to a measure.

Each parameter is drawn once for each sample, and the model is solved exactly for a whole batch of
samples in one evaluation over arrays. So only the parameters are sampled, never the failures.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import sympy as sp

from relalgebra._front.arguments import as_numbers, by_symbol, one_time, shaped
from relalgebra._utils.arrays import Array, Floats, Times
from relalgebra._utils.flags import flag
from relalgebra._utils.progress import Progress
from relalgebra._utils.sampling import run_batches, whole_number
from relalgebra._utils.types import Key
from relalgebra.algebra.symbols import name_of
from relalgebra.distributions.deviates import draw
from relalgebra.engine.measures.table import MEASURES
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError, did_you_mean, warn
from relalgebra.laws import NON_NEGATIVE, PROBABILITY, Law
from relalgebra.numeric import Numeric
from relalgebra.stored import storable

MAX_SAMPLES = 10_000_000
MAX_BINS = 1_000
_BATCH = 2_500

Measure = str | Callable[[Numeric], float]
Evaluate = Callable[[System, dict[Key, Floats], int], Array]  # with the size of the batch
Deviates = Mapping[sp.Symbol, tuple[str, tuple[sp.Expr, ...]]]


@storable
@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """What `Model.uncertainty` returns: a measure for each sample of the parameters.

    Attributes
    ----------
    measure : str
        What was computed.
    values : numpy.ndarray
        Its value for each sample.

    Examples
    --------
    >>> Uncertainty("mttf", np.arange(1.0, 101)).quantile([0.05, 0.95])
    array([ 5., 95.])
    """

    measure: str
    values: Array

    @property
    def samples(self) -> int:
        """The number of samples."""
        return len(self.values)

    @property
    def mean(self) -> float:
        """The mean of the samples."""
        return float(self.values.mean())

    @property
    def std(self) -> float:
        """Their standard deviation; `inf` if one of them is."""
        largest = float(abs(self.values).max())
        if largest in (0, math.inf):
            return largest
        return largest * float((self.values / largest).std(ddof=1))  # squares could underflow

    @property
    def standard_error(self) -> float:
        """The standard deviation of `mean`, which more samples make smaller."""
        return self.std / math.sqrt(self.samples)

    def quantile(self, p: Times) -> Floats:
        """Return the value that a share `p` of the samples do not exceed.

        Parameters
        ----------
        p : float or array
            In [0, 1].

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        RelalgebraError
            If `p` is no probability.

        Examples
        --------
        >>> print(Uncertainty("mttf", np.array([3.0, 1.0, 8.0])).quantile(0.5))
        3.0
        """
        shares = as_numbers(p, "a probability")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ModelError(f"a quantile needs a probability in [0, 1], not {p!s}")
        return shaped(np.quantile(self.values, shares.ravel(), method="inverted_cdf"), shares.shape)

    def histogram(self, bins: int = 20, *, log: bool = False) -> tuple[Array, Array]:
        """Return how many samples lie in each bin, and the edges of the bins.

        Parameters
        ----------
        bins : int, default 20
        log : bool, default False
            Make the bins equally wide on a logarithmic axis.

        Returns
        -------
        counts, edges : numpy.ndarray
            As from `numpy.histogram`, and as Matplotlib's `stairs` takes them.

        Raises
        ------
        RelalgebraError
            If a sample is infinite, or is 0 with `log`.

        Examples
        --------
        >>> Uncertainty("mttf", np.array([1.0, 2.0, 5.0])).histogram(2)
        (array([2, 1]), array([1., 3., 5.]))
        """
        if (bins := whole_number(bins, "the number of bins")) > MAX_BINS:
            raise LimitError(f"a histogram has at most {MAX_BINS:,} bins, not {bins:,}")
        log = flag(log, "log")
        low, high = self.values.min(), self.values.max()
        if not np.isfinite([low, high]).all() or (log and low <= 0):
            raise ModelError(
                f"the {self.measure} runs from {low:g} to {high:g}, which no "
                f"{'logarithmic ' * log}histogram can hold; ask for quantiles"
            )
        edges = (np.geomspace if log else np.linspace)(low, high, bins + 1)
        return np.histogram(self.values, np.maximum.accumulate(edges.clip(low, high)))

    def __repr__(self) -> str:
        low, median, high = np.ravel(self.quantile([0.05, 0.5, 0.95]))
        return (
            f"{self.measure}: mean ≈ {self.mean:.4g}, median ≈ {median:.4g}, 5 % to 95 % ≈ "
            f"{low:.4g} to {high:.4g} ({self.samples:,} samples of the parameters)"
        )

    def _repr_html_(self) -> str:
        return escape(repr(self))


def with_deviates(
    laws: Mapping[sp.Symbol, Law], details: Mapping[str, Any]
) -> tuple[dict[sp.Symbol, Law], Deviates]:
    """A model's laws with the deviates of its file in the place of their means."""
    uncertain, deviates = details.get("uncertain", ({}, {}))
    result, replaced = dict(laws), []
    for event, law in laws.items():
        if name_of(event) in uncertain:
            nominal, symbolic = uncertain[name_of(event)]
            if law._identity() == nominal._identity():
                repair = symbolic.repair if law.repair == nominal.repair else law.repair
                result[event] = symbolic._replace(dormancy=law.dormancy, repair=repair)
            else:
                replaced.append(name_of(event))
    if replaced:
        warn(f"the file's deviates no longer apply to {_listed(replaced)}, whose data was replaced")
    return result, deviates


def propagate(
    system: System,
    deviates: Deviates,
    measure: Measure,
    t: float | None,
    parameters: Mapping[Key, Any],
    samples: int,
    seed: int | None,
) -> Uncertainty:
    """See `Model.uncertainty`."""
    label, evaluate = _evaluator(measure, t)
    if (samples := whole_number(samples, "samples", 2)) > MAX_SAMPLES:
        raise LimitError(f"at most {MAX_SAMPLES:,} samples are kept, not {samples:,}")
    sampler = _Sampler(system, deviates, parameters)
    batches = run_batches(
        lambda rng, size: evaluate(sampler.system, sampler(rng, size), size),
        samples,
        _BATCH,
        seed=seed,
        executor=None,
        label="sampling",
    )
    if sampler.clipped:
        what, count = sampler.clipped.most_common(1)[0]
        others = f", as were {len(sampler.clipped) - 1:,} more" * (len(sampler.clipped) > 1)
        warn(
            f"in {count:,} of {samples:,} samples, {what} was drawn out of range and taken at "
            f"its limit{others}; a distribution that stays in range avoids this"
        )
    return Uncertainty(label, np.concatenate(batches))


def _evaluator(measure: Measure, t: float | None) -> tuple[str, Evaluate]:
    """The name of a measure, and how it is evaluated."""
    names = list(MEASURES)
    if not callable(measure) and measure not in names:
        raise ModelError(
            f"the measure must be a function of a Numeric, or one of {', '.join(names)}, not "
            f"{measure!r}{did_you_mean(str(measure), names)}"
        )
    if t is not None and (callable(measure) or not MEASURES[measure].takes_time):
        raise ModelError("this measure takes no time")
    if callable(measure):
        return "the measure", partial(_one_by_one, measure)
    label = measure.replace("_", " ")
    if t is None and MEASURES[measure].takes_time:
        raise ModelError(f"the {label} needs a time")
    times = [] if t is None else [one_time(t)]
    label += "".join(f" at {time:g}" for time in times)
    return label, lambda system, values, _: getattr(Numeric(system, values), measure)(*times)


def _one_by_one(
    measure: Callable[[Numeric], float], system: System, values: dict[Key, Floats], size: int
) -> Array:
    bind, results = Binding(values), np.empty(size)
    with Progress("sampling") as progress:
        for at in range(size):
            progress.show(f"{at:,} of a batch of {size:,}")
            result = as_numbers(measure(Numeric(system, bind.select(at).values)), "the measure")
            if result.ndim:
                raise ModelError("the measure must be one number for each sample, not an array")
            results[at] = result
    return results


class _Sampler:
    """Draws values for `system`, in which each probability and rate that varies is one symbol."""

    def __init__(self, system: System, deviates: Deviates, parameters: Mapping[Key, Any]) -> None:
        if not isinstance(parameters, Mapping):
            raise ModelError("parameters must map symbols, or their names, to SciPy distributions")
        by_symbol(system, dict.fromkeys(parameters, 0))  # refuses a name that the model lacks
        by_name = {name_of(key): _distribution(key, value) for key, value in parameters.items()}
        names = {symbol.name for symbol in system.parameters}
        self.given = {name: by_name[name] for name in sorted(names & by_name.keys())}
        self.symbols, self.deviates = system.parameters, deviates
        drawn = {name for name, value in self.given.items() if hasattr(value, "rvs")}
        drawn |= {symbol.name for symbol in deviates} & names - self.given.keys()
        if not drawn:
            raise ModelError(
                "nothing in this model is uncertain; give a parameter a SciPy distribution "
                "(on the command line, with --vary), or load an Open-PSA file that has deviates"
            )
        self.limited: dict[tuple[sp.Expr, float], sp.Symbol] = {}
        self.clipped: Counter[str] = Counter()
        changed: dict[Law, Law] = {}
        for event, law in system.laws.items():
            if law not in changed:
                changed[law] = self._limited(event, law, drawn)
        self.system = system.with_laws({name: changed[law] for name, law in system.laws.items()})

    def _limited(self, event: str, law: Law, drawn: set[str]) -> Law:
        changes = {}
        for name, domain in {
            **law._domains,
            "dormancy": NON_NEGATIVE,
            "repair": NON_NEGATIVE,
        }.items():
            value = getattr(law, name)
            varies = isinstance(value, sp.Expr) and any(s.name in drawn for s in value.free_symbols)
            if varies and domain in (PROBABILITY, NON_NEGATIVE):
                word = {"q": "probability", "repair": "repair rate"}.get(name, name)
                key = (value, 1.0 if domain is PROBABILITY else math.inf)
                changes[name] = self.limited.setdefault(key, sp.Symbol(f"the {word} of {event}"))
        return law._replace(**changes) if changes else law

    def __call__(self, rng: np.random.Generator, size: int) -> dict[Key, Any]:
        given = {
            name: value.rvs(size=size, random_state=rng) if hasattr(value, "rvs") else value
            for name, value in self.given.items()
        }
        values = {symbol: given[symbol.name] for symbol in self.symbols if symbol.name in given}
        bind = Binding(values)
        for symbol, (family, arguments) in self.deviates.items():
            if symbol not in values:
                values[symbol] = draw(symbol.name, family, list(map(bind, arguments)), rng, size)
        for (value, most), symbol in self.limited.items():
            values[symbol] = np.clip(bind(value), 0, most)
            if count := np.count_nonzero(values[symbol] != bind(value)):
                self.clipped[symbol.name] += int(count)
        return {symbol: values[symbol] for symbol in self.system.parameters if symbol in values}


def _distribution(key: Key, value: Any) -> Any:
    """A frozen SciPy distribution of one number, or a number that stays as it is."""
    if hasattr(value, "freeze") and not value.shapes:
        value = value.freeze()
    if hasattr(value, "rvs") and hasattr(value, "dist"):
        if np.ndim(lowest := value.support()[0]) or np.isnan(lowest):
            raise ModelError(f"the distribution of {key} must have valid single parameters")
        return value
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ModelError(
            f"{key} needs a number or a frozen SciPy distribution, such as "
            f"scipy.stats.lognorm(0.5, scale=1e-4), not {value!r:.80}"
        ) from None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8)
