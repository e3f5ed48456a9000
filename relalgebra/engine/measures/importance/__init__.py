"""Importance: how the top's probability depends on whether each event is down.

Takes a `System`, and gives every event's effect in numbers, or one event's as a formula.
"""
