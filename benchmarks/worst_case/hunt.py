"""`stress`: restarted hill climbing on the ratio, then shrinking and confirmation."""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option, require_known, resolve, select
from ...models.definition.instance import Instance
from ...models.registry import ProblemLike, find_problem
from ...solvers.running.clock import Clock
from ...solvers.running.method import log, muted
from ...solvers.running.registry import MethodLike, find_method
from ...solvers.running.solving import Settings
from .drafts import Draft, Drafter, draft_of
from .judge import Judge, Trial
from .outcome import WorstCase
from .polishing import polish
from .shrinking import shrink
from .spaces import SPACES, Space, Span

TIME_LIMIT = 14.0
_PATIENCE = 80
_FRESH_SEEDS = range(1000, 1200)
# The share of its ratio that a witness may lose by becoming small and round.
_SHRINKAGE = 0.002
_LIMITS = (
    Option("ratio", float, None, "the claimed ratio", minimum=1),
    Option("trials", int, None, "the most instances to try", minimum=1),
    Option("seeds", int, 8, "runs of a randomised method", minimum=1, maximum=10_000),
)


def stress(
    problem: ProblemLike,
    method: MethodLike,
    *,
    ratio: float | None = None,
    time_limit: float | None = TIME_LIMIT,
    trials: int | None = None,
    seed: int = 0,
    seeds: int = 8,
    start: Instance | None = None,
    paper_ranges: bool = False,
    backend: str = "highs",
    **settings: Any,
) -> WorstCase:
    """Searches small instances for the worst optimum-to-method ratio.

    Parameters
    ----------
    ratio
        The claim. The search ends soon after it is broken.
    time_limit, trials
        The search ends at whichever comes first. With `trials` alone, a seed gives one result.
    seeds
        A randomised method is judged on its mean over these; the witness, on 200 fresh ones.
    start
        An instance to start from, in place of random ones.
    paper_ranges
        Whether to keep to the paper's parameter ranges.
    settings
        The instance's parameters, the method's options, and caps such as `agents=1`.
    """
    kind = find_problem(problem)
    if kind.name not in SPACES:
        raise InputError(f"stress does not cover {kind.name}; it covers {', '.join(SPACES)}")
    if start is not None and start.problem != kind.name:
        raise InputError(f"{start.name} is an instance of {start.problem}, not of {kind.name}")
    limits = resolve(_LIMITS, {"ratio": ratio, "trials": trials, "seeds": seeds}, "option")
    if time_limit is None and trials is None:
        raise InputError("give a time limit or a number of trials")
    space, chosen = SPACES[kind.name], find_method(kind, method)
    caps = [
        Option(f"{name}s", int, most, "", minimum=1, maximum=100)
        for name, most in space.most.items()
    ]
    require_known(settings, [o.name for o in (*kind.parameters, *chosen.options, *caps)], "setting")
    most = dict(
        zip(space.most, resolve(caps, select(caps, settings), "setting").values(), strict=True)
    )
    parameters = {**(start.parameters if start else {}), **select(kind.parameters, settings)}
    parameters = resolve(kind.parameters, parameters, "parameter")

    # Only the witness's optimum is confirmed.
    run = Settings(time_limit, seed, backend, 1, confirm="never")
    judge = Judge(kind, parameters, chosen, select(chosen.options, settings), run, limits["seeds"])
    drafter = Drafter(
        kind.tables, most, _spans(space, paper_ranges, start), random.Random(run.seed)
    )
    for needed in (chosen, find_method(kind, "exact")):
        needed.load()
    log.info("stressing %s on %s", chosen.name, kind.name)
    with muted() as show:
        clock = Clock(run.time_limit)
        claimed, climbing = limits["ratio"], clock.within(0.7 * clock.remaining)
        worst = _search(judge, drafter, start and draft_of(start), limits, climbing, show)
        searched = judge.trials

        def shrunk(trial: Trial) -> Trial:
            show("shrinking")
            allowed = Clock(max(clock.remaining, 4))
            return shrink(trial, _shows_as_much(trial, claimed), judge, drafter, allowed)

        worst = shrunk(worst)
        if 1 < worst.ratio < math.inf and not _breaks(worst, claimed):
            better = polish(worst, judge, drafter, clock.within())
            worst = shrunk(better) if better.ratio > worst.ratio * (1 + _SHRINKAGE) else worst
        return _conclude(judge, worst, claimed, searched)


