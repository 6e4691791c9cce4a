"""`solve`: runs one method under a clock, and has its answer judged."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from ...models.common.errors import InputError
from ...models.common.interpreter import surviving_exit
from ...models.common.options import Option, resolve
from ...models.core.instance import Instance
from ...models.core.problem import evaluate
from ..backends import load_backend
from ..milp.confirmation import MODES, confirmed_answer
from .clock import Clock, collecting_only_new_objects
from .method import Method, Run, log
from .registry import MethodLike, find_method
from .result import Result
from .verdict import judge, summarise_violations

_MOST_DEFAULT_THREADS = 8
CONFIRM = Option("confirm", str, "auto", "whether a second solver confirms a proof", MODES)
_SHARED = (
    Option("seed", int, 0, "the random seed", minimum=0, maximum=2**31 - 1),
    Option("time_limit", float, None, "seconds", minimum=0, infinite=True),
    Option("threads", int, None, "threads", minimum=1, maximum=1024),
    CONFIRM,
)


@dataclass(frozen=True)
class Settings:
    """What every solve can be told, checked. `solve` describes each."""

    time_limit: float | None = None
    seed: int = 0
    backend: str = "highs"
    threads: int | None = None
    log: bool = False
    confirm: str = "auto"

    def __post_init__(self) -> None:
        vars(self).update(resolve(_SHARED, {o.name: vars(self)[o.name] for o in _SHARED}, "option"))
        load_backend(self.backend)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve(
    instance: Instance,
    method: MethodLike = "exact",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    backend: str = "highs",
    threads: int | None = None,
    warm_start: Any = None,
    log: bool = False,
    confirm: str = "auto",
    **options: Any,
) -> Result:
    """Runs one method on an instance.

    Parameters
    ----------
    method
        A built-in name, a function from the instance to the solution's table, or
        `path/to/file.py:function`.
    time_limit
        Seconds for all stages together. A user's function is not cut short.
    backend
        "highs", "cpsat", "scip", or the name of another solver that Pyomo knows.
    threads
        By default, the available cores, up to 8.
    warm_start
        A valid solution to start from, as a table or a `Result`.
    log
        Whether the solver writes its own log to standard error.
    confirm
        Whether a second solver confirms a proof that rests on a back end's word: "auto" (where
        that is cheap), "always" or "never".
    options
        The method's own options; `crowdopt methods` lists them.

    Raises
    ------
    InputError
        If the method does not apply or an option is wrong; `MethodError`, if a user's function
        raises.
    """
    require_instance(instance)
    settings = Settings(time_limit, seed, backend, threads, log, confirm)
    chosen = find_method(instance.definition, method)
    return run_method(instance, chosen, settings, options, warm_start, explain=True)


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        found = type(instance).__name__
        raise InputError(f"expected an instance, as from read() or generate(), but got a {found}")


def run_method(
    instance: Instance,
    method: Method,
    settings: Settings,
    options: Mapping[str, Any],
    warm_start: Any = None,
    *,
    explain: bool = False,
    model: Any = None,
    isolated: bool = False,
) -> Result:
    """With `explain`, an infeasible result gets its conflict: in `model`, if that was solved.

    `isolated` says that another process watches this one, so that the method may end it.
    """
    if reason := method.refusal(instance):
        raise InputError(f"{method.name} does not apply to {instance.name}: {reason}")
    run = Run(
        seed=settings.seed,
        backend=settings.backend,
        threads=settings.threads or min(available_cores(), _MOST_DEFAULT_THREADS),
        log=settings.log,
        start=None if warm_start is None else _valid_start(instance, warm_start),
        options=resolve(method.options, options, f"{method.name} option"),
    )
    method.load()
    log.info("%s on %s", method.name, instance.name)
    with collecting_only_new_objects(), nullcontext() if isolated else surviving_exit():
        clock = Clock(settings.time_limit)
        with clock.stopping_on_ctrl_c() if method.anytime else nullcontext():
            run = replace(run, clock=clock)
            answer, seconds = confirmed_answer(instance, method, run, settings.confirm)
    blank = Result(
        instance.name,
        instance.problem,
        method.name,
        instance.sense,
        seconds=seconds,
        seed=settings.seed,
        interrupted=clock.stopped,
        scored_by=instance.definition.scored_by,
        knew=method.knew(instance.definition, run.options),
    )
    result = judge(instance, answer, blank)
    if explain and result.status == "infeasible":
        from ..iis import explained

        return explained(result, instance, method, run, model)
    if instance.definition.has("solver_metrics") and result.solution is not None:
        measure = instance.definition.function("solver_metrics")
        extra = measure(instance, instance.decisions(result.solution), clock)
        result = replace(result, metrics={**result.metrics, **extra})
    return result


def _valid_start(instance: Instance, warm_start: Any) -> Any:
    table = warm_start.solution if isinstance(warm_start, Result) else warm_start
    if not (evaluation := evaluate(instance, table)).feasible:
        raise InputError(f"the warm start is not valid: {summarise_violations(evaluation)}")
    return instance.decisions(table)
