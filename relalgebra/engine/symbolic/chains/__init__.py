"""Formulas for chains with cycles.

Takes a cluster, solves its chain over the rational functions of its rates, and gives the formulas
of its outcomes and flows. laplace.py is the fast path for chains without cycles, whose poles are
known.
"""
