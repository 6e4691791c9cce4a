"""Runs the judge in the pool, so that all cores work and a call that hangs can be ended."""

import importlib
import io
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, cached_property, lru_cache, partial
from types import ModuleType
from typing import Any, Self

import cloudpickle

from ...models.common.errors import InputError
from ...models.common.import_paths import importing_from, is_installed, users_folders
from ...models.common.interpreter import surviving_exit
from ...models.common.user_code import folder_of, load_module
from ...solvers.core.method import log
from ..candidates.candidate import Candidate
from ..pool import Job, JobError, Pool, WorkerLost, pause_watch, unwatch, watch
from .judge import Judge, Trial

# A process's first call may have to load something, and gets this much more time.
_FIRST_CALL_SHARE, _FIRST_CALL_SECONDS = 1.5, 1.0
# Starting a worker takes longer than many a search, so the next search may take them over.
_SECONDS_KEPT = 30


class Workers:
    """Runs `function(judge, *arguments)`: in `count` processes, or here if it cannot be sent."""

    def __init__(self, judge: Judge, count: int) -> None:
        self._judge, self._count = judge, count
        self._pool: Pool | None = None
        self.seconds_starting = 0.0

    def __enter__(self) -> Self:
        try:
            setup = partial(_set_up, _Parcel(self._judge))
        except Exception as error:
            self._do_without_pool(repr(error))
        else:
            self._pool = _spare.take()
            self._pool.processes = self._count
            self._pool.renew(setup)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._pool and error:
            self._pool.close()
        elif self._pool:
            _spare.keep(self._pool)

    def start(self, count: int | None = None, interruptible: bool = False) -> None:
        """Waits until `count` workers, or all, are ready. The wait adds to `seconds_starting`."""
        if not (pool := self._pool):
            return
        began = time.monotonic()
        try:
            many = range(count or self._count)
            for job in [
                pool.submit(os.getpid, threads=1, interruptible=interruptible) for _ in many
            ]:
                pool.first_done(job).result()
        except JobError as error:
            self._do_without_pool(str(error))
        except WorkerLost as lost:
            raise InputError(f"a worker of the search could not start: {lost}") from None
        self.seconds_starting += time.monotonic() - began

    def _do_without_pool(self, cause: str) -> None:
        if self._pool:
            self._pool.close()
        self._pool = None
        log.warning(
            "%s or its problem cannot be sent to another process (%s), so the search uses one "
            "core and cannot stop a hang; to avoid that, give them as 'file.py:name'",
            self._judge.method.name,
            cause,
            extra={"keep": True},
        )

    def submit(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        patience: float,
        interruptible: bool = False,
    ) -> Job:
        """Each call of the method may take `patience` seconds. See also `Pool.submit`."""
        if not self._pool:
            return Job(b"", done=True, value=function(self._judge, *arguments))
        return self._pool.submit(
            _run, function, arguments, patience, threads=1, interruptible=interruptible
        )

    def first_done(self, *jobs: Job) -> Job:
        return self._pool.first_done(*jobs) if self._pool else jobs[0]

    def result(self, job: Job) -> Any:
        """What the job returned, or a failed `Trial` if the method hung or ended its process."""
        try:
            return self.first_done(job).result()
        except WorkerLost as lost:
            if lost.note is None:
                cause = "a process of the search died outside the method; memory may be short"
                raise InputError(cause) from None
            candidate, patience = lost.note
            cause = f"did not return within {patience:g} s" if lost.hung else "ended its process"
            message = f"{self._judge.method.name} {cause}"
            return Trial(candidate, "hang" if lost.hung else "crash", math.nan, message=message)

    def cancel(self) -> None:
        if self._pool:
            self._pool.cancel()


