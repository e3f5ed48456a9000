"""From a flat graph and its laws to formulas and numbers."""
