"""The one pool of worker processes, for sweeps, the worst-case search and the claims.

loky starts each worker as a new interpreter. So nothing is forked beside threads, and the user's
script is not run again. loky's executor is not used, because it breaks as a whole when one worker
dies, and here a job that hangs or crashes must cost only its own process.
"""

import atexit
import errno
import logging
import math
import mmap
import multiprocessing
import os
import pickle
import signal
import struct
import sys
import tempfile
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from multiprocessing.connection import wait
from typing import Any, NoReturn, Self, TypeVar

from ..models.common.errors import InputError

T = TypeVar("T")

_POLL_SECONDS = 0.02
# A job that is asked to stop gets this long, before its process is killed.
_GRACE_SECONDS = 0.5
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_RUN_OUT = (errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN)
_POSIX = os.name == "posix"


class JobError(RuntimeError):
    """A job raised something other than an `InputError`. The text is that exception's `repr`."""


class WorkerLost(InputError):
    """A job `hung` and was stopped, or its process died. `note` is what it last gave to `watch`."""

    def __init__(self, message: str, hung: bool = False, note: Any = None) -> None:
        super().__init__(message)
        self.hung, self.note = hung, note


@dataclass(eq=False)
class Job:
    """One call in a worker. `Pool.submit` describes the settings."""

    call: bytes
    threads: int | None = None
    interruptible: bool = False
    done: bool = False
    value: Any = None
    error: Exception | None = None

    def result(self) -> Any:
        """What the call returned. Raises its `InputError`, a `JobError` or `WorkerLost`."""
        if self.error:
            raise self.error
        return self.value


class Pool:
    """Runs up to `processes` jobs at a time. A pool serves one thread at a time.

    Every worker calls `setup` before its first job. Workers start when they are first needed, and
    end with the pool, with the programs that they have started.
    """

    def __init__(self, processes: int, setup: Callable[[], object] | None = None) -> None:
        self.processes = processes
        self._setup = setup and pickle.dumps((setup, ()))
        self._workers: list[_Worker] = []
        self._waiting: deque[Job] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._waiting.clear()
        while self._workers:
            self._workers.pop().kill()

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """`function(item)` for each item, in their order."""
        for job in [self.submit(function, item) for item in items]:
            yield self.first_done(job).result()

    def submit(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        threads: int | None = None,
        interruptible: bool = False,
    ) -> Job:
        """Queues `function(*arguments)`, which `pickle` must be able to send.

        Parameters
        ----------
        threads
            For BLAS and OpenMP. They read it once, so each number has its own workers.
        interruptible
            Whether a hang is first met with an exception, which saves starting a new process.
            That may leave a library in disorder, so the worker then runs only such jobs.
        """
        job = Job(pickle.dumps((function, arguments)), threads, interruptible)
        self._waiting.append(job)
        self._dispatch()
        return job

    def first_done(self, *jobs: Job) -> Job:
        """Waits for one of these jobs, and keeps all others going meanwhile."""
        while not (job := next((job for job in jobs if job.done), None)):
            self._collect()
            self._dispatch()
        return job

    def cancel(self) -> None:
        """Drops the jobs that wait. Those that run end at their next `watch`, or are stopped."""
        self._waiting.clear()
        for worker in self._busy:
            worker.board.cancelled = True
        deadline = time.monotonic() + _GRACE_SECONDS
        while self._busy and time.monotonic() < deadline:
            self._collect()
        for worker in self._busy:
            if worker.interrupt():
                worker.job = None
            else:
                self._discard(worker)

    def renew(self, setup: Callable[[], object]) -> None:
        """Gives an idle pool another `setup`. Its workers stay, and call that one next."""
        self._setup = pickle.dumps((setup, ()))
        for worker in list(self._workers):
            worker.is_set_up = False
            if worker.job or worker.was_interrupted or not worker.is_alive:
                self._discard(worker)

    @property
    def _busy(self) -> list["_Worker"]:
        return [worker for worker in self._workers if worker.job]

    def _dispatch(self) -> None:
        while self._waiting and len(self._busy) < self.processes:
            job = self._waiting.popleft()
            self._worker_for(job).begin(job, self._setup)

    def _worker_for(self, job: Job) -> "_Worker":
        for worker in [w for w in self._workers if not w.job and w.threads == job.threads]:
            if worker.is_alive and (job.interruptible or not worker.was_interrupted):
                return worker
            self._discard(worker)
        self._workers.append(worker := _Worker(job.threads))
        return worker

    def _collect(self) -> None:
        wait([worker.pipe for worker in self._busy], _POLL_SECONDS)
        for worker in self._busy:
            if not worker.collect():
                self._discard(worker)

    def _discard(self, worker: "_Worker") -> None:
        self._workers.remove(worker)
        worker.kill()


