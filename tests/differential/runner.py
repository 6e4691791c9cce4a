"""Runs the solves of each case, and records how they went."""

import faulthandler
import logging
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from logging.handlers import BufferingHandler
from multiprocessing import get_context

from crowdopt.models import build_model
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.core.registry import find_method

from . import exports
from .case import Solve
from .families import draw
from .judge import fault, is_complete

TIME_LIMIT = 3
RIGHT, UNPROVED, WRONG = "right", "unproved", exports.WRONG
EXPORT = "export"


@dataclass(frozen=True)
class Outcome:
    family: str
    seed: int
    solve: Solve
    verdict: str
    detail: str
    confirmed: bool = False
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0


def run(scheduled, processes=1, confirm=None, export=False):
    """The outcomes of all solves, in the order of the schedule.

    With `export`, each case's solves are followed by one outcome for each reader of its model.
    """
    work = partial(run_case, confirm=confirm, export=export)
    if processes == 1:
        for outcomes in map(work, scheduled):
            yield from outcomes
        return
    # A forked process would inherit the solvers' thread pools without their threads.
    pool = ProcessPoolExecutor(processes, get_context("spawn"), faulthandler.enable)
    try:
        for outcomes in pool.map(work, scheduled, chunksize=4):
            yield from outcomes
    finally:
        pool.shutdown(cancel_futures=True)


def run_case(scheduled, confirm=None, export=False):
    family, seed, solves = scheduled
    case, outcomes = draw(family, seed), []
    for how in solves:
        start = time.perf_counter()
        with _warnings() as records:
            judged = _judged(case, how, seed, confirm)
        warnings = tuple(record.getMessage() for record in records)
        outcomes.append(Outcome(family, seed, how, *judged, warnings, time.perf_counter() - start))
    return outcomes + (_exported(case, family, seed) if export else [])


def _exported(case, family, seed):
    start = time.perf_counter()
    try:
        with _warnings() as records:
            readings = exports.check(case, seed, records)
    except Exception as error:
        readings = [("highs", WRONG, _crash(error))]
    seconds = (time.perf_counter() - start) / len(readings)
    return [
        Outcome(family, seed, Solve(EXPORT, reader), verdict, detail, seconds=seconds)
        for reader, verdict, detail in readings
    ]


def _crash(error):
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"crash: {error!r} at {place.filename}:{place.lineno}"


def _judged(case, how, seed, confirm):
    """The verdict, its grounds, and whether a proof was confirmed."""
    try:
        result = _solved(case, how, seed, confirm)
    except Exception as error:
        return WRONG, _crash(error), False
    truth = "infeasible" if case.optimum is None else case.optimum
    detail = f"{result.status} {result.objective}, bound {result.bound}; the truth is {truth}"
    detail += f" ({result.message})" if result.message else ""
    confirmed = bool(result.to_dict().get("confirmed_by"))
    if false := fault(case, result):
        return WRONG, f"{false}: {detail}", confirmed
    return RIGHT if is_complete(how, result) else UNPROVED, detail, confirmed


def _solved(case, how, seed, confirm):
    limit = TIME_LIMIT if how.hurry is None else how.hurry
    options = {"backend": how.backend, "threads": 1, "seed": seed % 2**31, "time_limit": limit}
    options |= {name: v for name, v in (("route", how.route), ("confirm", confirm)) if v}
    if how.method == "uncompiled":
        exact = find_method(case.instance.definition, "exact")
        return solve(case.instance, replace(exact, solver=exact.stand_in), **options)
    if how.method != "model":
        return solve(case.instance, how.method, **options)
    case.change(model := build_model(case.instance))
    return solve_model(case.instance, model, **options)


@contextmanager
def _warnings():
    log, handler = logging.getLogger("crowdopt"), BufferingHandler(10**6)
    handler.setLevel(logging.WARNING)
    log.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        log.removeHandler(handler)
