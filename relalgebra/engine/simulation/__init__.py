"""Monte Carlo, with any laws.

Takes a `System`, and gives an estimate of a measure. Lifetimes are drawn once and passed up the
graph of failure times; with repair a run steps from event to event through the terms themselves.
Neither shares a later stage with the exact engine, so that each can check the other.
"""
