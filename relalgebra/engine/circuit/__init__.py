"""A model's circuit with its components.

Takes the wiring of a structure, its laws, groups and maintenance. Gives each event's component,
what ties events to one another, and the clusters in which something is restored.
"""
