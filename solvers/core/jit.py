"""Compiles hot loops with Numba, once, into a cache."""

import hashlib
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ...models.common.import_paths import importing_numba
from .clock import Clock
from .method import log

with importing_numba():
    import numba
    from numba.core import event
    from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Indexing a kernel's array gives a plain number, which NumPy's own annotations cannot say.
Array: TypeAlias = Any
# A kernel is compiled once for each type of integer that it is given, so callers agree on one.
as_index: Any = np.int64

_may_compile = ContextVar("may_compile", default=True)
_cached_kernels: set[object] = set()
_modules_with_compiled_code: set[str] = set()


class NotCached(Exception):
    """A kernel is missing from the cache."""


@contextmanager
def only_from_cache() -> Iterator[None]:
    """A kernel that would have to be compiled, and could be cached, raises `NotCached` instead."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def kernel(function: F, **options: Any) -> F:
    """A compiled function for Python to call. It releases the interpreter's lock."""
    try:
        # Numba names a cache after its function, and fails on one that names a class which has
        # moved. Under a new name for every change, no such cache is ever opened.
        function.__qualname__ += f"_{_source_digest(function.__module__)}"
        compiled = _compiled(function, numba.njit, nogil=True, cache=True, **options)
    except (OSError, RuntimeError):  # No source, or no folder that can hold a cache.
        return _compiled(function, numba.njit, nogil=True, **options)
    _cached_kernels.add(compiled)
    return compiled


def helper(function: F, **options: Any) -> F:
    """A function that only kernels call. Without an entry from Python it compiles faster."""
    return _compiled(function, register_jitable, **options)


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return kernel(function, **_without_reference_counts())


def lean_helper(function: F) -> F:
    """A helper that allocates nothing."""
    return helper(function, **_without_reference_counts())


def inlined(function: F) -> F:
    """A helper so small and so often called that passing its arguments would be the main cost."""
    return _compiled(function, numba.njit, inline="always")


def _compiled(function: F, decorator: Any, **options: Any) -> F:
    _modules_with_compiled_code.add(function.__module__)
    return decorator(error_model="numpy", **options)(function)


@cache
def _without_reference_counts() -> dict[str, Any]:
    """The one undocumented option that we use. Without it, the kernels are right but slower."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


@cache
def _source_digest(module: str) -> str:
    """Of the release, this file, the module, and where its compiled code and tuples come from."""
    reached = [module, __name__]
    for name in reached:
        for value in [*vars(sys.modules[name]).values()]:
            home = getattr(value, "__module__", None)
            is_tuple = isinstance(value, type) and issubclass(value, tuple)
            if (is_tuple or home in _modules_with_compiled_code) and home not in reached:
                reached.append(value.__module__)
    texts = [name + inspect.getsource(sys.modules[name]) for name in sorted(reached)]
    return hashlib.sha256("".join([version("crowdopt"), *texts]).encode()).hexdigest()[:8]


def until_stopped(clock: Clock, work: Callable[[np.ndarray], T]) -> T:
    """Calls `work(stop)`, and sets `stop[0]` when the clock runs out."""
    stop = np.zeros(1, dtype=np.int64)
    return clock.supervise(lambda: work(stop), lambda: stop.fill(1))


class _CompilationNotice(event.Listener):
    """Says once what the user is waiting for, or ends the wait in `only_from_cache`."""

    def __init__(self) -> None:
        self._said = threading.Event()

    def on_start(self, event: Any) -> None:
        function = event.data["dispatcher"]
        if function in _cached_kernels and not _may_compile.get():
            raise NotCached
        if function.__module__.startswith("crowdopt.") and not self._said.is_set():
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
        self._depth = max(self._depth - 1, 0)  # After `NotCached`, an end comes with no start.
        self._tell(self._depth > 0)


def tell_of_compiling(tell: Callable[[bool], None]) -> None:
    """For a watchdog, which must not take a compilation for a hang."""
    event.register("numba:compile", _CompilationSignal(tell))


event.register("numba:compile", _CompilationNotice())
