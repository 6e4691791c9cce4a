"""Where tasks run: in local worker processes, or in such processes on a Dask cluster."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

from ...models.common.errors import InputError
from .tasks import Recipe, Task

Record = dict[str, Any]

_SECONDS_TO_PREPARE = 900
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_idle: queue.SimpleQueue["_Worker"] = queue.SimpleQueue()


class _Worker:
    """A process that can be killed, which a thread that hangs cannot."""

    def __init__(self, threads: int) -> None:
        environment = os.environ | dict.fromkeys(_THREAD_POOLS, str(threads))
        command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
        self._process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(Exception), self._process.stdout as pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, task: Task) -> Record:
        limit = _SECONDS_TO_PREPARE
        with suppress(OSError):
            pickle.dump(pickle.dumps(task), self._process.stdin)
            self._process.stdin.flush()
        try:
            # The watchdog starts once the instance is built and the kernels are compiled.
            while isinstance(reply := self._replies.get(timeout=limit), str):
                limit = task.watchdog
        except queue.Empty:
            self.kill()
            return {"error": f"the watchdog stopped it after {limit:g} s"}
        if reply is None:
            self.kill()
            return {"error": f"its process died with code {self._process.returncode}"}
        if reply.pop("spent", False):
            self.kill()
        return reply

    def kill(self) -> None:
        """Also ends the programs that a user's function has started."""
        with suppress(OSError, AttributeError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


def run_isolated(task: Task, busy: set[_Worker] | None = None) -> Record:
    """Runs a task in one of this process's workers."""
    busy = set() if busy is None else busy
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = _Worker(task.settings.threads or 1)
    busy.add(worker)
    record = worker.run(task)
    busy.discard(worker)
    if worker.alive:
        _idle.put(worker)
    return record


def on_this_machine(tasks: Iterable[Task], jobs: int) -> Generator[tuple[Task, Record], None, None]:
    waiting, busy = iter(tasks), set[_Worker]()
    running: dict[Future[Record], Task] = {}
    pool = ThreadPoolExecutor(jobs)
    try:
        while True:
            # One more than the workers waits ready, so that none idles while a result is stored.
            running |= {
                pool.submit(run_isolated, t, busy): t
                for t in islice(waiting, jobs + 1 - len(running))
            }
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while not all(future.done() for future in running):
            for worker in list(busy):
                worker.kill()
            wait(running, timeout=0.05)
        while not _idle.empty():
            _idle.get().kill()


def on_dask(
    tasks: Iterable[Task], address: str, pack: Callable[[Recipe], Recipe]
) -> Generator[tuple[Task, Record], None, None]:
    """Users' code travels with the tasks, as do instances by `pack`: no file system is shared."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install crowdopt with its extra 'dask'") from None
    try:
        client: Any = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        waiting, running = deque(tasks), {}
        finished = distributed.as_completed(loop=client.loop)
        portable = lru_cache(maxsize=1)(lambda key: pack(waiting[0].recipe))
        while waiting or running:
            # Only a few tasks for each thread are sent ahead, since each carries its instance.
            room = 2 * sum(client.nthreads().values()) + 2
            while waiting and len(running) < room:
                try:
                    packed = pickle.dumps(
                        replace(waiting[0], recipe=portable(waiting[0].recipe.key))
                    )
                except InputError as error:
                    yield waiting.popleft(), {"error": str(error)}
                    continue
                running[future := client.submit(_run_packed, packed, pure=False)] = (
                    waiting.popleft()
                )
                finished.add(future)
            if not running:
                return
            future = next(finished)
            try:
                record = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"the scheduler at {address} is gone; run again to resume"
                    ) from None
                record = {"error": f"the cluster failed to run it: {error!r}"}
            yield running.pop(future), record


def _run_packed(task: bytes) -> Record:
    return run_isolated(pickle.loads(task))
