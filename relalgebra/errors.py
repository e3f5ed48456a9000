"""Errors and warnings. A message names the cause and a remedy."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

from relalgebra.stored import call, stored_name

_PACKAGE = os.path.dirname(__file__) + os.sep
_RECORDS: ContextVar[tuple[list[str], ...]] = ContextVar("records of warnings", default=())
_IS_QUIET = ContextVar("is_quiet", default=False)


class RelalgebraError(Exception):
    """Base of every error raised for a bad model, file or limit.

    Examples
    --------
    >>> try:
    ...     ra.Model(A).numeric().mttf()
    ... except ra.RelalgebraError as error:
    ...     print(error)
    no law is given for A; ...
    """

    def __reduce__(self) -> tuple[object, ...]:
        return call, (stored_name(type(self)), *self.args), vars(self)


class ModelError(RelalgebraError, ValueError):
    """A term, law or argument that makes no sense, or a question it cannot answer."""


class LimitError(RelalgebraError):
    """Work that would pass a stated limit of size, time or accuracy."""


class RelalgebraWarning(UserWarning):
    """The answer rests on a reading of the model that its author may not have meant.

    Examples
    --------
    For a safety case, make every such warning an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ra.RelalgebraWarning)
    ...     model = ra.Model(dft.Pand(A, B), dependencies=dft.Fdep(C, A, B))
    Traceback (most recent call last):
    relalgebra.errors.RelalgebraWarning: a tie: ...
    """


class Advice(UserWarning):
    """A better way to ask. The answer is not in doubt, so this is no `RelalgebraWarning`."""


def warn(message: str) -> None:
    """Issue a `RelalgebraWarning` that points at the caller's own code."""
    if _IS_QUIET.get():
        return
    for record in _RECORDS.get():
        record.append(message)
    _issue(message, RelalgebraWarning)


def advise(message: str) -> None:
    _issue(message, Advice)


def _issue(message: str, category: type[Warning]) -> None:
    level, frame = 1, currentframe()
    while frame and (frame.f_code.co_filename.startswith(_PACKAGE) or _is_wrapper(frame.f_globals)):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Also keep the messages of this thread's warnings, whatever the filters hide."""
    record: list[str] = []
    token = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Leave out this thread's warnings. The filters of `warnings` would hide those of others."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


def _is_wrapper(scope: dict[str, object]) -> bool:
    return scope.get("__name__") in ("functools", "contextlib")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A suffix for a message about an unknown name; empty when nothing is close.

    >>> did_you_mean("Pmup", ["Pump", "Valve"])
    "; did you mean 'Pump'?"
    """
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""
