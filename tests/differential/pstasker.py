"""Cases of `pstasker` in which samples add up to the thresholds exactly."""

from itertools import combinations

import numpy as np

from crowdopt.instances import from_tables
from support.online import rows_of
from support.pstasker import scorer

from .assignment import subset_sums
from .awkward import pick
from .case import Case

# At this rate a visit is certain, so its samples are its completion to the last bit.
CERTAIN = 50


def decimal_case(rng):
    return case_of(decimal_instance(rng, rng.integers(4, 11)))


def scaled_case(rng):
    """The same with samples in another unit, near misses, and weights of mixed scales."""
    tables = {
        name: t.copy() for name, t in decimal_instance(rng, rng.integers(4, 9)).tables.items()
    }
    tasks, visits, cells = tables["tasks"], tables["visits"], tables["cells"]
    unit = pick(rng, 1, 1, 1e-3, 1e-8)
    visits["completion"] *= unit * rng.choice([1, 1, 1, 1 - 3e-8, 1 - 7e-7, 1e-5], len(visits))
    tasks[["min_samples", "max_samples"]] *= unit
    for table in (tasks, cells):
        table["weight"] *= 10.0 ** (pick(rng, 0, 1, 3) * rng.integers(-1, 2, len(table)))
    return case_of(from_tables("pstasker", tables))


def decimal_instance(rng, people):
    tasks, cells = 4 if people < 7 and rng.random() < 0.4 else 3, rng.integers(1, 4)
    least = rng.choice([0, 0.3, 0.6, 1], tasks)
    most = np.maximum(least + rng.choice([0, 0.1, 0.1, 1], tasks), 0.1).round(1)
    completions = (0.1, 0.2, 0.25, 0.3, 0.5, 0.7, 1)
    tables = {
        "tasks": [(t, pick(rng, 1, 1, 2, 3, 5), least[t], most[t]) for t in range(tasks)],
        "participants": [(u, pick(rng, 1, 1, 2)) for u in range(people)],
        "pairs": [pair for pair in np.ndindex(people, tasks) if rng.random() < 0.85],
        "visits": [
            (u, c, 0, pick(rng, CERTAIN, CERTAIN, CERTAIN, 1), pick(rng, *completions), 1)
            for u, c in np.ndindex(people, cells)
            if u == c or rng.random() < 0.8
        ],
        "cells": [(t, c, 0, pick(rng, 1, 1, 2)) for t, c in np.ndindex(tasks, cells)],
    }
    return from_tables("pstasker", tables)


def case_of(instance):
    rows, utility = rows_of(instance), scorer(instance)
    able = {tuple(pair.values()) for pair in rows["pairs"]}

    def score(plan):
        overloaded = any(
            sum(u == person["participant"] for u, _ in plan) > person["bandwidth"]
            for person in rows["participants"]
        )
        return None if overloaded or len(able & set(plan)) < len(plan) else utility(set(plan))

    # More work never lowers the utility, so full hands are enough.
    return Case(instance, float(_utilities(rows, _teams(rows, full=True)).max()), score=score)


def all_plans(instance):
    """The pairs, each valid solution as a row of 0 and 1, and the solutions' values."""
    rows = rows_of(instance)
    teams, pairs = _teams(rows, full=False), [tuple(pair.values()) for pair in rows["pairs"]]
    plans = np.column_stack([teams[:, task] >> person & 1 for person, task in pairs])
    return pairs, plans, _utilities(rows, teams)


def _teams(rows, full):
    """A row for each plan, with each task's participants as bits."""
    tasks = len(rows["tasks"])
    teams = np.zeros((1, tasks), dtype=np.int64)
    for u, person in enumerate(rows["participants"]):
        own = [pair["task"] for pair in rows["pairs"] if pair["participant"] == u]
        most = min(person["bandwidth"], len(own))
        hands = [h for size in range(most * full, most + 1) for h in combinations(own, size)]
        bits = np.array([[(t in hand) << u for t in range(tasks)] for hand in hands])
        teams = (teams[:, None] + bits).reshape(-1, tasks)
    return teams


def _utilities(rows, teams):
    weight = np.reshape([cell["weight"] for cell in rows["cells"]], (len(rows["tasks"]), -1))
    given = np.zeros((len(rows["participants"]), weight.shape[1]))
    for visit in rows["visits"]:
        given[visit["participant"], visit["subarea"]] = (
            -np.expm1(-visit["rate"]) * visit["completion"] * visit["available"]
        )
    samples, total = subset_sums(given), 0
    for t, task in enumerate(rows["tasks"]):
        met = samples >= task["min_samples"] * (1 - 1e-9)
        quality = (met * np.minimum(samples / task["max_samples"], 1)) @ weight[t] / weight[t].sum()
        total += task["weight"] * quality[teams[:, t]]
    return total / sum(task["weight"] for task in rows["tasks"])
