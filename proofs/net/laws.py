"""A law is a small chain of its own: where it starts, how it wears, and how it is repaired.

The model scales the wear by dormancy and load, and lets a repair run only while the failure is
known and a crew is free. A test that restores at once puts the law in its state `new`.
"""

from dataclasses import dataclass, replace


def call(function, *arguments, **keywords):
    """The text of a call, without the keywords that are None."""
    written = [str(argument) for argument in arguments]
    written += [f"{key}={value}" for key, value in keywords.items() if value is not None]
    return f"{function}({', '.join(written)})"


def times(value, symbol):
    return f"{value} * {symbol}" if symbol and value is not None else value


@dataclass(frozen=True)
class Erlang:
    """The state is the number of phases that have passed. One phase is the exponential law."""

    phases: int
    rate: float
    dormancy: float = 1
    repair: float | None = None
    new = 0

    def start(self):
        return {0: 1.0}

    def is_down(self, state):
        return state == self.phases

    def struck(self, state):
        """The state after a failure from outside, such as the start of a test."""
        return self.phases

    def wear(self, state):
        return {} if self.is_down(state) else {state + 1: self.rate}

    def mend(self, state):
        return {self.new: self.repair} if self.repair else {}

    def scaled(self, factor):
        """The same law with failures `factor` times as likely."""
        return replace(self, rate=self.rate * factor)

    def simpler(self):
        yield replace(self, repair=None)
        yield replace(self, phases=1)
        yield replace(self, dormancy=1)
        yield replace(self, rate=1)
        if self.repair:
            yield replace(self, repair=2)

    def source(self, symbolic):
        rate = times(self.rate, symbolic and "lam")
        repair = times(self.repair, symbolic and "mu")
        dormancy = None if self.dormancy == 1 else self.dormancy
        if self.phases == 1:
            return call("ra.Exponential", rate, dormancy=dormancy, repair=repair)
        return call("ra.Erlang", self.phases, rate, dormancy=dormancy, repair=repair)


def Exponential(rate, dormancy=1, repair=None):
    return Erlang(1, rate, dormancy, repair)


@dataclass(frozen=True)
class ByMode(Erlang):
    """An exponential spare that is written with one law for waiting and one for service."""

    def simpler(self):
        yield Exponential(self.rate, self.dormancy, self.repair)

    def modes(self):
        rates = {"dormant": self.rate * self.dormancy, "active": self.rate}
        return {mode: Exponential(rate, repair=self.repair) for mode, rate in rates.items()}


@dataclass(frozen=True)
class Fixed:
    """Down from the start with some probability, and never again once it is restored."""

    probability: float
    repair: float | None = None
    dormancy = 1
    new = "up"

    def start(self):
        return {"down": self.probability, "up": 1 - self.probability}

    def is_down(self, state):
        return state == "down"

    def struck(self, state):
        return "down"

    def wear(self, state):
        return {}

    def mend(self, state):
        return {self.new: self.repair} if self.repair else {}

    def scaled(self, factor):
        return replace(self, probability=self.probability * factor)

    def simpler(self):
        yield Exponential(1, repair=self.repair)
        yield replace(self, repair=None)

    def source(self, symbolic):
        probability = times(self.probability, symbolic and "lam")
        return call("ra.Fixed", probability, repair=times(self.repair, symbolic and "mu"))
