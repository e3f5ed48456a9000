"""Common-cause groups, as an event for each set of members that can fail together.

A file splits the members' probability Q(t), not their rate: each event is down with probability
s*Q(t). With repair alone, one event with two states has just that probability. Otherwise it is the
And of one with the members' behaviour and a fixed one, of probability s; with tests, that
gives the unavailability and nothing else.
"""

from __future__ import annotations

from collections import ChainMap
from itertools import combinations
from math import comb
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import MAX_MEMBERS_OF_SUBSETS, common_cause_shares
from relalgebra.algebra.symbols import t
from relalgebra.distributions.share import Share
from relalgebra.errors import did_you_mean
from relalgebra.formats.common.tree import Element, Key, unused_name
from relalgebra.formats.common.xml_document import Node
from relalgebra.formats.openpsa.built_ins import Behaviour, built_in, with_probability
from relalgebra.formats.openpsa.expressions import Expressions
from relalgebra.formats.openpsa.formulas import Formulas
from relalgebra.formats.openpsa.names import (
    MEMBER_LABEL,
    Scope,
    attribute,
    content,
    is_private,
    label_in,
    sole,
    unsupported,
)
from relalgebra.laws import Fixed

MAX_SETS = 2**MAX_MEMBERS_OF_SUBSETS
METHODS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
_ROUNDING = sp.Rational(1, 100)  # by which published factors may miss a sum of 1


