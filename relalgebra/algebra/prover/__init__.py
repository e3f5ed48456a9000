"""Deciding equivalence, and which of two structures lasts longer.

Takes two structures, and gives a verdict: a proof by z3 that they always fail at the same time, or
that one never fails before the other; or else a small counterexample.
"""
