"""What a log does not hold, drawn as in section 5.1 of the PSTasker paper."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....models.common import limits
from ....models.common.arrays import expand_ranges, group_starts
from ..generator import Request, numbered, warn_of_degenerate

log = logging.getLogger("crowdopt")


@dataclass(frozen=True)
class Mobility:
    """Visits are sorted keys: (participant × subareas + subarea) × cycles + cycle.

    `home` is -1 where unknown, and `completion[participant, subarea]` NaN where unrecorded.
    """

    participants: np.ndarray
    subareas: np.ndarray
    cycles: np.ndarray
    visits: np.ndarray
    rate: np.ndarray
    home: np.ndarray
    later_visits: np.ndarray | None = None
    completion: np.ndarray | None = None
    later_rate: np.ndarray | None = None

    def places(self, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.unravel_index(
            keys, (len(self.participants), len(self.subareas), len(self.cycles))
        )

    def labelled(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        who, where, when = self.places(keys)
        return {
            "participant": self.participants[who],
            "subarea": self.subareas[where],
            "cycle": self.cycles[when],
        }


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
