"""What events, gates and cut sets add to a mean unavailability or to a failure frequency.

Takes a system's `Measures`, a measure and a time, and gives what the measure would be if a part
never failed or were always down, or the weights by which cut sets are ranked.
"""
