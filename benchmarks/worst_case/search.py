"""`stress`: the search, the witness and the verdict."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from ...models.common.errors import InputError
from ...models.common.options import Option, require_known, resolve, select
from ...models.core.instance import Instance
from ...models.registry import ProblemLike, find_problem
from ...solvers.core.clock import Clock
from ...solvers.core.method import log, muted
from ...solvers.core.registry import MethodLike, find_method
from ...solvers.core.solving import Settings, available_cores
from ..candidates.candidate import Candidate
from ..candidates.space import Space
from .judge import Judge, Trial, ratio_of
from .outcome import WorstCase
from .scheduling import Findings, Search
from .witness import Examiner, growth_as_a_number_shrinks, growth_with_size, proved_optimum
from .workers import Workers

PATIENCE = 4.0
_SHARE_OF_THE_SEARCH = 0.85
# With so few ids of each kind, even trying everything takes no time.
_NEVER_SLOW = 3
# The same on every machine, so that a seed and a number of trials give one result.
_CLIMBS_FOR_A_COUNT = 8
_FRESH_SEEDS = range(1000, 1200)
_LIMITS = (
    Option("ratio", float, None, "the claimed ratio", minimum=1),
    Option("trials", int, None, "the most instances to try", minimum=1),
    Option("seeds", int, 8, "runs of a randomised method", minimum=1, maximum=10_000),
    Option("call_limit", float, PATIENCE, "seconds for one call", positive=True, infinite=True),
    Option("search_processes", int, None, "processes at a time", minimum=1, maximum=1024),
)


def stress(
    problem: ProblemLike,
    method: MethodLike,
    *,
    ratio: float | None = None,
    time_limit: float | Literal["auto"] | None = "auto",
    trials: int | None = None,
    seed: int = 0,
    seeds: int = 8,
    start: Instance | None = None,
    paper_ranges: bool = False,
    backend: str = "highs",
    call_limit: float = PATIENCE,
    search_processes: int | None = None,
    skip_invalid: bool = False,
    **settings: Any,
) -> WorstCase:
    """Searches small instances for the worst optimum-to-method ratio.

    Parameters
    ----------
    ratio
        The claim. The search ends soon after it is broken.
    time_limit, trials
        The search ends at whichever comes first. Where `trials` ends it, a seed gives one result.
        "auto" is 14 s, or 45 s for a problem of your own.
    seeds
        A randomised method is judged on its mean over these; the witness, on 200 fresh ones.
    start
        An instance to start from, in place of random ones.
    paper_ranges
        Whether to keep to the paper's parameter ranges.
    call_limit
        The seconds after which one call of the method counts as a hang.
    search_processes
        How many run the method. By default, one for each core.
    skip_invalid
        Whether to pass over invalid answers, for a heuristic that may fail to find a solution.
    settings
        The instance's parameters, the method's options, and caps such as `agents=1`.
    """
    definition = find_problem(problem)
    if start is not None and start.problem != definition.name:
        raise InputError(
            f"{start.name} is an instance of {start.problem}, not of {definition.name}"
        )
    given = (ratio, trials, seeds, call_limit, search_processes)
    limits = resolve(_LIMITS, {o.name: v for o, v in zip(_LIMITS, given, strict=True)}, "option")
    if time_limit == "auto":
        time_limit = float(definition.part("stress_seconds"))
    if time_limit is None and trials is None:
        raise InputError("give a time limit or a number of trials")
    chosen, run = find_method(definition, method), Settings(time_limit, seed, backend)
    known = (*definition.parameters, *chosen.options, *Space.caps(definition).values())
    require_known(settings, [option.name for option in known], "setting")
    space = Space(definition, settings, paper_ranges, start)
    judge = Judge(space, chosen, select(chosen.options, settings), run.backend, skip_invalid)
    cores, claimed = limits["search_processes"] or available_cores(), limits["ratio"]

    def breaks(found: float) -> bool:
        """By more than the tolerance within which optima are proved."""
        return claimed is not None and found > claimed * (1 + 2e-6)

    log.info("stressing %s on %s", chosen.name, definition.name)
    found, stop = Findings(chosen.randomised), Clock()
    with muted() as show, Workers(judge, cores) as workers, stop.stopping_on_ctrl_c():
        workers.start()
        clock = Clock(run.time_limit, stop)
        climbs = _CLIMBS_FOR_A_COUNT if trials else 2 * max(cores, 2)
        first = start and Candidate.of(start, space)
        search = Search(
            space, workers, climbs, run.seed, limits["seeds"], limits["call_limit"], first, breaks
        )
        examiner = Examiner(space, workers, range(limits["seeds"]), limits["call_limit"], stop)
        allowed, too_slow = _SHARE_OF_THE_SEARCH * clock.remaining, []
        while True:
            searching = stop.within(allowed / 2 if too_slow else allowed)
            search.run(found, limits["trials"] or math.inf, searching, show)
            seconds = clock.elapsed
            show("shrinking")
            if not (kind := _cap_if_only_slow(found, examiner, clock)):
                break
            too_slow.append(f"{kind}s")
            workers.start()
        if not found.randomised and not found.failure:
            examiner.seeds = range(1)
        verdict = _conclude(found, examiner, breaks, clock, run.backend)
    return WorstCase(
        problem=definition.name,
        method=chosen.name,
        claimed=claimed,
        trials=found.trials,
        trials_without_optimum=found.incomplete,
        seconds=seconds,
        interrupted=stop.stopped,
        skip_invalid=bool(skip_invalid),
        too_slow_beyond={name: space.most[name.removesuffix("s")] for name in too_slow},
        ranges=space.describe(),
        **_sizes(space, found),
        **verdict,
    )


def _cap_if_only_slow(found: Findings, examiner: Examiner, clock: Clock) -> str | None:
    """Shrinks a hang. If the method then returns after all, it is slow, and gets a lower cap."""
    if not found.failure or found.failure.kind != "hang":
        return None
    least = examiner.shrunk(found.failure, lambda _: False, examiner.last_steps(clock))
    kind = max(examiner.space.most, key=least.candidate.size)
    if least.kind != "ratio" or least.candidate.size(kind) <= _NEVER_SLOW:
        found.failure = found.failure if least.kind == "ratio" else least
        return None
    examiner.space.most[kind] = min(least.candidate.size(kind), examiner.space.most[kind]) * 2 // 3
    found.failure = None
    return kind


def _conclude(
    found: Findings, examiner: Examiner, breaks: Callable[[float], bool], clock: Clock, backend: str
) -> dict[str, Any]:
    worst: Any = found.failure or found.worst

    unbounded, allowed = None, examiner.last_steps(clock)
    if worst.kind == "ratio" and math.isfinite(worst.ratio):
        unbounded = growth_with_size(examiner.space, found.by_size)
        if worst.ratio > 10:
            shrinking = growth_as_a_number_shrinks(
                worst, examiner.space, examiner.judged, Clock(1.5, allowed)
            )
            unbounded = shrinking or unbounded
    if worst.kind != "hang":
        worst = examiner.shrunk(worst, breaks, allowed)
    if worst.kind == "ratio":
        # The search has fitted its own seeds, so others decide.
        worst = (
            examiner.judged(worst.candidate, _FRESH_SEEDS if found.randomised else None) or worst
        )
        if examiner.failures:
            worst = examiner.shrunk(examiner.failures[0], breaks, examiner.last_steps(clock))
    if worst.kind == "invalid" and worst.solution is None:
        worst = examiner.judged(worst.candidate) or worst
    seeds = len(_FRESH_SEEDS) if found.randomised and worst.kind == "ratio" else 1
    return _verdict(worst, examiner.space, breaks, backend) | {
        "seeds": seeds,
        "unbounded": unbounded,
    }


def _verdict(
    worst: Trial, space: Space, breaks: Callable[[float], bool], backend: str
) -> dict[str, Any]:
    instance = worst.candidate.instance(space)
    best, confirmed_by = proved_optimum(instance, backend)
    if worst.objective is not None and best.objective is not None:
        worst = replace(worst, ratio=ratio_of(instance.sense, best.objective, worst.objective))
    # A mean is an estimate: the claim is broken only beyond three standard errors.
    beyond_doubt = breaks(worst.ratio / (1 + 3 * worst.relative_error))
    with_seed = f" (with --seed {worst.failing_seed})" if worst.failing_seed else ""
    return {
        "finding": worst.kind,
        "ratio": worst.ratio if worst.kind == "ratio" else None,
        "violated": worst.kind != "ratio" or beyond_doubt,
        "optimum": best.objective,
        "optimum_proved": best.status == "optimal",
        "objective": worst.objective,
        "confirmed_by": confirmed_by,
        "message": worst.message and worst.message + with_seed,
        "instance": instance,
        "solution": worst.solution,
        "optimal_solution": best.solution,
    }


def _sizes(space: Space, found: Findings) -> dict[str, Any]:
    names = [f"{kind}s" for kind in space.most]
    by_size = [
        dict(zip(names, sizes, strict=True))
        | {"trials": count, "ratio": found.by_size[sizes].ratio if sizes in found.by_size else None}
        for sizes, count in sorted(found.counts.items())
    ]
    largest = {name: max((row[name] for row in by_size), default=0) for name in names}
    return {"largest": largest, "by_size": by_size}


def assert_ratio(problem: ProblemLike, method: MethodLike, ratio: float, **settings: Any) -> None:
    """For a test suite: fails, showing the witness, if `stress` breaks the ratio or the method."""
    __tracebackhide__ = True
    found = stress(problem, method, ratio=ratio, **settings)
    if found.interrupted:
        raise KeyboardInterrupt
    if found.violated:
        raise AssertionError(str(found))
