"""The dynamic gates in terms of the temporal operators, their laws, and the dualities."""

from itertools import permutations
from types import ModuleType

from relalgebra.algebra import blocks
from relalgebra.algebra.gates import (
    And,
    ExclusivePand,
    ExclusivePor,
    Fdep,
    Or,
    Pand,
    Por,
    Spare,
    Vote,
    Wsp,
)
from relalgebra.algebra.rewriting.catalogue.after import ge, gt
from relalgebra.algebra.rewriting.catalogue.before import eq, le, lt
from relalgebra.algebra.rewriting.catalogue.variables import Laws, W, X, Xa, Xd, Y, Z
from relalgebra.algebra.symbols import ALWAYS, NEVER

PRIORITY: Laws = {
    "fdep-definition": (Fdep(X, Y), Or(X, Y)),
    "pand-definition": (Pand(X, Y), And(Y, le(X, Y))),
    "pand-associative": (Pand(Pand(X, Y), Z), Pand(X, Y, Z)),
    "pand-chain": (Pand(X, Y, Z), And(Z, le(X, Y), le(Y, Z))),
    "pand-nested-right": (Pand(X, Pand(Y, Z)), Pand(And(X, Y), Z)),
    "pand-idempotent": (Pand(X, X), X),
    "pand-never": (Pand(X, NEVER), NEVER),
    "always-pand": (Pand(ALWAYS, X), X),
    "pand-absorbed-by-first": (Or(X, Pand(X, Y)), X),
    "pand-absorbed-by-last": (Or(Y, Pand(X, Y)), Y),
    "pand-absorbed-by-and": (Or(And(X, Y), Pand(X, Y)), And(X, Y)),
    "pand-absorbs-first": (And(X, Pand(X, Y)), Pand(X, Y)),
    "pand-absorbs-last": (And(Y, Pand(X, Y)), Pand(X, Y)),
    "pand-either-order": (Or(Pand(X, Y), Pand(Y, X)), And(X, Y)),
    "pand-every-order": (Or(*(Pand(*order) for order in permutations([X, Y, Z]))), And(X, Y, Z)),
    "pand-both-orders": (And(Pand(X, Y), Pand(Y, X)), eq(X, Y)),
    "pand-excludes-converse": (And(Pand(X, Y), lt(Y, X)), NEVER),
    "pand-own-or": (Pand(Or(X, Y), X), X),
    "pand-own-and": (Pand(X, And(X, Y)), And(X, Y)),
    "or-pand": (Pand(Or(X, Y), Z), Or(Pand(X, Z), Pand(Y, Z))),
    "and-pand": (Pand(And(X, Y), Z), And(Pand(X, Z), Pand(Y, Z))),
    "por-definition": (Por(X, Y), le(X, Y)),
    "por-others": (Por(X, Or(Y, Z)), Por(X, Y, Z)),
    "por-self": (Por(X, X), X),
    "por-never": (Por(X, NEVER), X),
    "never-por": (Por(NEVER, X), NEVER),
    "always-por": (Por(ALWAYS, X), ALWAYS),
    "por-absorbed": (Or(X, Por(X, Y)), X),
    "por-absorbs": (And(X, Por(X, Y)), Por(X, Y)),
    "por-or-second": (Or(Y, Por(X, Y)), Or(X, Y)),
    "por-and-second": (And(Y, Por(X, Y)), Pand(X, Y)),
    "por-either-order": (Or(Por(X, Y), Por(Y, X)), Or(X, Y)),
    "por-every-first": (Or(Por(X, Y, Z), Por(Y, X, Z), Por(Z, X, Y)), Or(X, Y, Z)),
    "por-or-pand": (Or(Por(X, Y), Pand(Y, X)), X),
    "exclusive-pand-definition": (ExclusivePand(X, Y), And(Y, lt(X, Y))),
    "exclusive-pand-self": (ExclusivePand(X, X), NEVER),
    "exclusive-pand-never": (ExclusivePand(X, NEVER), NEVER),
    "exclusive-pand-exclusion": (And(ExclusivePand(X, Y), ExclusivePand(Y, X)), NEVER),
    "exclusive-pand-absorbed-by-first": (Or(X, ExclusivePand(X, Y)), X),
    "exclusive-pand-absorbed-by-last": (Or(Y, ExclusivePand(X, Y)), Y),
    "exclusive-por-definition": (ExclusivePor(X, Y), lt(X, Y)),
    "exclusive-por-others": (ExclusivePor(X, Or(Y, Z)), ExclusivePor(X, Y, Z)),
}

