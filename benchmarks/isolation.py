"""Running one call in a process of its own, so that a hang or a crash costs only that call."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from typing import Any


class NoAnswer(Exception):
    """The call ran out of time, crashed or raised."""


def _serve(pipe: Any, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    silence = os.open(os.devnull, os.O_WRONLY)  # Storm logs from C++
    os.dup2(silence, 1)
    os.dup2(silence, 2)
    try:
        pipe.send((True, function(*arguments)))
    except Exception as error:
        pipe.send((False, f"{type(error).__name__}: {error}"))


def isolated(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(theirs, function, arguments))
    sys.stdout.flush()
    process.start()
    theirs.close()
    try:
        if not ours.poll(seconds):
            raise NoAnswer(f"not done in {seconds:g} s")
        returned, result = ours.recv()
    except EOFError:
        raise NoAnswer("the process crashed") from None
    finally:
        process.kill()
        process.join()
        ours.close()
    if not returned:
        raise NoAnswer(result)
    return result
