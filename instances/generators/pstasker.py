"""`pstasker` instances: synthetic at the paper's scale, or profiled from a real log.

What a log does not hold is drawn as in section 5.1 of the PSTasker paper.
"""

import logging
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.arrays import expand_ranges, group_starts
from ...models.common.options import Option
from ..traces import profiles
from ..traces.profiles import Mobility
from .generator import Generator, Request, numbered, warn_of_degenerate

log = logging.getLogger("crowdopt")

# How often a synthetic participant is seen at home, and at each other haunt.
_SHARES = (0.55, 0.3, 0.15)


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    mobility = synthetic_mobility(request) if request.source is None else profiles.profile(request)
    return draw_tables(request, mobility), {}


def synthetic_mobility(request: Request) -> Mobility:
    """People are seen mostly at home and in two other subareas."""
    people, subareas = request["participants"] or 2000, request["subareas"] or 40
    cycles, rng = request["cycles"] or 50, request.rng("mobility")
    mean = request["sightings"] or min(30, subareas * cycles / 4)
    limits.require_at_most(limits.TABLE_ROWS, people * mean, "visits")
    popularity = request.rng("popularity").lognormal(0, 0.5, subareas)
    haunts = rng.choice(subareas, (people, len(_SHARES)), p=popularity / popularity.sum())
    who = np.repeat(np.arange(people), rng.poisson(rng.gamma(3, mean / 3, people)))
    where = haunts[who, rng.choice(len(_SHARES), len(who), p=_SHARES)]
    keys = (who * subareas + where) * cycles + rng.integers(cycles, size=len(who))
    visits, sightings = np.unique(keys, return_counts=True)
    labels = (numbered("u", people), numbered("s", subareas), np.arange(cycles))
    rate, later, counts = rng.gamma(4, sightings / 4), None, None
    if request["later_week"] or request["later_rates"]:
        # The week follows the rates, so the profile is exactly right, as no real one is.
        counts = request.rng("later week").poisson(rate)
        later, counts = visits[counts > 0], counts[counts > 0]
    return Mobility(*labels, visits, rate, haunts[:, 0], later, later_rate=counts)


def draw_tables(request: Request, mobility: Mobility) -> dict[str, Any]:
    people, count = len(mobility.participants), request["tasks"]
    shape = (count, len(mobility.subareas), len(mobility.cycles))
    limits.require_at_most(
        limits.TABLE_ROWS, count * max(people, shape[1] * shape[2]), "tasks × cells or participants"
    )
    rng, tasks = request.rng("tasks"), numbered("t", count)
    least = rng.integers(0, 4, count)
    mean = 0.4 * count if request["bandwidth"] is None else request["bandwidth"]
    bandwidth = np.rint(request.rng("bandwidth").normal(mean, mean / 4, people))
    who, what = np.nonzero(request.rng("sensors").random((people, count)) < request["sensors"])
    task, subarea, cycle = np.indices(shape).reshape(3, -1)

    later = np.empty(0, np.int64) if mobility.later_visits is None else mobility.later_visits
    keys = np.union1d(mobility.visits, later)
    available = request.rng("availability").random(len(keys)) < request["availability"]
    completion = _completion(request, mobility, keys)
    seen = np.searchsorted(keys, mobility.visits)
    tables = {
        "tasks": {
            "task": tasks,
            "weight": 1 - rng.random(count),
            "min_samples": least,
            "max_samples": rng.integers(np.maximum(least, 1), 6),
        },
        "participants": {
            "participant": mobility.participants,
            "bandwidth": np.maximum(bandwidth, 1),
        },
        "pairs": {"participant": mobility.participants[who], "task": tasks[what]},
        "visits": mobility.labelled(mobility.visits)
        | {"rate": mobility.rate, "completion": completion[seen], "available": available[seen]},
        "cells": {
            "task": tasks[task],
            "subarea": mobility.subareas[subarea],
            "cycle": mobility.cycles[cycle],
            "weight": 1 - request.rng("cell weights").random(len(task)),
        },
    }
    if mobility.later_visits is not None:
        sampled = available & (request.rng("completed").random(len(keys)) < completion)
        again = np.searchsorted(keys, later)
        tables["later_visits"] = mobility.labelled(later) | {"samples": sampled[again]}
        if request["later_rates"]:
            tables["later_rates"] = mobility.labelled(later) | {
                "rate": mobility.later_rate,
                "completion": completion[again],
                "available": available[again],
            }
    samples = -np.expm1(-mobility.rate) * completion[seen] * available[seen]
    reachable = _reachable_share(mobility, samples, who, what, least)
    if reachable < 0.5:
        log.warning(
            "%.0f%% of the cells cannot reach their minimum even if everyone helps; "
            "use fewer or larger subareas, longer cycles, or more participants",
            100 * (1 - reachable),
        )
    if request.source is not None and (people == 1 or not reachable):
        cause = "there is one participant" if reachable else "the optimum is 0"
        warn_of_degenerate(
            cause, "choose a busier area or period, or raise cell_size or cycle_hours"
        )
    return tables


