"""What lets several threads call `solve` at once: turns at what they share, and separate caches."""

import os
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

K = TypeVar("K")
T = TypeVar("T")

# A process that uses less of a core than this, for so long, is waiting and not working.
_IDLE_SHARE, _IDLE_SECONDS = 0.03, 1.0

# Held for a moment, around each change to what the threads share.
changing = threading.Condition()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=changing.acquire, after_in_parent=changing.release, after_in_child=changing.release
    )


@dataclass(eq=False)
class _Turn:
    thread: int
    resource: str
    setting: Hashable
    given_up: bool = False

    def blocks(self, other: "_Turn") -> bool:
        rivals = self.resource == other.resource and self.thread != other.thread
        return rivals and self.setting != other.setting and not self.given_up


_turns: list[_Turn] = []


@contextmanager
def taking_turns(resource: str, setting: Hashable) -> Iterator[None]:
    """Waits until no other thread needs another setting of the resource.

    A user's function may itself wait for threads that call `solve`. A plain lock would then hang
    for ever, so a turn is taken from its holder once the whole process stands still.
    """
    turn = _Turn(threading.get_ident(), resource, setting)

    def holders() -> list[_Turn]:
        return [other for other in _turns if other.blocks(turn)]

    with changing:
        while earlier := holders():
            used = time.process_time()
            changing.wait_for(lambda: not holders(), _IDLE_SECONDS)
            if time.process_time() - used < _IDLE_SHARE * _IDLE_SECONDS:
                for holder in earlier:
                    holder.given_up = True
                changing.notify_all()
        _turns.append(turn)
    try:
        yield
    finally:
        with changing:
            _turns.remove(turn)
            changing.notify_all()


def cached_in_each_thread(build: Callable[[K], T]) -> Callable[[K], T]:
    """Keeps the last two results. For objects that change as they are used."""
    local = threading.local()

    def cached(key: K) -> T:
        if not hasattr(local, "cached"):
            local.cached = lru_cache(maxsize=2)(build)
        return local.cached(key)

    return cached
