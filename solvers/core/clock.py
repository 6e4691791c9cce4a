"""Time limits and Ctrl-C: one clock a solve, shared by all its stages."""

import atexit
import gc
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, Self, TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.02
_SHARE_FOR_COLLECTING = 0.03
_abandoned: list[threading.Thread] = []


class OutOfTime(Exception):
    """Raised by a stage that has nothing to show when the clock runs out."""


class Clock:
    """Runs out at its deadline, when it or its parent is stopped, or on Ctrl-C."""

    def __init__(self, limit: float | None = None, parent: "Clock | None" = None) -> None:
        self._started = time.perf_counter()
        self._deadline = math.inf if limit is None else self._started + limit
        self._parent = parent
        self._stopped = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        own = 0.0 if self._stopped else max(self._deadline - time.perf_counter(), 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def stopped(self) -> bool:
        return self._stopped

    def stop(self) -> None:
        self._stopped = True

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    def within(self, seconds: float = math.inf) -> Self:
        """A clock for one stage, which never outlasts this one."""
        return type(self)(seconds, self)

    @contextmanager
    def stopping_on_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C stops the clock; a second one interrupts as usual."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def stop(*_: object) -> None:
            self.stop()
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)

    def supervise(
        self,
        work: Callable[[], T],
        ask_to_stop: Callable[[], object],
        *,
        grace: float = 0.7,
        tick: Callable[[], object] = lambda: None,
    ) -> T:
        """Runs native code in a thread, so that Ctrl-C is seen and the deadline is kept.

        Work that ignores `ask_to_stop` for `grace` seconds is left behind, with `OutOfTime`.
        """
        task = Background(work)
        patience = None
        try:
            while not task.wait(_POLL_SECONDS):
                tick()
                if self.expired:
                    ask_to_stop()
                    patience = patience or Clock(grace)
                    patience.check()
        finally:
            if not task.wait(0):
                ask_to_stop()
                _abandoned.append(task.thread)
        return task.result()


_collector = threading.Lock()
_next_collection = Clock(2.0)


@contextmanager
def collecting_only_new_objects() -> Iterator[None]:
    """Keeps a pass of the garbage collector over our own objects out of a method's time."""
    global _next_collection
    if not gc.isenabled() or not _collector.acquire(blocking=False):
        yield
        return
    try:
        # Freezing resets the collector's counts, so earlier runs' garbage is left for us to free.
        if _next_collection.expired:
            watch = Clock()
            gc.collect()
            _next_collection = Clock(watch.elapsed / _SHARE_FOR_COLLECTING)
        gc.freeze()
        yield
    finally:
        gc.unfreeze()
        _collector.release()


class Background(Generic[T]):
    """A call in a thread of its own."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._error: BaseException | None = None
        self._done = threading.Event()
        self.thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def _run(self, work: Callable[[], T]) -> None:
        try:
            self._value = work()
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the call has ended, after waiting up to `seconds`."""
        return self._done.wait(seconds)

    def result(self) -> T:
        self.wait()
        if self._error:
            raise self._error
        return self._value


def work_left_behind() -> bool:
    """Whether a solver that overran its time limit is still winding down."""
    return any(thread.is_alive() for thread in _abandoned)


@atexit.register
def _wait_for_abandoned_work() -> None:
    # A solver that calls back into a half-closed interpreter would crash it.
    for thread in _abandoned:
        thread.join()
