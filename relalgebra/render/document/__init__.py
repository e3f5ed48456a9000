"""A model and its solution as a standalone LaTeX document.

Takes a model. `description` writes what it is, `solutions` its formulas and `numbers` its values,
and `writing` puts them together within about ten pages.
"""

from relalgebra.render.document.writing import document

__all__ = ["document"]
