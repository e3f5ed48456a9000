"""All that we know about OxiDD: its managers, its need for stack, and its dump format."""

from __future__ import annotations

import atexit
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress

MAX_VARIABLES = 30_000
_FEW_VARIABLES = 20  # so few need little stack and little time
_STACK_BYTES, _BYTES_PER_VARIABLE = 1 << 22, 1 << 11
_LARGEST_CACHE = 1 << 22
_WALKED_UP_TO = 200  # nodes
_WORKER_STACK = "OXIDD_STACK_SIZE"
_THREAD = "relalgebra diagrams"
_SECONDS_AT_EXIT, _SECONDS_AFTER_INTERRUPT = 10, 0.5
_process_settings = threading.Lock()

Manager: TypeAlias = Any  # OxiDD loads on first use, so its classes are not named
Function: TypeAlias = Any
Report: TypeAlias = Callable[[str], None]
Result = TypeVar("Result")


class _Abandoned(Exception):
    """Nobody waits for the work any more."""


def guarded(label: str, variables: int, work: Callable[[Report], Result]) -> Result:
    """Run `work`, which uses OxiDD, on a stack that is deep enough for so many variables.

    OxiDD recurses once for each variable, and an overflow would end the process. Meanwhile the
    caller's thread shows what `work` reports and answers Ctrl-C; `work` ends at its next report.
    """
    with Progress(label) as progress:
        if variables <= _FEW_VARIABLES:
            return work(progress.show)
        outcome: Future[Result] = Future()
        latest, abandoned = "", False

        def report(text: str) -> None:
            nonlocal latest
            if abandoned:
                raise _Abandoned
            latest = text

        def run() -> None:
            try:
                outcome.set_result(work(report))
            except BaseException as error:  # a panic in Rust is no Exception
                outcome.set_exception(error)

        try:
            with _process_settings:
                pages = (_STACK_BYTES + _BYTES_PER_VARIABLE * variables) >> 16
                usual = threading.stack_size(pages << 16)
                try:
                    threading.Thread(target=run, name=_THREAD, daemon=True).start()
                finally:
                    threading.stack_size(usual)
            while not wait([outcome], timeout=0.05).done:
                progress.show(latest)
        finally:
            abandoned = True
        return outcome.result()


@atexit.register
def _let_work_end() -> None:
    """A thread that comes back from OxiDD while Python shuts down would crash the process.

    After Ctrl-C nobody wants to wait, and the process is ending abnormally either way.
    """
    interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    for thread in threading.enumerate():
        if thread.name == _THREAD:
            thread.join(_SECONDS_AFTER_INTERRUPT if interrupted else _SECONDS_AT_EXIT)


def new_manager(capacity: int, kind: str = "BDD") -> Manager:
    """A single-threaded "BDD" or "ZBDD" manager for up to `capacity` nodes.

    Nodes take memory as they are made, but the cache of results is set up at once. It must not be
    much smaller than the diagrams, or one operation takes exponential time and cannot be stopped.
    """
    make = getattr(import_module(f"oxidd.{kind.lower()}"), f"{kind}Manager")
    # Its idle worker would reserve 1 GiB of stack, and a few of those exhaust a memory limit.
    with _process_settings:
        chosen = _WORKER_STACK in os.environ
        os.environ.setdefault(_WORKER_STACK, str(1 << 24))
        try:
            return make(capacity, min(capacity >> 2, _LARGEST_CACHE), 1)
        finally:
            if not chosen:
                os.environ.pop(_WORKER_STACK, None)


def node_table(root: Function, zero: Function, one: Function) -> tuple[Array, int]:
    """A row (variable, low, high) for each node, children first, and the row of the root.

    Rows 0 and 1 are the terminals `zero` and `one`, whose variable is -1.
    """
    made = root.manager.approx_num_inner_nodes()  # counting a large diagram takes long
    if root not in (zero, one) and (made > 1 << 16 or root.node_count() > _WALKED_UP_TO):
        with suppress(OSError):  # no folder to write to, or a full one
            return _dumped(root)
    return _walked(root, zero, one)


def _walked(root: Function, zero: Function, one: Function) -> tuple[Array, int]:
    number = {zero: 0, one: 1}
    rows = [(-1, 0, 0), (-1, 1, 1)]
    pending = [root]
    while pending:
        node = pending.pop()
        if node not in number:
            high, low = node.cofactors()
            if high in number and low in number:
                number[node] = len(number)
                rows.append((node.node_level(), number[low], number[high]))
            else:
                pending += [node, high, low]
    return np.array(rows, np.int32), number[root]


def _dumped(root: Function) -> tuple[Array, int]:
    """Several times faster than walking. A line of the dump is: number, variable, high, low."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "diagram")
        root.manager.export_dddmp(path, [root], ascii=True)
        with open(path, encoding="ascii") as file:
            header = dict(line.partition(" ")[::2] for line in iter(file.readline, ".nodes\n"))
            zero_first = file.readline().split()[1] in ("F", "E")
        skipped = len(header) + 3
        table = np.loadtxt(path, np.int32, ".", " ", skiprows=skipped, usecols=(1, 3, 2), ndmin=2)
    table[:, 0] = np.array(header[".ids"].split(), int)[table[:, 0]]
    children = table[:, 1:] - 1
    table[:, 1:] = children if zero_first else np.where(children < 2, 1 - children, children)
    terminals = np.array([(-1, 0, 0), (-1, 1, 1)], np.int32)
    return np.concatenate([terminals, table]), int(header[".rootids"]) - 1
