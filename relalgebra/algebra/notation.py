"""Terms as text and LaTeX."""

from typing import Any

import sympy as sp


def latex_symbol(symbol: sp.Symbol) -> str:
    return symbol.name


def term_text(term: Any) -> str:
    return f"{term.algebra}.{type(term).__name__}({', '.join(map(str, term.args))})"


def term_latex(term: Any) -> str:
    return term_text(term)