DFT_WSP: Laws = {
    "wsp-definition": (
        Wsp(Y, Xa, Xd),
        Or(And(Y, lt(Xd, Y)), And(Xa, lt(Y, Xa)), eq(Y, Xa), eq(Y, Xd)),
    ),
    "wsp-as-pands": (Wsp(Y, Xa, Xd), Or(Pand(Y, Xa), Pand(Xd, Y))),
    "wsp-cold": (Wsp(Y, Xa, NEVER), Pand(Y, Xa)),
    "wsp-hot": (Wsp(Y, X, X), And(Y, X)),
    "wsp-never": (Wsp(NEVER, Xa, Xd), NEVER),
    "wsp-absorbed": (Or(Y, Wsp(Y, Xa, Xd)), Y),
    "wsp-absorbs": (And(Y, Wsp(Y, Xa, Xd)), Wsp(Y, Xa, Xd)),
}

DRBD_WSP: Laws = {
    "wsp-definition": (blocks.Wsp(Y, Xa, Xd), blocks.And(gt(Xa, Y), gt(Y, Xd))),
    "wsp-cold": (blocks.Wsp(Y, Xa, NEVER), gt(Xa, Y)),
    "wsp-never": (blocks.Wsp(NEVER, Xa, Xd), NEVER),
    "wsp-absorbed": (blocks.And(Y, blocks.Wsp(Y, Xa, Xd)), Y),
    "wsp-absorbs": (blocks.Or(Y, blocks.Wsp(Y, Xa, Xd)), blocks.Wsp(Y, Xa, Xd)),
}


def spare(algebra: ModuleType, last: type, first: type) -> Laws:
    """`last` and `first` are the algebra's operators for the later and the earlier time."""
    gate = algebra.Spare
    in_modes = (
        blocks.And(ge(X.active, Y), ge(Y, X.dormant))
        if algebra is blocks
        else Wsp(Y, X.active, X.dormant)
    )
    return {
        "spare-definition": (gate(Y, X), in_modes),
        "spare-never": (gate(Y, NEVER), NEVER),
        "spare-always": (gate(Y, ALWAYS), Y),
        "never-spare": (gate(NEVER, X), NEVER),
        "spare-in-turn": (gate(gate(Y, X), Z), gate(Y, X, Z)),
        "spare-factoring": (gate(first(Z, Y), first(Z, X)), first(Z, gate(Y, X))),
        "spare-absorbed": (first(Y, gate(Y, X)), Y),
        "spare-absorbs": (last(Y, gate(Y, X)), gate(Y, X)),
    }


DUALITY: Laws = {
    "and": (And(X, Y), blocks.Or(X, Y)),
    "or": (Or(X, Y), blocks.And(X, Y)),
    "fdep": (Fdep(X, Y), blocks.And(X, Y)),
    "vote": (Vote(2, W, X, Y, Z), blocks.KofN(3, W, X, Y, Z)),
    "pand": (Pand(X, Y), ge(Y, X)),
    "exclusive-pand": (ExclusivePand(X, Y), gt(Y, X)),
    "por": (Por(X, Y, Z), blocks.Simultaneous(X, blocks.And(X, Y, Z))),
    "inclusive-before": (le(X, Y), blocks.Simultaneous(X, blocks.And(X, Y))),
    "simultaneous": (eq(X, Y), blocks.Simultaneous(X, Y)),
    "after": (gt(X, Y), And(X, lt(Y, X))),
    "wsp": (Wsp(Y, Xa, Xd), blocks.And(ge(Xa, Y), ge(Y, Xd))),
    "spare": (Spare(Y, X), blocks.Spare(Y, X)),
}

DISTINCT_DUALITY: Laws = {"distinct-wsp": (Wsp(Y, Xa, Xd), blocks.Wsp(Y, Xa, Xd))}