def _completion(request: Request, mobility: Mobility, keys: np.ndarray) -> np.ndarray:
    """From the records where there are any; else min(base × (1 + τ at home), 1)."""
    rng, (who, where, _) = request.rng("completion"), mobility.places(keys)
    base = rng.normal(request["completion"], 0.1, len(mobility.home)).clip(0, 1)
    bonus = rng.uniform(0.1, 0.5, len(base))
    drawn = np.minimum(base[who] * (1 + bonus[who] * (mobility.home[who] == where)), 1)
    if mobility.completion is None:
        return drawn
    recorded = mobility.completion[who, where]
    return np.where(np.isnan(recorded), drawn, recorded)


def _reachable_share(
    mobility: Mobility, samples: np.ndarray, who: np.ndarray, what: np.ndarray, least: np.ndarray
) -> float:
    cells = len(mobility.subareas) * len(mobility.cycles)
    starts = group_starts(mobility.visits // cells, len(mobility.participants))
    limits.require_at_most(limits.PAIRS, np.diff(starts)[who].sum(), "pairs × their visits")
    pair, visit = expand_ranges(starts[who], np.diff(starts)[who])
    supply = np.bincount(
        what[pair] * cells + mobility.visits[visit] % cells, samples[visit], len(least) * cells
    )
    return float(np.mean((supply > 0) & (supply >= np.repeat(least, cells))))


def _count(name: str, default: int | None, about: str, maximum: int) -> Option:
    return Option(name, int, default, about, minimum=1, maximum=maximum)


def _share(name: str, default: float, about: str) -> Option:
    return Option(name, float, default, about, minimum=0, maximum=1)


GENERATOR = Generator(
    _build,
    (
        _count("participants", None, "how many (default: 2,000, or all in the log)", 1_000_000),
        _count("tasks", 20, "the number of tasks", 10_000),
        _count("subareas", None, "how many (default: 40, or the log's 12 busiest)", 100_000),
        _count("cycles", None, "how many, if synthetic (default: 50)", 100_000),
        Option(
            "sightings",
            float,
            None,
            "how often a participant is seen, if synthetic (default: 30, or cells / 4 if fewer)",
            positive=True,
            maximum=1e6,
        ),
        Option("later_week", bool, False, "also draw a following week to score on, if synthetic"),
        Option("later_rates", bool, False, "also keep the following week's rates, for Eq. 11"),
        Option(
            "bandwidth",
            float,
            None,
            "the mean bandwidth μ (default: 0.4 × tasks)",
            minimum=0,
            maximum=1e6,
        ),
        _share("completion", 0.7, "the mean of the base completion likelihood"),
        _share("sensors", 0.5, "the chance that a participant can do a task"),
        _share("availability", 0.5, "the chance that a participant accepts tasks in a cell"),
    ),
    source_options=profiles.OPTIONS,
    demo={"participants": 60, "tasks": 5, "subareas": 4, "cycles": 4},
)
