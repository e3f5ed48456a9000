"""The Markov chain, with or without cycles, and its solvers in numbers.

Takes states and the moves between them, and gives the lumped chain; and with numbers for its rates,
its outcomes at a time, in the long run and until it is absorbed. No step subtracts one probability
from another, so the smallest keep their digits.
"""