class _Board:
    """A file that a worker and its pool share, so that `watch` costs no message."""

    # The deadline, the seconds that were allowed, and whether the job is cancelled. Then the note.
    _TIMES = struct.Struct("dd")
    _SIZE = _TIMES.size + 1

    def __init__(self, path: str) -> None:
        self._file = open(path, "r+b", buffering=0)  # noqa: SIM115
        self._memory = mmap.mmap(self._file.fileno(), self._SIZE)

    @classmethod
    def create(cls) -> str:
        """The path of a new, blank one."""
        with tempfile.NamedTemporaryFile(prefix="crowdopt-", delete=False) as file:
            file.write(bytes(cls._SIZE))
        return file.name

    @property
    def times(self) -> tuple[float, float]:
        """The deadline, or 0 while nothing is watched, and the seconds that were allowed."""
        return self._TIMES.unpack_from(self._memory)

    @times.setter
    def times(self, times: tuple[float, float]) -> None:
        self._memory[: self._TIMES.size] = self._TIMES.pack(*times)

    @property
    def cancelled(self) -> bool:
        return bool(self._memory[-1])

    @cancelled.setter
    def cancelled(self, cancelled: bool) -> None:
        self._memory[-1] = cancelled

    def write_note(self, note: Any) -> None:
        self._file.seek(self._SIZE)
        self._file.write(pickle.dumps(note))

    def read_note(self) -> Any:
        """None unless the job is being watched."""
        self._file.seek(self._SIZE)
        return pickle.loads(self._file.read()) if self.times[0] else None

    def close(self) -> None:
        self._memory.close()
        self._file.close()


class _Worker:
    """The pool's end of one process."""

    def __init__(self, threads: int | None) -> None:
        from loky.backend import get_context

        self.threads = threads
        self.job: Job | None = None
        self.is_set_up = self.was_interrupted = False
        self._path = _Board.create()
        self.board = _Board(self._path)
        self.pipe, far_pipe = multiprocessing.Pipe()
        far_lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        # With one hash seed, a method that walks through a set does the same in every worker.
        environment = {"PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0")}
        environment |= dict.fromkeys(_THREAD_POOLS, str(threads)) if threads else {}
        arguments = far_pipe, far_lifeline, self._path, os.environ.get("PYTHONSAFEPATH")
        context: Any = get_context("loky")
        self._process = context.Process(target=_serve, args=arguments, env=environment, daemon=True)
        with far_pipe, far_lifeline, _starting_a_process():
            self._process.start()
            _living.add(self)

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def begin(self, job: Job, setup: bytes | None) -> None:
        self.job, self.board.cancelled, self.board.times = job, False, (0, 0)
        with suppress(OSError):  # `collect` will find that the process is dead.
            self.pipe.send((None if self.is_set_up else setup, job.call))

    def collect(self) -> bool:
        """Finishes the job if it is over. Returns whether the process is still of use."""
        job: Any = self.job
        (deadline, seconds), was_alive = self.board.times, self.is_alive
        is_overdue = 0 < deadline < time.monotonic()
        if reply := self._reply(0):
            job.value, job.error, self.is_set_up, is_usable = reply
        elif self.pipe.closed or not was_alive:
            self._end_process()
            died = f"its process died with code {self._process.exitcode}"
            job.error, is_usable = WorkerLost(died, note=self.board.read_note()), False
        elif is_overdue and (note := self._note_of_call(deadline)):
            job.error = WorkerLost(f"the watchdog stopped it after {seconds:g} s", True, *note)
            is_usable = self.interrupt()
        else:
            return True
        job.done, self.job = True, None
        return is_usable

    def _note_of_call(self, deadline: float) -> tuple[Any] | None:
        """None if the overdue call has ended just now, so that the note may be the next one's."""
        with suppress(Exception):
            note = self.board.read_note()
            return (note,) if self.board.times[0] == deadline else None
        return None

    def _reply(self, seconds: float) -> tuple[Any, Exception | None, bool, bool] | None:
        try:
            return self.pipe.recv() if self.pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.pipe.close()
            return None

    def interrupt(self) -> bool:
        """Whether an exception could be raised in the job's watched call, and has ended it."""
        if not (_POSIX and self.job and self.job.interruptible and self.board.times[0]):
            return False
        self.was_interrupted = self.board.cancelled = True
        with suppress(OSError):
            os.kill(self._process.pid, signal.SIGUSR1)
        reply = self._reply(_GRACE_SECONDS)
        return bool(reply and reply[-1])

    def _end_process(self) -> None:
        if _POSIX:
            # A worker that is still starting has no group yet.
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
            with suppress(OSError):
                if self.is_alive:
                    os.kill(self._process.pid, signal.SIGKILL)
        else:
            self._process.terminate()
        self._process.join()

    def kill(self) -> None:
        if self in _living:
            _living.discard(self)
            self._end_process()
            for end in (self.pipe, self._lifeline, self.board):
                end.close()
            with suppress(OSError):
                os.unlink(self._path)


_living: set[_Worker] = set()
_starting = threading.Lock()


@atexit.register
def _kill_all_workers() -> None:
    for worker in list(_living):
        worker.kill()


if _POSIX:
    # A child that the user forks must leave its parent's workers alone.
    os.register_at_fork(after_in_child=_living.clear)


