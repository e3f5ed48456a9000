"""Integrating term by term.

Takes a module or a chain with constant rates, and gives its probabilities as sums of exponentials.
"""

from relalgebra.engine.symbolic.termwise.modules import TermByTerm
from relalgebra.engine.symbolic.termwise.reciprocals import TooLong

__all__ = ["TermByTerm", "TooLong"]
