"""What a user's code borrows from the whole process while it runs, safely beside other threads.

Each context manager here puts back what it found, once the last thread has left it.
"""

import logging
import os
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from .threads import changing, taking_turns

log = logging.getLogger("crowdopt")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds the global generators for the call, which has them to itself."""
    with taking_turns("random numbers", threading.get_ident()):
        python_state, numpy_state = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


class _Stdout:
    """Stands for standard output, and for standard error in the threads that are `diverted`."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.diverted: list[threading.Thread] = []
        self.older_threads: list[threading.Thread] = []

    def __getattr__(self, name: str) -> Any:
        thread = threading.current_thread()
        # A thread that began while the main one was diverted is taken to be working for it.
        is_helper = threading.main_thread() in self.diverted and thread not in self.older_threads
        return getattr(sys.stderr if is_helper or thread in self.diverted else self.stream, name)


# Kept, since `print` can crash if another thread frees the stream that it is writing to.
_stand_in_for = lru_cache(maxsize=16)(_Stdout)
# The stand-in of each call that is under way in `printing_to_stderr`.
_stand_ins: list[_Stdout] = []


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """As `redirect_stdout(sys.stderr)`, but the program's other threads print as before."""
    thread = threading.current_thread()
    with changing:
        if isinstance(sys.stdout, _Stdout):
            stdout = sys.stdout
        elif others := [one for one in _stand_ins if thread not in one.diverted]:
            # Another thread's call has swapped the stream for now, so it is not ours to put back.
            stdout = others[0]
        else:
            stdout = sys.stdout = _stand_in_for(sys.stdout)
        if thread is threading.main_thread() and thread not in stdout.diverted:
            stdout.older_threads = threading.enumerate()
        stdout.diverted.append(thread)
        _stand_ins.append(stdout)
    try:
        yield
    finally:
        with changing:
            stdout.diverted.remove(thread)
            _stand_ins.remove(stdout)
            if not stdout.diverted:
                sys.stdout = stdout.stream


@contextmanager
def without_pyomos_errors() -> Iterator[None]:
    """Pyomo logs an error in a rule at length before it raises it."""
    thread, pyomo_log = threading.get_ident(), logging.getLogger("pyomo.core")

    def lets_through(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR or threading.get_ident() != thread

    pyomo_log.addFilter(lets_through)
    try:
        yield
    finally:
        pyomo_log.removeFilter(lets_through)


_exit_at_once = os._exit
# The process and thread of each call that is under way in `surviving_exit`.
_guarded: list[tuple[int, int]] = []


def _exit(status: int) -> NoReturn:
    guarded = _guarded.copy()
    if (os.getpid(), threading.get_ident()) in guarded:
        raise SystemExit(f"it called os._exit({status})")
    # A forked child must end as usual. Another thread cannot hand its exit to the caller.
    if any(process == os.getpid() for process, _ in guarded):
        log.error("a method's thread called os._exit(%s)", status)
        status = status or 2
    _exit_at_once(status)


@contextmanager
def surviving_exit() -> Iterator[None]:
    """Makes `os._exit` raise, or a method could end a command with code 0 and no results."""
    with changing:
        _guarded.append(caller := (os.getpid(), threading.get_ident()))
        os._exit = _exit
    try:
        yield
    finally:
        with changing:
            _guarded.remove(caller)
            if not _guarded:
                os._exit = _exit_at_once
