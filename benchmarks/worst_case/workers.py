"""Processes that run the method, so that all cores work and a call that hangs can be ended.

They are forked, because a user's function may live in a notebook or a closure and cannot be sent.
"""

import math
import mmap
import os
import pickle
import signal
import struct
import sys
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import wait
from typing import Any, Self

from ...models.common.errors import InputError
from ..candidates.candidate import Candidate
from .judge import Judge, Trial

# When the running call began, or 0, and the length of its pickled candidate, which follows.
_HEADER = struct.Struct("dQ")
_NOTE_BYTES = 1 << 28
# A process's first call may have to import or compile something, and gets this much more.
_FIRST_CALL_ALLOWANCE = 1.5


@dataclass(eq=False)
class Job:
    """`function(judge, *arguments)`. If the method hangs or ends its process, `lost` says so."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    patience: float
    done: bool = False
    result: Any = None
    lost: Trial | None = None


class Workers:
    def __init__(self, judge: Judge, count: int) -> None:
        self._judge, self._count = judge, count
        self._workers: list[_Worker] = []
        self._waiting: deque[Job] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.kill()

    def submit(self, function: Callable[..., Any], *arguments: Any, patience: float) -> Job:
        self._waiting.append(job := Job(function, arguments, patience))
        self._dispatch()
        return job

    def cancel(self) -> None:
        """Drops what has not begun, and ends what has."""
        self._waiting.clear()
        for worker in [worker for worker in self._workers if worker.job]:
            self._discard(worker)

    def finish(self, *jobs: Job) -> Job:
        """The first of these that is done."""
        while not (job := next((job for job in jobs if job.done), None)):
            busy = [worker for worker in self._workers if worker.job]
            ready = wait([worker.pipe for worker in busy], timeout=0.02)
            for worker in busy:
                if not worker.collect(worker.pipe in ready):
                    self._discard(worker)
            self._dispatch()
        if isinstance(job.result, BaseException):
            raise job.result
        return job

    def _discard(self, worker: "_Worker") -> None:
        worker.kill()
        self._workers.remove(worker)

    def _dispatch(self) -> None:
        while self._waiting and not hasattr(os, "fork"):
            job = self._waiting.popleft()
            job.result, job.done = job.function(self._judge, *job.arguments), True
        while self._waiting:
            idle = next((worker for worker in self._workers if not worker.job), None)
            if idle is None and len(self._workers) >= self._count:
                return
            if idle is None:
                self._workers.append(idle := _Worker(self._judge, self._workers))
            idle.begin(self._waiting.popleft())


class _Worker:
    def __init__(self, judge: Judge, others: list["_Worker"]) -> None:
        self.job: Job | None = None
        self._name = judge.method.name
        self._note = mmap.mmap(-1, _NOTE_BYTES)
        self.pipe, far_end = Pipe()
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if not self._pid:
            try:
                for worker in (self, *others):
                    worker.pipe.close()
                self._serve(judge, far_end)
            finally:
                os._exit(0)
        far_end.close()

    def _serve(self, judge: Judge, pipe: Any) -> None:
        # In a group of its own it gets no Ctrl-C, and takes its children along when killed.
        os.setpgid(0, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        patience, allowance = math.inf, _FIRST_CALL_ALLOWANCE

        def note(candidate: Candidate | None) -> None:
            nonlocal allowance
            began, allowance = time.monotonic() + allowance * patience, 0
            packed = b"" if candidate is None else pickle.dumps(candidate)
            self._note[_HEADER.size : _HEADER.size + len(packed)] = packed
            _HEADER.pack_into(self._note, 0, began if packed else 0, len(packed))
            # Should the search itself be killed, a call that hangs still ends.
            signal.alarm(int(min(4 * patience + 30, 1e8)) if packed else 0)

        def while_compiling(is_compiling: bool) -> None:
            _, length = _HEADER.unpack_from(self._note)
            if length:
                _HEADER.pack_into(self._note, 0, 0 if is_compiling else time.monotonic(), length)
                signal.alarm(0 if is_compiling else int(min(4 * patience + 30, 1e8)))

        judge.on_call = note
        if jit := sys.modules.get("crowdopt.solvers.core.jit"):
            jit.tell_of_compiling(while_compiling)
        while True:
            function, arguments, patience = pipe.recv()
            try:
                result = function(judge, *arguments)
            except Exception as error:
                result = (
                    error if isinstance(error, InputError) else RuntimeError(traceback.format_exc())
                )
            sys.stderr.flush()
            pipe.send(result)

    def begin(self, job: Job) -> None:
        self.job = job
        self.pipe.send((job.function, job.arguments, job.patience))

    def collect(self, has_spoken: bool) -> bool:
        """Finishes the job if it is over. Returns whether the process is still of use."""
        job: Any = self.job
        began, _ = _HEADER.unpack_from(self._note)
        if has_spoken:
            with suppress(EOFError, OSError):
                job.result, job.done, self.job = self.pipe.recv(), True, None
                return True
            kind, cause = "crash", "ended its process"
        elif began and time.monotonic() - began > job.patience:
            kind, cause = "hang", f"did not return within {job.patience:g} s"
        else:
            return True
        self.kill()
        _, length = _HEADER.unpack_from(self._note)
        if not length:
            raise InputError("a process of the search died outside the method; memory may be short")
        candidate = pickle.loads(self._note[_HEADER.size : _HEADER.size + length])
        job.lost, job.done = Trial(candidate, kind, math.nan, message=f"{self._name} {cause}"), True
        return False

    def kill(self) -> None:
        if not self.pipe.closed:
            self.pipe.close()
            for kill in (os.killpg, os.kill):
                with suppress(OSError):
                    kill(self._pid, signal.SIGKILL)
            with suppress(OSError):
                os.waitpid(self._pid, 0)
