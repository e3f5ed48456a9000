"""Laws of the static operators, and those of Simultaneous, which both algebras have."""

from types import ModuleType

from relalgebra.algebra import blocks
from relalgebra.algebra.blocks import KofN
from relalgebra.algebra.gates import And, Not, Or, Vote, Xor
from relalgebra.algebra.rewriting.catalogue.variables import Laws, W, X, Y, Z
from relalgebra.algebra.symbols import ALWAYS, NEVER


def lattice(algebra: ModuleType) -> Laws:
    """And and Or form a bounded distributive lattice."""
    laws: Laws = {}
    for this, other in ((algebra.And, algebra.Or), (algebra.Or, algebra.And)):
        name = this.__name__.lower()
        laws |= {
            f"{name}-commutative": (this(X, Y), this(Y, X)),
            f"{name}-associative": (this(this(X, Y), Z), this(X, Y, Z)),
            f"{name}-idempotent": (this(X, X), X),
            f"{name}-identity": (this(X, this()), X),
            f"{name}-annihilation": (this(X, other()), other()),
            f"{name}-absorption": (this(X, other(X, Y)), X),
            f"{name}-distribution": (this(X, other(Y, Z)), other(this(X, Y), this(X, Z))),
            f"{name}-factoring": (this(other(X, Y), other(X, Z)), other(X, this(Y, Z))),
        }
    return laws


def simultaneous(algebra: ModuleType, last: type, first: type) -> Laws:
    """`last` and `first` are the algebra's operators for the later and the earlier time."""
    tie = algebra.Simultaneous
    return {
        "simultaneous-commutative": (tie(X, Y), tie(Y, X)),
        "simultaneous-associative": (tie(tie(X, Y), Z), tie(X, Y, Z)),
        "simultaneous-idempotent": (tie(X, X), X),
        "simultaneous-never": (tie(X, NEVER), NEVER),
        "simultaneous-absorbed": (first(X, tie(X, Y)), X),
        "simultaneous-absorbs": (last(X, tie(X, Y)), tie(X, Y)),
        "simultaneous-chain": (last(tie(X, Y), tie(Y, Z)), tie(X, Y, Z)),
        "simultaneous-transitive": (
            last(tie(X, Y), tie(Y, Z), tie(X, Z)),
            last(tie(X, Y), tie(Y, Z)),
        ),
        "simultaneous-ends": (tie(first(X, Y), last(X, Y)), tie(X, Y)),
    }


VOTE: Laws = {
    "vote-one": (Vote(1, X, Y, Z), Or(X, Y, Z)),
    "vote-all": (Vote(3, X, Y, Z), And(X, Y, Z)),
    "vote-always": (Vote(2, ALWAYS, X, Y, Z), Vote(1, X, Y, Z)),
    "vote-never": (Vote(2, NEVER, X, Y, Z), Vote(2, X, Y, Z)),
    "vote-majority": (Vote(2, X, X, Y), X),
    "vote-definition": (Vote(2, X, Y, Z), Or(And(X, Y), And(X, Z), And(Y, Z))),
    "vote-expansion": (Vote(2, X, Y, Z), Or(And(X, Vote(1, Y, Z)), Vote(2, Y, Z))),
    "vote-or-factoring": (Vote(2, Or(W, X), Or(W, Y), Z), Or(W, Vote(2, X, Y, Z))),
    "vote-and-factoring": (Vote(2, And(W, X), And(W, Y), Z), And(W, Vote(2, X, Y, Z))),
}

K_OF_N: Laws = {
    "kofn-one": (KofN(1, X, Y, Z), blocks.Or(X, Y, Z)),
    "kofn-all": (KofN(3, X, Y, Z), blocks.And(X, Y, Z)),
    "kofn-always": (KofN(2, ALWAYS, X, Y, Z), KofN(2, X, Y, Z)),
    "kofn-never": (KofN(2, NEVER, X, Y, Z), KofN(1, X, Y, Z)),
    "kofn-majority": (KofN(2, X, X, Y), X),
    "kofn-definition": (
        KofN(2, X, Y, Z),
        blocks.Or(blocks.And(X, Y), blocks.And(X, Z), blocks.And(Y, Z)),
    ),
    "kofn-and-factoring": (
        KofN(2, blocks.And(W, X), blocks.And(W, Y), Z),
        blocks.And(W, KofN(2, X, Y, Z)),
    ),
    "kofn-or-factoring": (
        KofN(2, blocks.Or(W, X), blocks.Or(W, Y), Z),
        blocks.Or(W, KofN(2, X, Y, Z)),
    ),
}

NEGATION: Laws = {
    "not-not": (Not(Not(X)), X),
    "not-always": (Not(ALWAYS), NEVER),
    "not-never": (Not(NEVER), ALWAYS),
    "not-and": (Not(And(X, Y)), Or(Not(X), Not(Y))),
    "not-or": (Not(Or(X, Y)), And(Not(X), Not(Y))),
    "contradiction": (And(X, Not(X)), NEVER),
    "excluded-middle": (Or(X, Not(X)), ALWAYS),
    "xor-definition": (Xor(X, Y), Or(And(X, Not(Y)), And(Not(X), Y))),
    "xor-self": (Xor(X, X), NEVER),
    "xor-never": (Xor(X, NEVER), X),
    "xor-always": (Xor(X, ALWAYS), Not(X)),
}
