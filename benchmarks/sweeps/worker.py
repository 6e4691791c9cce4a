"""The process that carries out tasks, one at a time: pickles in, pickles out."""

import errno
import logging
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from ...instances.formats.json_file import plain
from ...instances.formats.solutions import solution_document
from ...models.common.errors import InputError
from ...models.core.instance import Instance
from ...solvers.core.registry import find_method
from ...solvers.core.solving import run_method
from ..environment import environment
from .tasks import LISTED_REFERENCE, REFERENCE, Task
from .user_code import serve_together

STARTED = "started"
_RUN_OUT = (errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN)
_latest: dict[str, Instance] = {}


def carry_out(task: Task, started: Callable[[], None]) -> dict[str, Any]:
    """The run's record, with its solution as the bytes of a solution file."""
    serve_together(task.recipe.problem.code, task.algorithm.code)
    if task.recipe.key not in _latest:
        _latest.clear()
        _latest[task.recipe.key] = task.recipe.build(task.recipe.problem.load())
    instance = _latest[task.recipe.key]
    if task.algorithm.name in (REFERENCE, LISTED_REFERENCE):
        exact = find_method(instance.definition, "exact")
        unasked = task.algorithm.name == REFERENCE
        skipped = exact.refusal(instance) or (unasked and exact.too_slow(instance))
        method = find_method(instance.definition, "bound") if skipped else exact
    else:
        method = task.algorithm.method(instance.definition)
    method.load()
    started()
    result = run_method(instance, method, task.settings, task.options, isolated=True)
    record = {
        "result": plain(result.to_dict()),
        "whole_objective": instance.whole_objective,
        "environment": environment(),
    }
    if task.keep_solution and result.solution is not None:
        record["solution"] = solution_document(instance, result.solution)
    return record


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


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        # The sweep has ended or was killed, so nobody waits for this run or its programs.
        with suppress(OSError, AttributeError):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a method reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("crowdopt").addHandler(logging.NullHandler())
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def reply(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    while True:
        request = inbox.get()
        try:
            record = carry_out(pickle.loads(request), lambda: reply(STARTED))
        except Exception as error:
            record = {
                "error": str(error) if isinstance(error, InputError) else f"failed with {error!r}",
                "spent": _is_exhaustion(error),
            }
        sys.stdout.flush()
        reply(record)


if __name__ == "__main__":
    main()