class _SparePool:
    """Holds the latest search's pool for a while."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # By the process that owns it, since a child that the user forks sees this too.
        self._kept: dict[int, tuple[Pool, threading.Timer]] = {}

    def take(self) -> Pool:
        with self._lock:
            if not (kept := self._kept.pop(os.getpid(), None)):
                return Pool(1)
        pool, timer = kept
        timer.cancel()
        return pool

    def keep(self, pool: Pool) -> None:
        timer = threading.Timer(_SECONDS_KEPT, lambda: self.take().close())
        timer.daemon = True
        with self._lock:
            is_kept = self._kept.setdefault(os.getpid(), (pool, timer))[0] is pool
        if is_kept:
            timer.start()
        else:
            pool.close()


_spare = _SparePool()


class _Parcel:
    """A judge with the user's code as it is now, wherever that was defined, and its surroundings.

    Code from a `file.py` is loaded from there again. All other code of the user's is sent by value,
    with the globals that it uses: a notebook has no file, and a script may have changed them.
    """

    _packing = threading.Lock()

    def __init__(self, judge: Judge) -> None:
        modules = _users_modules()
        self._files = {name: str(m.__file__) for name, m in modules.items() if folder_of(m)}
        self._surroundings = os.getcwd(), list(sys.path), dict(os.environ)
        self._folders = users_folders()
        with self._packing:
            names = modules.keys() - self._files - cloudpickle.list_registry_pickle_by_value()
            by_value = [modules[name] for name in names]
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            try:
                _Packer(packed := io.BytesIO(), modules.keys() - self._files).dump(judge)
            finally:
                for module in by_value:
                    cloudpickle.unregister_pickle_by_value(module)
        self._packed = packed.getvalue()

    def open(self) -> Judge:
        """In a worker, which then forgets the user's modules of an earlier search."""
        folder, sys.path[:], variables = self._surroundings
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variables)
        for name in _users_modules():
            del sys.modules[name]
        importlib.invalidate_caches()
        with ExitStack() as entered:
            # Code that was sent by value may still import its neighbours.
            for folder in self._folders:
                entered.enter_context(importing_from(folder))
            return _Unpacker(self._packed, self._files).load()


def _users_modules() -> dict[str, ModuleType]:
    found = {}
    for name, module in sys.modules.copy().items():
        # Not `getattr`, which makes a library's lazy module import itself.
        about = vars(module) if type(module) is ModuleType else {}
        file = str(about.get("__file__"))
        if name.partition(".")[0] in ("crowdopt", "__main__") or about.get("__name__") != name:
            continue
        if file.endswith(".py") and not is_installed(file):
            found[name] = module
    return found


class _Packer(cloudpickle.Pickler):
    """Adds what cloudpickle cannot send: caches, and modules that import each other."""

    def __init__(self, file: io.BytesIO, by_value: set[str]) -> None:
        super().__init__(file)
        self._by_value = {*by_value, "__main__"}

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) is ModuleType and obj.__name__ in self._by_value:
            machinery = ("__builtins__", "__loader__", "__spec__")
            contents = {name: value for name, value in vars(obj).items() if name not in machinery}
            return ModuleType, (obj.__name__,), contents
        if isinstance(obj, _CACHED_FUNCTION) and obj.__module__ in self._by_value:
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if isinstance(obj, cached_property):
            return cached_property, (obj.func,), {"attrname": obj.attrname}
        return super().reducer_override(obj)


_CACHED_FUNCTION: Any = type(cache(len))


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**settings)(function)


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, files: dict[str, str]) -> None:
        super().__init__(io.BytesIO(packed))
        self._files = files

    def find_class(self, module: str, name: str, /) -> Any:
        if module in self._files:
            module = load_module(self._files[module]).__name__
        return super().find_class(module, name)


# The rest runs in the workers.

_judge: Any = None
_is_first_call = True


def _set_up(parcel: _Parcel) -> None:
    global _judge, _is_first_call
    _never_time_compiling()
    _judge, _is_first_call = parcel.open(), True
    _judge.warm_up()


@cache
def _never_time_compiling() -> None:
    from ...solvers.core.jit import tell_of_compiling

    tell_of_compiling(pause_watch)


def _run(function: Callable[..., Any], arguments: tuple[Any, ...], patience: float) -> Any:
    def on_call(candidate: Candidate | None) -> None:
        global _is_first_call
        if candidate is None:
            return unwatch()
        more = max(_FIRST_CALL_SHARE * patience, _FIRST_CALL_SECONDS) if _is_first_call else 0
        _is_first_call = False
        return watch(patience + more, (candidate, patience))

    _judge.on_call = on_call
    with surviving_exit():
        return function(_judge, *arguments)
