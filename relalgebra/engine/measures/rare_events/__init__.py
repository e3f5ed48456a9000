"""Rare-event formulas: what each minimal cut set contributes, to its lowest order.

Takes a `System`, and gives an approximation that says that it is one.
"""
