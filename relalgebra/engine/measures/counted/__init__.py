"""Measures of a symbolic number of copies that are repaired or covered.

Takes a `System` and a way to solve plainer ones, and gives a formula for any count.
"""