def _spans(space: Space, paper_ranges: bool, start: Instance | None) -> dict[str, Span]:
    """A user's instance widens the spans to hold its own numbers."""
    spans = {**space.spans, **(space.paper if paper_ranges else {})}
    for name, span in spans.items() if start else ():
        table, column = name.split(".")
        if start and table in start.sizes and len(values := start.columns(table).get(column, ())):
            whole = span.whole and all(value == int(value) for value in values)
            spans[name] = Span(
                min(span.low, float(min(values))), max(span.high, float(max(values))), whole
            )
    return spans


def _search(
    judge: Judge,
    drafter: Drafter,
    start: Draft | None,
    limits: Mapping[str, Any],
    clock: Clock,
    show: Callable[[str], None],
) -> Trial:
    worst, current, stalled, attempts, climbs = None, None, 0, 0, 0
    last_trial = limits["trials"] or math.inf
    while not (worst and (clock.expired or judge.trials >= last_trial or worst.ratio == math.inf)):
        if (attempts := attempts + 1) > (1 if start else 2000) and not worst:
            raise InputError("no instance with a proved optimum was found under these settings")
        trial = judge.trial(drafter.mutated(current.draft) if current else start or drafter.fresh())
        if trial is None:
            continue
        if trial.kind != "ratio":
            return trial
        stalled = 0 if current and trial.ratio > current.ratio * 1.004 else stalled + 1
        current = trial if not current or trial.ratio >= current.ratio else current
        if not worst or trial.ratio > worst.ratio:
            worst = trial
            if _breaks(worst, limits["ratio"]):
                last_trial = min(last_trial, judge.trials + 100)
        show(f"worst ratio {worst.ratio:.4f} in {judge.trials:,} trials")
        # A climb that has not left the plain at ratio 1 is given up sooner.
        if stalled > (_PATIENCE if current.ratio > 1 else _PATIENCE / 10):
            climbs += current.ratio > 1
            current, stalled = worst if current.ratio > 1 and climbs % 4 == 0 else None, 0
    return worst


def _breaks(trial: Trial, claimed: float | None) -> bool:
    """By more than the tolerance within which optima are proved."""
    return claimed is not None and trial.ratio > claimed * (1 + 2e-6)


def _shows_as_much(worst: Trial, claimed: float | None) -> Callable[[Trial], bool]:
    def cause(trial: Trial) -> tuple[str, str]:
        return trial.kind, (trial.message or "").split(":")[0]

    def shows(trial: Trial) -> bool:
        if worst.kind != "ratio" or trial.kind != "ratio":
            return cause(trial) == cause(worst)
        return trial.ratio >= worst.ratio * (1 - _SHRINKAGE) and _breaks(trial, claimed) >= _breaks(
            worst, claimed
        )

    return shows


def _conclude(judge: Judge, worst: Trial, claimed: float | None, trials: int) -> WorstCase:
    seeds, unlucky = 1, False
    if judge.randomised and worst.kind == "ratio":
        # The search has fitted its own seeds, so others decide.
        worst, seeds = judge.trial(worst.draft, _FRESH_SEEDS) or worst, len(_FRESH_SEEDS)
        # A mean is an estimate: the claim is broken only beyond three standard errors.
        unlucky = not _breaks(
            replace(worst, ratio=worst.ratio / (1 + 3 * worst.relative_error)), claimed
        )
    return WorstCase(
        problem=worst.instance.problem,
        method=judge.method.name,
        finding=worst.kind,
        ratio=worst.ratio if worst.kind == "ratio" else None,
        claimed=claimed,
        violated=worst.kind != "ratio" or (_breaks(worst, claimed) and not unlucky),
        optimum=worst.best.objective,
        objective=worst.objective,
        seeds=seeds,
        trials=trials,
        confirmed_by=judge.confirm(worst),
        message=worst.message,
        instance=worst.instance,
        solution=worst.answer.solution if worst.answer else None,
        optimal_solution=worst.best.solution,
    )


def assert_ratio(problem: ProblemLike, method: MethodLike, ratio: float, **settings: Any) -> None:
    """For a test suite: fails, showing the witness, if `stress` breaks the ratio or the method."""
    __tracebackhide__ = True
    if (found := stress(problem, method, ratio=ratio, **settings)).violated:
        raise AssertionError(str(found))
