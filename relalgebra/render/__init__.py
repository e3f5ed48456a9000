"""Formulas, documents, diagrams and plots for people to read."""
