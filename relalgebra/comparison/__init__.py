"""Comparing two models, laws and all.

Takes two models, and gives what has changed between them, or a verdict on whether they have the
same distribution. Questions of structure alone go to `algebra/prover/`.
"""
