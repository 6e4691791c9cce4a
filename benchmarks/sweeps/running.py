"""`bench`: runs what a suite still lacks."""

import inspect
import shlex
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd

from ...instances.tabular.text import read_text
from ...models.common.errors import InputError
from ...models.common.options import Option
from ...models.common.output import PathLike
from ...models.registry import ProblemLike
from ...solvers.core.clock import Clock
from ...solvers.core.method import log
from ...solvers.core.solving import available_cores
from ..formatting import counted
from .executors import on_dask, on_this_machine
from .planning import plan
from .results import write_results
from .store import Store
from .suite import read_suite
from .tasks import Recipe, Task

_ATTEMPTS = 2
_SECONDS_BETWEEN_TABLES = 30
_JOBS = Option("jobs", int, None, "runs at a time", minimum=1, maximum=4096)


def bench(
    suite: PathLike,
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    problem: ProblemLike | None = None,
) -> pd.DataFrame:
    """Runs a suite into a folder, or resumes it there, and returns `load_results(out)`.

    Parameters
    ----------
    suite
        A TOML file, or the name of a built-in suite.
    jobs
        Runs at a time. By default, the cores divided by each run's threads.
    scheduler
        The address of a Dask scheduler, to run on its workers instead.
    problem
        A `Problem` of your own, or the file that defines it, for groups without the key `problem`.
    """
    parsed, store = read_suite(suite), Store(out)
    jobs = None if jobs is None else int(_JOBS.parse(jobs))
    store.require_writable()
    log.info("planning %s", parsed.name)
    schedule = plan(parsed, problem)
    with store.locked():
        about = {"name": parsed.name, "about": parsed.about, "suite": read_text(parsed.path)}
        about |= {"commands": [_command(suite, out, jobs, problem)], "sizes": schedule.sizes}
        store.write_plan(about | {"groups": schedule.groups, "rows": schedule.rows})
        tasks = [task for task in schedule.tasks.values() if not _is_stored(task, store)]
        stored = len(schedule.tasks) - len(tasks)
        log.info(
            "%s to do, %d already stored", counted(len(tasks), "run"), stored, extra={"keep": True}
        )
        try:
            for _ in range(_ATTEMPTS):
                tasks = tasks and _run_all(tasks, store, jobs, scheduler, schedule.portable)
        except BaseException:
            with suppress(InputError):
                write_results(store)
            raise
        if tasks:
            log.warning("%s failed twice; the next start tries again", counted(len(tasks), "run"))
        return write_results(store)


def _is_stored(task: Task, store: Store) -> bool:
    """A run that was stored without its solution is run again once that is wanted."""
    record = store.read_run(task.key) or {}
    if "result" not in record:
        return False
    has_solution = record["result"].get("objective") is not None
    return "solution_file" in record or not (task.keep_solution and has_solution)


def _command(suite: PathLike, out: PathLike, jobs: int | None, problem: ProblemLike | None) -> str:
    if isinstance(problem, type):
        problem = f"{Path(inspect.getfile(problem)).name}:{problem.__name__}"
    given = {"--out": out, "--jobs": jobs, "--problem": problem}
    flags = (word for flag, value in given.items() if value for word in (flag, str(value)))
    return shlex.join(["crowdopt", "bench", str(suite), *flags])


def _run_all(
    tasks: Sequence[Task],
    store: Store,
    jobs: int | None,
    scheduler: str | None,
    pack: Callable[[Recipe], Recipe],
) -> list[Task]:
    """Returns the tasks that failed."""
    threads, cores = max(task.settings.threads or 1 for task in tasks), available_cores()
    if jobs and jobs * threads > cores and not scheduler:
        log.warning(
            "%d jobs of %d threads are more than the %d cores, so times will be off",
            jobs,
            threads,
            cores,
        )
    runs = (
        on_dask(tasks, scheduler, pack)
        if scheduler
        else on_this_machine(tasks, jobs or max(cores // threads, 1))
    )
    failed, next_table = [], Clock(_SECONDS_BETWEEN_TABLES)
    log.info("running")
    with closing(runs):
        for done, (task, record) in enumerate(runs, start=1):
            settings = {
                "method": task.algorithm.name,
                "options": task.options,
                **vars(task.settings),
            }
            if "error" in record:
                failed.append(task)
            # A run that is repeated only for its solution must not lose its result by failing.
            if "result" in record or "result" not in (store.read_run(task.key) or {}):
                store.write_run(task.key, record | {"settings": settings})
            log.debug("%d of %d done, %d failed", done, len(tasks), len(failed))
            if next_table.expired:
                write_results(store)
                next_table = Clock(_SECONDS_BETWEEN_TABLES)
    return failed
