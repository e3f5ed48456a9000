"""Common-cause groups as the plain events that share their members' rate, for saving."""

from __future__ import annotations

import sympy as sp

from relalgebra.algebra.gates import Or
from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import replace_all
from relalgebra.engine.circuit.common_cause import Cause, causes_of
from relalgebra.errors import ModelError
from relalgebra.maintenance import ProofTest
from relalgebra.model import Model


def with_causes_as_events(model: Model, as_gates: bool = False) -> Model:
    """Each cause fails its members through an Fdep, or with `as_gates` through an Or."""
    groups = [group for group in model._groups if isinstance(group, CommonCause)]
    if not groups:
        return model
    causes = [cause for group in groups for cause in causes_of(group)]
    structure, names = model._system.structure, dict(model.names)
    if as_gates:
        inputs: dict[sp.Expr, list[sp.Expr]] = {}
        for cause in causes:
            for member in cause.members:
                inputs.setdefault(member, [member]).append(cause.event)
        gates = {member: Or(*events) for member, events in inputs.items()}
        structure = model._structure.replaced(gates)
        names = dict(zip(names, replace_all(list(names.values()), gates), strict=True))
    return model._replace(
        structure=structure,
        laws={Event(name): law for name, law in model._system.laws.items()},
        names=names,
        groups=tuple(group for group in model._groups if group not in groups),
        maintenance=(*model.maintenance, *(x for c in causes for x in _tests_of(c, model))),
    )


def _tests_of(cause: Cause, model: Model) -> list[ProofTest]:
    """A test of any member finds a common cause."""
    members = set(map(name_of, cause.members))
    found: dict[ProofTest, None] = {}
    for test in model.maintenance:
        if isinstance(test, ProofTest) and not members.isdisjoint(map(name_of, test.events)):
            if not is_plain(test):
                raise ModelError(f"a file cannot hold {test} for the members of a CommonCause")
            found[ProofTest(cause.event, interval=test.interval, first=test.first)] = None
    return list(found)


def is_plain(test: ProofTest) -> bool:
    return test == ProofTest(*test.events, interval=test.interval, first=test.first)
