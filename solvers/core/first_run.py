"""Lets a command start solving at once, while another process compiles the method's kernels."""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...models.common.lazy import loaded
from ...models.core.instance import Instance
from .clock import Background, Clock, OutOfTime
from .method import Answer, Method, Run, log
from .verdict import Best

# The environment variable that, set to "wait", has the kernels compiled before any solving.
_SETTING = "CROWDOPT_COMPILE"
# Where cores are few, the solver that the user is waiting for goes first.
_NICENESS = 5
_COMPILE = (
    f"import os, sys; os.nice({_NICENESS}); "
    "from crowdopt.models.common.lazy import loaded; loaded(sys.argv[1])"
)
_POLL_SECONDS = 0.2


def without_waiting(method: Method) -> Method:
    """The method itself if its kernels are cached, or else one that begins with its stand-in."""
    if not method.stand_in or os.environ.get(_SETTING) == "wait" or os.name != "posix":
        return method
    from .jit import NotCached, only_from_cache

    try:
        with only_from_cache():
            method.load()
    except NotCached:
        lock = lock_file()
        if isinstance(method.solver, str) and _start_compiling(method.solver, lock):
            log.info("compiling the solvers' inner loops in the background", extra={"keep": True})
            return replace(method, solver=partial(_solve_meanwhile, method, lock))
    return method


def lock_file() -> Path:
    """One for each cache, which belongs to a user, an install and a setting of Numba's."""
    cache = repr((os.getuid(), __file__, sys.version, os.environ.get("NUMBA_CACHE_DIR")))
    name = f"crowdopt-compiling-{hashlib.sha256(cache.encode()).hexdigest()[:16]}.lock"
    return Path(tempfile.gettempdir(), name)


def _start_compiling(target: str, lock: Path) -> bool:
    """Whether a process is compiling now. It holds the lock until it ends, however that is."""
    import fcntl

    try:
        with lock.open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            subprocess.Popen(
                [sys.executable, "-P", "-c", _COMPILE, target],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[file.fileno()],
                start_new_session=True,
            )
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return True


def _is_held(lock: Path) -> bool:
    import fcntl

    try:
        with lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _solve_meanwhile(method: Method, lock: Path, instance: Instance, run: Run) -> Answer:
    """The stand-in until the kernels are ready, and then the method, from what was found."""
    first, best = _stand_in_while_locked(method, lock, instance, run), Best(instance)
    best.offer(run.start)
    best.take(first)
    if first.infeasible:
        return first
    if best.proved or run.clock.expired:
        return best.answer(first.route)
    try:
        second = method.load()(instance, replace(run, start=best.decisions))
    except OutOfTime:
        return best.answer(first.route)
    best.take(second)
    return second if second.infeasible else best.answer(second.route)


def _stand_in_while_locked(method: Method, lock: Path, instance: Instance, run: Run) -> Answer:
    clock = run.clock.within()
    Background(partial(_stop_once_free, clock, lock))
    try:
        return loaded(method.stand_in)(instance, replace(run, clock=clock))
    except OutOfTime:
        return Answer()
    finally:
        clock.stop()


def _stop_once_free(clock: Clock, lock: Path) -> None:
    while not clock.expired and _is_held(lock):
        time.sleep(_POLL_SECONDS)
    clock.stop()
