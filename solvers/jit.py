"""Compiles hot loops with Numba, once, into a cache."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .clock import Clock
from .method import log

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def kernel(function: F) -> F:
    """A compiled function that releases the interpreter's lock."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the home folder can hold a cache.
        return cast(F, numba.njit(**options)(function))


def helper(function: F) -> F:
    """A function that only kernels call. Without an entry from Python it compiles faster."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def until_stopped(clock: Clock, work: Callable[[np.ndarray], T]) -> T:
    """Calls `work(stop)`, and sets `stop[0]` when the clock runs out."""
    stop = np.zeros(1, dtype=np.int64)
    return clock.supervise(lambda: work(stop), lambda: stop.fill(1))


class _CompilationNotice(event.Listener):
    """Says once what the user is waiting for."""

    def __init__(self) -> None:
        self._said = threading.Event()

    def on_start(self, event: Any) -> None:
        ours = event.data["dispatcher"].py_func.__module__.startswith("crowdopt.")
        if ours and not self._said.is_set():
            self._said.set()
            log.info("compiling the solvers' inner loops; this happens once", extra={"keep": True})

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
