"""Letting threads take turns.

A model keeps each stage of its solution for the next question, so it serves one thread at a time.
Other models go on meanwhile. Only what belongs to the whole process, such as the filters of
warnings, has one lock for all.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from inspect import isfunction
from threading import RLock
from typing import Any, TypeVar

from relalgebra._utils.status_line import timed

T = TypeVar("T")


class Turns:
    """A lock that a thread may take again, and that is free in a forked process."""

    def __init__(self) -> None:
        self._locks: dict[int, Any] = {}

    def _lock(self) -> Any:
        # A forked process lacks the thread that would release its parent's lock.
        return self._locks.get(os.getpid()) or self._locks.setdefault(os.getpid(), RLock())

    def __enter__(self) -> None:
        self._lock().acquire()

    def __exit__(self, *error: object) -> None:
        self._lock().release()

    def __reduce__(self) -> tuple[Any, ...]:
        return Turns, ()


_PROCESS = Turns()


@contextmanager
def exclusive() -> Iterator[None]:
    """Run a short block that changes what all threads share."""
    with _PROCESS:
        yield


def one_thread_at_a_time(cls: type[T]) -> type[T]:
    """Make public methods take the `turns` of the object's system, but those `in_any_thread`."""
    for name, method in list(vars(cls).items()):
        if isfunction(method) and name[0] != "_" and not hasattr(method, "_shares_no_state"):
            setattr(cls, name, _in_turn(timed(name)(method)))
    return cls


def _in_turn(method: Callable[..., T]) -> Callable[..., T]:
    @wraps(method)
    def taking_turns(self: Any, *args: Any, **options: Any) -> T:
        with self._system.turns:
            return method(self, *args, **options)

    return taking_turns


def in_any_thread(method: T) -> T:
    """Mark a method that keeps nothing in the model, and may wait long for other threads."""
    vars(method)["_shares_no_state"] = True
    return method