class Group:
    def __init__(self, formulas: Formulas, node: Node, scope: Scope) -> None:
        self.formulas, self.node, self.scope = formulas, node, scope
        self.tree = tree = formulas.tree
        self.name, model = attribute(tree, node, "name"), attribute(tree, node, "model")
        if model not in METHODS:
            hint = did_you_mean(model, METHODS) or f"; there are {', '.join(METHODS)}"
            raise tree.error(node, f"the common-cause model {model!r} is unknown{hint}")
        self.method = METHODS[model]
        for part in content(node):
            if part.tag not in ("members", "distribution", "factor", "factors"):
                raise unsupported(tree, part, "a group has members, a distribution and factors")
        inner = Scope(scope.prefix, is_private(node, scope))
        self.members = [formulas.events.define(m, inner) for m in node.iterfind("members/*")]
        if len(self.members) < 2 or len(node.findall("distribution")) != 1:
            cause = f"the group {self.name!r} needs two or more members and one distribution"
            raise tree.error(node, cause)

    def expand(self, values: Expressions) -> None:
        """Make each member the Or of the events for the sets that it is in."""
        tree, size = self.tree, len(self.members)
        parts, shares = self.parts(values), self._shares(values)
        if sum(comb(size, k) for k in shares) > max(MAX_SETS, size + 1):
            raise tree.error(
                self.node,
                f"the group {self.name!r} is over the limit of {MAX_SETS:,} sets of members that "
                "fail together; leave out its higher levels, or use a beta factor",
            )
        self._label_members()
        causes: dict[str, list[Key]] = {member.key: [] for member in self.members}
        for k in sorted(shares, reverse=True):
            for members in combinations(causes, k):
                name = self.name if self.method == "beta" else f"[{' '.join(members)}]"
                name = f"{members[0]}-alone" if k == 1 else name
                label = tree.labels.get(members[0], "") if k == 1 else label_in(self.node)
                cause = self._cause(name, label, parts.get("whole"), parts[str(k)])
                for member in members:
                    causes[member].append(cause)
        for key, node, _ in self.members:
            tree.elements[key] = Element("or", causes[key][::-1], None, node)

    def _label_members(self) -> None:
        keys = {MEMBER_LABEL + node.get("name", ""): key for key, node, _ in self.members}
        for note in self.node.iterfind("attributes/attribute[@name][@value]"):
            if note.attrib["name"] in keys:
                self.tree.labels[keys[note.attrib["name"]]] = note.attrib["value"]

    def parts(self, values: Expressions) -> dict[str, Element]:
        """An event for each size of set, and the "whole" that it is a share of, if any."""
        return values.events(self.node, self._behaviours)

    def _behaviours(self, values: Expressions) -> dict[str, Behaviour]:
        (distribution,) = self.node.findall("distribution")
        whole = values.behaviour(sole(self.tree, distribution), self.scope)
        if whole.law.repair and not whole.schedules:
            return {str(k): _repaired_share(whole, s) for k, s in self._shares(values).items()}
        fixed = isinstance(whole.law, Fixed)
        total = whole.law.parameters[0] if fixed else 1
        parts = {str(k): with_probability(s * total) for k, s in self._shares(values).items()}
        if whole.schedules:  # drawn once for life, a share would hide most outages
            parts = {k: part._replace(law=Share(*part.law.parameters)) for k, part in parts.items()}
        return parts if fixed else parts | {"whole": whole}

    def _cause(self, name: str, label: str, whole: Element | None, share: Element) -> Key:
        if whole is None:
            return self._event(name, label, share)
        inputs = [self._event(name, label, whole), self._event(f"{name}-share", "", share)]
        return self.formulas.gate(self.node, "and", inputs)

    def _event(self, name: str, label: str, event: Element) -> Key:
        tree = self.tree
        name = unused_name(
            name, ChainMap[Any, Any](tree.elements, self.formulas.events.definitions)
        )
        tree.elements[name], tree.group_events[name] = event, self.name
        if label:
            tree.labels[name] = label
        return name

    def _shares(self, values: Expressions) -> dict[int, sp.Expr]:
        """By k, the share of Q with which one given set of k members fails."""
        size, factors = len(self.members), self._factors(values)
        if self.method == "beta":
            return {1: 1 - factors[0], size: factors[0]}
        total = sp.Add(*factors)
        if self.method != "mgl" and total.is_number and abs(total - 1) > _ROUNDING:
            cause = f"the {self.method} factors of {self.name!r} add up to {float(total):g}, not 1"
            if self.method == "phi" or not total:
                raise self.tree.error(self.node, cause)
            values.warn_once(self.name, self.node, f"{cause}; only their ratios count")
        if self.method == "phi":
            return {k: factor for k, factor in enumerate(factors, 1) if factor != 0}
        return common_cause_shares(self.method, factors, size)

    def _factors(self, values: Expressions) -> list[sp.Expr]:
        """In the order of their levels. Higher levels that are left out are 0."""
        tree, size = self.tree, len(self.members)
        lowest = {"beta": size, "mgl": 2}.get(self.method, 1)
        factors: dict[int, sp.Expr] = {}
        level = lowest - 1
        for node in self.node.iter("factor"):
            text = node.get("level", str(level + 1)).strip()
            level = int(text) if text.isdecimal() and len(text) < 10 else 0
            if not lowest <= level <= size or level in factors:
                levels = f"{size}" if lowest == size else f"from {lowest} to {size}"
                raise tree.error(node, f"the level of this factor must be {levels}, and given once")
            factors[level] = factor = values.constant(sole(tree, node), self.scope)
            if factor.is_number and not 0 <= factor <= 1:
                raise tree.error(node, f"a factor must lie in [0, 1], not {float(factor):g}")
        levels_given = range(lowest, max(factors, default=lowest) + 1)
        for level in (level for level in levels_given if level not in factors):
            raise tree.error(self.node, f"the group {self.name!r} has no factor of level {level}")
        return [factors[level] for level in levels_given]


def _repaired_share(whole: Behaviour, share: sp.Expr) -> Behaviour:
    """The GLM that is down `share` times as likely as `whole` is, at every time.

    That takes the share of its failure rate, and the same sum of its two rates.
    """
    law: Any = whole.law
    on_demand, repair = getattr(law, "q", sp.S.Zero), law.repair + (1 - share) * law.rate
    return built_in("GLM", share * on_demand, share * law.rate, repair, t)
