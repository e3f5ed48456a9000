"""What people derive from a measure: its Laplace transform, a quantile, and the signature.

Takes a `System`, asks `formulas` about it or about one like it, and gives a formula.
"""
