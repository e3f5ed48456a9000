"""Importance and cut sets for a measure, against explicit chains in which one event is held.

`python -m proofs.test_contributions FIRST LAST` tries other seeds.
"""

import math
import sys
import warnings
from dataclasses import dataclass
from unittest.mock import patch

import pytest

import relalgebra as ra
from proofs.net import measures
from proofs.net.chain import Chain
from proofs.net.generator import random_system
from proofs.net.routes import PRELUDE

QUESTIONS = [
    ("mean_unavailability", 2.3),
    ("mean_unavailability", math.inf),
    ("failure_frequency", 0.7),
    ("failure_frequency", math.inf),
]


@dataclass(frozen=True)
class Held:
    """A law with one state."""

    down: bool
    new, dormancy, repair = 0, 1, None

    def start(self):
        return {0: 1.0}

    def is_down(self, state):
        return self.down

    def wear(self, state):
        return {}

    mend = wear


def holding(system, name, down):
    """The measures if that event never fails, or is always down and nobody attends to it."""

    class HeldChain(Chain):
        def _add_components(self):
            super()._add_components()
            self.laws[self.names.index(name)] = Held(down)

        def _with_causes(self, events, quantifier):
            parts = super()._with_causes(events, quantifier)
            return [part for part in parts if self.names[part] != name]

    with patch.object(measures, "Chain", HeldChain):
        return measures.Measures(system)


def model_of(system):
    scope = {}
    exec(f"{PRELUDE}\n{system.source()}", scope)
    return scope["model"]


def compared(system):
    """Check every row that the package gives, and return how many there were."""
    right, numeric, rows = measures.Measures(system), model_of(system).numeric(), 0
    held = {x: [holding(system, x, down) for down in (False, True)] for x in right.chain.names}
    for measure, t in QUESTIONS:
        try:
            getattr(numeric, measure)(t)
        except ra.RelalgebraError:
            continue
        table = numeric.importance(t, measure=measure)
        total = getattr(right, measure)(t)
        for name, variants in held.items() if total > 1e-9 else ():
            never, always = (getattr(variant, measure)(t) for variant in variants)
            row, place = table[name], f"{measure}({t}) of {name} in\n{system.source()}"
            assert row.fussell_vesely == pytest.approx(1 - never / total, 1e-7, 1e-9), place
            if not math.isnan(row.birnbaum):
                assert row.birnbaum == pytest.approx(always - never, 1e-7, 1e-9), place
                assert row.risk_achievement_worth == pytest.approx(always / total, 1e-7, 1e-9)
            rows += 1
    return rows


@pytest.mark.filterwarnings("ignore::relalgebra.errors.RelalgebraWarning")
@pytest.mark.parametrize("first", range(0, 24, 8))
def test_importance_is_what_holding_the_event_changes(first):
    """An event's importance for a measure is the change that holding it down or up makes."""
    assert sum(compared(random_system(seed, 150)) for seed in range(first, first + 8)) > 20


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for seed in range(*map(int, sys.argv[1:])):
        try:
            print(seed, compared(random_system(seed, 150)), end="; ", flush=True)
        except (AssertionError, ra.RelalgebraError) as error:
            print("\nseed", seed, error)
