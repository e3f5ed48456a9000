"""Letters and signs beyond ASCII, for pdfLaTeX with no further package.

MathJax and LuaLaTeX show any letter inside `\\text`, so names are first written that way. The fonts
that pdfLaTeX starts with hold only some Latin letters, and `for_pdflatex` builds the others.
"""

from __future__ import annotations

import re
import unicodedata

# Commands that both LaTeX and MathJax know.
SIGNS = {
    "°": r"{}^{\circ}",
    "℃": r"{}^{\circ}C",
    "℉": r"{}^{\circ}F",
    "′": r"{}^{\prime}",
    "″": r"{}^{\prime\prime}",
    "µ": r"\mu",
    "ς": r"\varsigma",
    "ϑ": r"\vartheta",
    "ϕ": r"\phi",
    "ℓ": r"\ell",
    "ħ": r"\hbar",
    "ɛ": r"\varepsilon",
    "∆": r"\Delta",
    "±": r"\pm",
    "∓": r"\mp",
    "≥": r"\geq",
    "≤": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "×": r"\times",
    "÷": r"\div",
    "·": r"\cdot",
    "−": "-",
    "→": r"\rightarrow",
    "←": r"\leftarrow",
    "↔": r"\leftrightarrow",
    "↑": r"\uparrow",
    "↓": r"\downarrow",
    "∞": r"\infty",
    "√": r"\surd",
    "¬": r"\neg",
    "∧": r"\wedge",
    "∨": r"\vee",
    "∅": r"\emptyset",
    "•": r"\bullet",
    "…": r"\ldots",
    "½": r"\frac{1}{2}",
    "¼": r"\frac{1}{4}",
    "¾": r"\frac{3}{4}",
    **{
        mark: f"{{}}^{{{plain}}}"
        for mark, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)
    },
    **{mark: f"{{}}_{{{digit}}}" for digit, mark in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),  # Greek that looks Latin
}

_IN_PLAIN_FONTS = "ßæÆœŒøØłŁıȷ–—‘’“”¡¿§¶£€©®™‰"
_IN_T1_FONTS = "ðÐþÞđĐŋŊ«»‹›„‚"
_TEXT_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0304": "=",
    "\u0306": "u",
    "\u0307": ".",
    "\u0308": '"',
    "\u030a": "r",
    "\u030b": "H",
    "\u030c": "v",
    "\u0323": "d",
    "\u0326": "textcommabelow",
    "\u0327": "c",
    "\u0328": "k",
    "\u0331": "b",
}
# Accents of math mode, which unlike those of text can be stacked.
_MATH_ACCENTS = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0306": "breve",
    "\u0307": "dot",
    "\u0308": "ddot",
    "\u030a": "mathring",
    "\u030c": "check",
}
_OTHER_MARKS = {
    "\u0309": r"\overset{\smash{\lower.2ex\hbox{\tiny ?}}}{%s}",
    "\u030f": r"\grave{\grave{%s}}",
    "\u0311": r"\overset{\scriptscriptstyle\smallfrown}{%s}",
    "\u031b": r"{%s\kern-.1em\text{'}}",
    "\u0324": r"\underset{\scriptscriptstyle\cdot\cdot}{%s}",
    "\u0325": r"\underset{\scriptscriptstyle\circ}{%s}",
    "\u032d": r"\underset{\scriptscriptstyle\wedge}{%s}",
    "\u032e": r"\underset{\scriptscriptstyle\smallsmile}{%s}",
    "\u0330": r"\underset{\scriptscriptstyle\sim}{%s}",
}
_TURNED = {"ə": "e", "ǝ": "e", "Ə": "e", "Ǝ": "E", "ɔ": "c", "Ɔ": "C"}
_T1 = r"\fontencoding{T1}\selectfont "
_LETTER = re.compile(r"\\text\{([^\0-\x7f])\}")
_MODIFIED = re.compile(r"LATIN (SMALL|CAPITAL) LETTER ([A-Z]) WITH (STROKE|BAR|HOOK)")


def for_pdflatex(latex: str, *, any_script: bool = False) -> str:
    r"""The LaTeX with commands for the Latin letters that pdfLaTeX cannot read.

    Other scripts are left to the user's fonts; with `any_script` they show as code points.

    >>> print(for_pdflatex(r"\text{é}\text{ệ}"))
    \text{é}\hat{\text{\d{e}}}
    """

    def replaced(match: re.Match[str]) -> str:
        letter = match[1]
        if _is_known(letter):
            return match[0]
        if built := _built(letter):
            return built
        is_latin = "LATIN" in unicodedata.name(letter, "") or unicodedata.combining(letter)
        return _code_point(letter) if is_latin or any_script else match[0]

    return latex if latex.isascii() else _LETTER.sub(replaced, latex)


def _is_known(letter: str) -> bool:
    """Whether LaTeX reads the letter from a UTF-8 file as it is."""
    base, *marks = list(unicodedata.normalize("NFD", letter))
    accented = base.isascii() and len(marks) == 1 and marks[0] in _MATH_ACCENTS
    return letter in _IN_PLAIN_FONTS or (accented and letter <= "\u017f")


def _built(letter: str) -> str:
    """The letter from its base and its marks; empty if one of these is not to be had."""
    if letter in _IN_T1_FONTS:
        return rf"\text{{{_T1}{letter}}}"
    if letter in _TURNED:
        turned = rf"\rotatebox[origin=c]{{180}}{{{_TURNED[letter]}}}"
        return rf"\ifdefined\rotatebox\text{{{turned}}}\else{_code_point(letter)}\fi{{}}"
    if modified := _MODIFIED.fullmatch(unicodedata.name(letter, "")):
        base = modified[2].lower() if modified[1] == "SMALL" else modified[2]
        if modified[3] == "HOOK":
            return rf"\text{{{base}\kern-.1em'}}"
        return rf"\text{{\rlap{{\raise.25ex\hbox{{-}}}}{base}}}"
    parts = unicodedata.normalize("NFKD", letter).replace("·", ".")
    marks = [part for part in parts if unicodedata.combining(part)]
    base = "".join(part for part in parts if part not in marks)
    if not base[:1].isalpha() or not (base.isascii() or base in _IN_PLAIN_FONTS):
        return ""
    return _accented(base, marks)


def _accented(base: str, marks: list[str]) -> str:
    """`base`, whose last letter bears the marks."""
    before, letter = base[:-1], base[-1]
    if letter in "ij" and any(mark in _MATH_ACCENTS for mark in marks):
        letter = rf"\{letter}"  # without its dot
    if marks and marks[0] in _TEXT_ACCENTS:
        accent, marks = _TEXT_ACCENTS[marks[0]], marks[1:]
        letter = _T1 * (accent == "k") + rf"\{accent}{{{letter}}}"
    built = rf"\text{{{before}{letter}}}"
    for mark in marks:
        if mark in _MATH_ACCENTS:
            built = rf"\{_MATH_ACCENTS[mark]}{{{built}}}"
        elif mark in _OTHER_MARKS:
            built = _OTHER_MARKS[mark] % built
        elif mark == "\u0323":
            built = rf"\underset{{\cdot}}{{{built}}}"
        else:
            return ""
    return built


def _code_point(letter: str) -> str:
    """In two rows, so that it is no wider than two letters."""
    return (
        rf"{{\scriptscriptstyle[\substack{{\text{{\tiny U+}}\\\text{{\tiny {ord(letter):04X}}}}}]}}"
    )
