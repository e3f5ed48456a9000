"""Formulas for any number of units.

Takes a system with symbolic counts of copies, and gives an equal one that needs none of them one by
one: like units become a birth-death chain, and that an event with a law of its own.
"""