@contextmanager
def _starting_a_process() -> Iterator[None]:
    """Settings of this process that loky reads, and has no arguments for."""
    this = multiprocessing.current_process()
    with _starting:
        is_daemon, safe_path = this.daemon, os.environ.get("PYTHONSAFEPATH")
        # A daemon, such as Dask's worker, may have no children, lest they outlive it. Ours do not.
        this.daemon = False
        # Otherwise a user's `random.py` in the current folder would stand in for Python's.
        _set_variables({"PYTHONSAFEPATH": "1"})
        try:
            with _ctrl_c_held_back():
                yield
        finally:
            this.daemon = is_daemon
            _set_variables({"PYTHONSAFEPATH": safe_path})


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new process inherits this, and so prints no traceback if Ctrl-C comes while it starts."""
    if not _POSIX:
        yield
        return
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as lokys_tracker

    # loky would start these two on the way, and that lets Ctrl-C through again.
    resource_tracker.ensure_running()
    lokys_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _set_variables(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


# The rest runs in the workers.

_board: _Board | None = None


class _Stopped(BaseException):
    """Ends a job that was cancelled or interrupted. A method's `except Exception` lets it pass."""


def watch(seconds: float, note: Any = None) -> None:
    """In a job: it counts as hung unless it ends, or calls this or `unwatch`, within `seconds`.

    If it hangs or its process dies meanwhile, `WorkerLost` has the `note`.
    """
    if _board:
        _board.times = 0, 0
        if _board.cancelled:
            raise _Stopped
        _board.write_note(note)
        _board.times = time.monotonic() + seconds, seconds


def unwatch() -> None:
    if _board:
        _board.times = 0, 0


def pause_watch(paused: bool) -> None:
    """For work that is no hang however long it takes. Afterwards the time starts again."""
    if _board and _board.times[0]:
        seconds = _board.times[1]
        _board.times = math.inf if paused else time.monotonic() + seconds, seconds


class _ImportsAreNoHang(MetaPathFinder):
    """Restarts the time at each new module, for a worker lacks what its caller has imported."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> None:
        if fullname not in self._seen and _board and _board.times[0] < math.inf:
            self._seen.add(fullname)
            pause_watch(False)


def _serve(pipe: Any, lifeline: Any, board: str, safe_path: str | None) -> NoReturn:
    global _board
    try:
        _board = _Board(board)
        with suppress(OSError):
            os.unlink(board)
        _set_variables({"PYTHONSAFEPATH": safe_path})
        _detach(pipe, lifeline)
        sys.meta_path.insert(0, _ImportsAreNoHang())
        while True:
            reply = _carry_out(*pipe.recv())
            sys.stdout.flush()
            sys.stderr.flush()
            pipe.send(reply)
    except SystemExit as ending:
        os._exit(ending.code if isinstance(ending.code, int) else 1)
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        # An ordinary exit would wait for any thread that a method has left behind.
        os._exit(1)


def _detach(pipe: Any, lifeline: Any) -> None:
    """Keeps the worker off the terminal, and makes it an ordinary process for the user's code."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logging.getLogger("crowdopt").addHandler(logging.NullHandler())
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if _POSIX:
        # In a group of its own it gets no Ctrl-C, and takes its children along when killed.
        os.setsid()
        os.set_inheritable(pipe.fileno(), False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        signal.signal(signal.SIGUSR1, _stop_if_watched)
    _end_with_the_pool(lifeline)


def _stop_if_watched(*_: object) -> None:
    if _board and _board.times[0]:
        raise _Stopped


def _end_with_the_pool(lifeline: Any) -> None:
    """The lifeline closes when the pool's process ends, even if that is killed."""
    if sys.platform == "linux":
        import fcntl

        # The system then kills the group, even if native code hangs and lets no thread run.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        if wait([lifeline], 0):
            os._exit(1)
    else:
        threading.Thread(target=_end_once_closed, args=(lifeline,), daemon=True).start()


def _end_once_closed(lifeline: Any) -> None:
    wait([lifeline])
    if _POSIX:
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _carry_out(setup: bytes | None, call: bytes) -> tuple[Any, Exception | None, bool, bool]:
    """The value, the error, whether the worker is set up, and whether it is still of use."""
    try:
        try:
            if setup:
                _call(setup)
                setup = None
            return _call(call), None, True, True
        finally:
            unwatch()
    except _Stopped:
        return None, None, not setup, True
    except Exception as error:
        sent = error
        if not isinstance(error, InputError):
            sent = JobError(repr(error))
            sent.add_note(traceback.format_exc())
        return None, sent, not setup, not _is_exhaustion(error)


def _call(call: bytes) -> Any:
    function, arguments = pickle.loads(call)
    return function(*arguments)


def _is_exhaustion(error: BaseException) -> bool:
    """Whether memory, files or threads ran out, which the failed method may still hold."""
    chain: list[BaseException] = [error]
    for one in chain:
        if (
            isinstance(one, MemoryError)
            or (isinstance(one, OSError) and one.errno in _RUN_OUT)
            or (isinstance(one, RuntimeError) and "can't start new thread" in str(one))
        ):
            return True
        chain += [e for e in (one.__cause__, one.__context__) if e is not None and e not in chain]
    return False
