"""Compiles hot loops with Numba, once, into a cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from ...models.common.import_paths import importing_libraries
from .clock import Clock
from .method import log

with importing_libraries():
    import numba
    from numba.core import caching, event

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Indexing a kernel's array gives a plain number, which NumPy's own annotations cannot say.
Array: TypeAlias = Any
# A kernel is compiled once for each type of integer that it is given, so callers agree on one.
as_index: Any = np.int64

_SHARED: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """A kernel is missing from the cache in `folder`."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder = folder


@contextmanager
def only_from_cache() -> Iterator[None]:
    """A kernel that would have to be compiled, and could be cached, raises `NotCached` instead."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


class _Cache(caching.FunctionCache):
    """An earlier release's cache can name classes that have moved; Numba would fail on it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except (ImportError, AttributeError):
            found = self.flush()
        if found is None and not _may_compile.get():
            # One folder for all kernels, whichever of them is missing.
            raise NotCached(Path(_Cache(kernel).cache_path))
        return found


def kernel(function: F, **options: Any) -> F:
    """A compiled function for Python to call. It releases the interpreter's lock."""
    options |= _SHARED | {"nogil": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the install nor the home folder can hold a cache.
        compiled._cache = _Cache(function)
    return compiled


def helper(function: F, **options: Any) -> F:
    """A function that only kernels call. Without an entry from Python it compiles faster."""
    options |= _SHARED | {"no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return kernel(function, _nrt=False)


def lean_helper(function: F) -> F:
    """A helper that allocates nothing."""
    return helper(function, _nrt=False)


def inlined(function: F) -> F:
    """A helper so small and so often called that passing its arguments would be the main cost."""
    return helper(function, inline="always")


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
            log.info("compiling")

    def on_end(self, event: Any) -> None:
        pass


class _CompilationSignal(event.Listener):
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0

    def on_start(self, event: Any) -> None:
        self._depth += 1
        self._tell(True)

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        self._tell(self._depth > 0)


def tell_of_compiling(tell: Callable[[bool], None]) -> None:
    """For a watchdog, which must not take a compilation for a hang."""
    event.register("numba:compile", _CompilationSignal(tell))


event.register("numba:compile", _CompilationNotice())
