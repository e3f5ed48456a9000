"""The one line that says what is being computed, on a terminal or under a notebook's cell."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

_QUIET_SECONDS = 2.0
_TICK_SECONDS = 0.5


@dataclass
class _State:
    bar: Any = None  # tqdm's, while a line is on show
    written: float = 0.0  # when the work itself last said something
    job: tuple[str, float] | None = None  # its label and start
    clock: threading.Thread | None = None


_state, _lock = _State(), threading.RLock()


def is_watched() -> bool:
    """Whether a person sees standard error; a log file gets no status line."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def show(text: str) -> None:
    with _lock:
        _state.written = time.monotonic()
        _write(text)


def clear() -> None:
    with _lock:
        if _state.bar is not None:
            _state.bar.close()
        _state.bar = None


def _write(text: str) -> None:
    from tqdm import tqdm

    if _state.bar is None:
        # Left to itself, tqdm shows nothing on a terminal that reports no size.
        columns, rows = shutil.get_terminal_size()
        _state.bar = tqdm(
            desc=text, bar_format="{desc}", leave=False, ncols=columns - 1, nrows=rows
        )
    else:
        _state.bar.set_description_str(text)


@contextmanager
def timed(label: str) -> Iterator[None]:
    """Count the seconds of long work whenever it reports no progress of its own."""
    if _state.job is not None or not is_watched():
        yield
        return
    with _lock:
        _state.job = label, time.monotonic()
        if _state.clock is None or not _state.clock.is_alive():
            _state.clock = threading.Thread(target=_count, daemon=True)
            _state.clock.start()
    try:
        yield
    finally:
        with _lock:
            _state.job = None
            clear()


def _count() -> None:
    """One thread serves a run of quick calls, and ends with the last of them."""
    while True:
        time.sleep(_TICK_SECONDS)
        with _lock:
            if _state.job is None:
                _state.clock = None
                return
            (label, start), now = _state.job, time.monotonic()
            if now > max(start, _state.written) + _QUIET_SECONDS:
                _write(f"{label}: {now - start:.0f} s")
