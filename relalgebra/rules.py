"""Rewrite rules: the catalogue, applying one rule, making your own, and the canonical form.

>>> from relalgebra import dft, events
>>> CATALOGUE["dft.or-absorption"]
dft.or-absorption: DFT[X + X·Y] = X
>>> A, B, C = events("A B C")
>>> apply("dft.before-over-or", dft.Before(A, dft.Or(B, C)))
DFT[(A ◁ B)·(A ◁ C)]
"""

from relalgebra._utils.flags import flag
from relalgebra.algebra.rewriting.canonical import sum_of_products
from relalgebra.algebra.rewriting.catalogue import CATALOGUE
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.rewriting.simplification import applied
from relalgebra.algebra.subjects import SameSubject
from relalgebra.errors import ModelError, did_you_mean

__all__ = ["CATALOGUE", "Rule", "apply", "sum_of_products"]


def apply(rule: Rule | str, term: SameSubject, distinct: bool = False) -> SameSubject:
    """Apply a rule once at each gate where it fits, inputs first.

    It is read from left to right, whether or not that makes the term smaller.

    Parameters
    ----------
    rule : Rule, or a name in `CATALOGUE`
    term : term or Model
    distinct : bool, default False
        Assume that different events never fail together, as some rules need.

    Returns
    -------
    term or Model
        The same as was given, if the rule fits nowhere.

    Raises
    ------
    RelalgebraError
        If the name is unknown, or the rule needs `distinct`, would change what is dormant,
        shared or dependent, or is about the order of failures in a model with repair.

    Examples
    --------
    >>> apply("dft.pand-definition", dft.Pand(A, B))
    DFT[B·(A ⊴ B)]
    """
    distinct = flag(distinct, "distinct")
    if not isinstance(rule, Rule):
        if not isinstance(rule, str) or rule not in CATALOGUE:
            hint = did_you_mean(rule, CATALOGUE) if isinstance(rule, str) else ""
            raise ModelError(f"apply takes a Rule or a name in the catalogue, not {rule!r}{hint}")
        rule = CATALOGUE[rule]
    if rule.distinct and not distinct:
        raise ModelError(
            f"{rule.name} holds only if different events never fail together; "
            "pass distinct=True to assume that"
        )
    return applied(rule, term, distinct)
