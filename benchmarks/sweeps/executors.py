"""Where tasks run: in local worker processes, or in such processes on a Dask cluster."""

import pickle
import queue
from collections import deque
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

from ...instances.formats.json_file import plain
from ...instances.formats.solutions import solution_document
from ...models.common.errors import InputError
from ...models.core.instance import Instance
from ...solvers.core.registry import find_method
from ...solvers.core.solving import run_method
from ..environment import environment
from ..pool import Job, JobError, Pool, watch
from .tasks import LISTED_REFERENCE, REFERENCE, Recipe, Task
from .user_code import serve_together

Record = dict[str, Any]

# A task's own watchdog starts only once the instance is built and the kernels are compiled.
_SECONDS_TO_PREPARE = 900
# In a Dask worker: a pool of one process for each of its threads, between two tasks.
_idle_pools: queue.SimpleQueue[Pool] = queue.SimpleQueue()
# In a worker of ours: the instance of its latest task, which the next is likely to share.
_latest: dict[str, Instance] = {}


def on_this_machine(tasks: Iterable[Task], jobs: int) -> Generator[tuple[Task, Record], None, None]:
    waiting = iter(tasks)
    running: dict[Job, Task] = {}
    with Pool(jobs) as pool:
        while True:
            # One more than the workers waits ready, so that none idles while a result is stored.
            running |= {_submit(pool, t): t for t in islice(waiting, jobs + 1 - len(running))}
            if not running:
                return
            job = pool.first_done(*running)
            yield running.pop(job), _record_of(job)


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
    """In a thread of a Dask worker, which could not be killed if the task ran there and hung."""
    try:
        pool = _idle_pools.get_nowait()
    except queue.Empty:
        pool = Pool(1)
    record = _record_of(pool.first_done(_submit(pool, pickle.loads(task))))
    _idle_pools.put(pool)
    return record


def _submit(pool: Pool, task: Task) -> Job:
    return pool.submit(_carry_out, task, threads=task.settings.threads or 1)


def _record_of(job: Job) -> Record:
    try:
        return job.result()
    except InputError as error:
        return {"error": str(error)}
    except JobError as error:
        return {"error": f"failed with {error}"}


def _carry_out(task: Task) -> Record:
    """In a worker: the run's record, with its solution as the bytes of a solution file."""
    watch(_SECONDS_TO_PREPARE)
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
    watch(task.watchdog)
    result = run_method(instance, method, task.settings, task.options, isolated=True)
    record = {
        "result": plain(result.to_dict()),
        "whole_objective": instance.whole_objective,
        "environment": environment(),
    }
    if task.keep_solution and result.solution is not None:
        record["solution"] = solution_document(instance, result.solution)
    return record
