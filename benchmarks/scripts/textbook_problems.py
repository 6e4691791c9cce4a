"""Textbook problems, with algorithms whose worst case is known. Each docstring gives the truth.

`ratios` loads this file by its path, as a user's, so its imports are absolute.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from crowdopt.models import Evaluation, Gap, Instance, Problem, Table, amount, ids
from crowdopt.models.registry import find_problem

Rows = list[tuple[str, str]]
Chosen = dict[str, list[str]]
# The amount that each item supplies, and the least total.
Need = tuple[dict[str, float], float]

Coverage: Any = find_problem(Path(__file__).parents[2] / "examples" / "coverage.py").kind


# Special cases of other problems, which differ only in what their numbers may be.


def heaviest_first(instance: Instance) -> Rows:
    """Exactly 2."""
    matched = {}
    for pair in sorted(instance.rows("pairs"), key=lambda pair: -pair.value):
        if pair.agent not in matched and pair.job not in matched.values():
            matched[pair.agent] = pair.job
    return list(matched.items())


class Matching(Gap):
    """Bipartite matching by weight."""

    ranges = {"agents.capacity": (1, 1), "pairs.weight": (1, 1)}
    methods = {"heaviest-first": heaviest_first}


class TwoUsers(Coverage):
    """Maximum coverage by k sets, on which by-density is the greedy algorithm."""

    ranges = {"users.cost": (1, 1), "budget": (2, 2)}


# Vertex cover, set cover and the minimum knapsack: the cheapest set that does enough.


def _cheapest(cost: dict[str, float], needs: list[Need]) -> Any:
    m = pyo.ConcreteModel()
    m.take = pyo.Var(list(cost), domain=pyo.Binary)
    m.cost = pyo.Objective(expr=sum(cost[item] * m.take[item] for item in cost))
    m.enough = pyo.ConstraintList()
    for amounts, least in needs:
        m.enough.add((least, sum(a * m.take[item] for item, a in amounts.items()), None))
    return m


class _Covering(Problem):
    sense = "min"
    solution = Table("solution", (ids("item"),))

    def needs(self, instance: Instance) -> list[Need]:
        raise NotImplementedError

    def model(self, instance: Instance) -> Any:
        return _cheapest(instance.lookup("items", "cost"), self.needs(instance))

    def decisions(self, instance: Instance, model: Any) -> Any:
        return model.take

    def evaluate(self, instance: Instance, solution: pd.DataFrame) -> Evaluation:
        cost, taken = instance.lookup("items", "cost"), list(solution["item"])
        short = any(sum(a.get(i, 0) for i in taken) < least for a, least in self.needs(instance))
        return Evaluation(sum(cost[item] for item in taken), ["not enough"] if short else [])


ITEMS = Table("items", (ids("item"), amount("cost")), key=("item",))


def local_ratio(instance: Instance) -> Chosen:
    """Exactly 2. Bar-Yehuda and Even's algorithm."""
    left, cover = instance.lookup("items", "cost"), {}
    for edge in instance.rows("edges"):
        if not any(end in cover for end in edge):
            paid = min(left[end] for end in edge)
            for end in set(edge):
                left[end] -= paid
            cover |= {end: True for end in edge if left[end] == 0}
    return {"item": list(cover)}


class VertexCover(_Covering):
    tables = (ITEMS, Table("edges", (ids("item"), ids("other", of="item")), key=("item", "other")))
    methods = {"local-ratio": local_ratio}

    def needs(self, instance: Instance) -> list[Need]:
        return [(dict.fromkeys(edge, 1), 1) for edge in instance.rows("edges")]


def cheapest_per_element(instance: Instance) -> Chosen:
    """Exactly 1 + 1/2 + ... + 1/n for n elements. Chvátal's algorithm."""
    cost, rows, cover = instance.lookup("items", "cost"), instance.rows("holds"), []
    while rows:
        new = {item: sum(row.item == item for row in rows) for item, _ in rows}
        cover.append(min(new, key=lambda item: cost[item] / new[item]))
        covered = {row.element for row in rows if row.item == cover[-1]}
        rows = [row for row in rows if row.element not in covered]
    return {"item": cover}


class SetCover(_Covering):
    tables = (ITEMS, Table("holds", (ids("item"), ids("element")), key=("item", "element")))
    methods = {"cheapest-per-element": cheapest_per_element}

    def needs(self, instance: Instance) -> list[Need]:
        rows = instance.rows("holds")
        return [({i: 1 for i, e in rows if e == one}, 1) for one in instance.ids("element")]


def prefix_and_one(instance: Instance) -> Chosen:
    """Exactly 2. Gens and Levner's algorithm: items by density, each prefix closed by one more."""
    rows = sorted(instance.rows("items"), key=lambda r: r.cost / r.size if r.size else math.inf)
    prefix, plans, demand = [], [], instance.parameters["demand"]
    for row in rows if demand else ():
        if sum(other.size for other in prefix) + row.size >= demand:
            plans.append([*prefix, row])
        else:
            prefix.append(row)
    return {"item": [r.item for r in min(plans, key=lambda p: sum(r.cost for r in p), default=[])]}


class MinKnapsack(_Covering):
    tables = (Table("items", (ids("item"), amount("cost"), amount("size")), key=("item",)),)
    parameters = (amount("demand"),)
    methods = {"prefix-and-one": prefix_and_one}

    def needs(self, instance: Instance) -> list[Need]:
        return [(instance.lookup("items", "size"), instance.parameters["demand"])]


# Load balancing on identical workers.


def list_scheduling(instance: Instance, tasks: list[Any] | None = None) -> Rows:
    """Exactly 2 - 1/m."""
    load, rows = dict.fromkeys(instance.ids("worker"), 0), []
    for task, minutes in tasks or instance.rows("tasks"):
        worker = min(load, key=lambda worker: load[worker])
        load[worker] += minutes
        rows.append((worker, task))
    return rows


def longest_first(instance: Instance) -> Rows:
    """Exactly 4/3 - 1/(3m)."""
    return list_scheduling(instance, sorted(instance.rows("tasks"), key=lambda task: -task.minutes))


def differencing(instance: Instance) -> Rows:
    """On two workers exactly 7/6, by Fischetti and Martello."""
    splits = [(minutes, [task], []) for task, minutes in instance.rows("tasks")]
    while len(splits) > 1:
        splits.sort(key=lambda split: split[0])
        (lead, heavy, light), (less, more, fewer) = splits.pop(), splits.pop()
        splits.append((lead - less, heavy + fewer, light + more))
    workers = instance.ids("worker")
    return [(workers[0], t) for t in splits[0][1]] + [(workers[-1], t) for t in splits[0][2]]


def multifit(instance: Instance) -> Rows | None:
    """On two workers exactly 8/7, by Coffman, Garey and Johnson."""
    tasks = sorted(instance.rows("tasks"), key=lambda task: -task.minutes)

    def packed(limit: float) -> Rows | None:
        load, rows = dict.fromkeys(instance.ids("worker"), 0), []
        for task, minutes in tasks:
            worker = next((w for w in load if load[w] + minutes <= limit), None)
            if worker is None:
                return None
            load[worker] += minutes
            rows.append((worker, task))
        return rows

    low, high = 0, sum(task.minutes for task in tasks)
    for _ in range(40):
        low, high = (low, middle) if packed(middle := (low + high) / 2) else (middle, high)
    return packed(high)


def _loads(instance: Instance, solution: pd.DataFrame) -> tuple[Iterable[float], list[str]]:
    minutes, load = instance.lookup("tasks", "minutes"), dict.fromkeys(instance.ids("worker"), 0)
    for worker, task in zip(solution["worker"], solution["task"], strict=True):
        load[worker] += minutes[task]
    return load.values(), [] if sorted(solution["task"]) == sorted(minutes) else ["each task once"]


class Identical(Problem):
    sense = "min"
    tables = (
        Table("workers", (ids("worker"),), key=("worker",)),
        Table("tasks", (ids("task"), amount("minutes")), key=("task",)),
    )
    solution = Table("solution", (ids("worker"), ids("task")))
    methods = {
        "list-scheduling": list_scheduling,
        "longest-first": longest_first,
        "differencing": differencing,
        "multifit": multifit,
    }

    def model(self, instance: Instance) -> Any:
        workers, minutes = instance.ids("worker"), instance.lookup("tasks", "minutes")
        m = pyo.ConcreteModel()
        m.assign = pyo.Var([(w, t) for w in workers for t in minutes], domain=pyo.Binary)
        m.heaviest = pyo.Var(bounds=(0, sum(minutes.values())))
        m.makespan = pyo.Objective(expr=m.heaviest)
        m.rules = pyo.ConstraintList()
        for t in minutes:
            m.rules.add(sum(m.assign[w, t] for w in workers) == 1)
        for w in workers:
            m.rules.add(sum(minutes[t] * m.assign[w, t] for t in minutes) <= m.heaviest)
        return m

    def decisions(self, instance: Instance, model: Any) -> Any:
        return model.assign

    def evaluate(self, instance: Instance, solution: pd.DataFrame) -> Evaluation:
        loads, broken = _loads(instance, solution)
        return Evaluation(max(loads), broken)


class MachineCovering(Identical):
    """The lightest load is to be heavy.

    On m workers, list scheduling has exactly m, by Woeginger, and longest first exactly
    (4m - 2) / (3m - 1), by Csirik, Kellerer and Woeginger.
    """

    sense = "max"

    def model(self, instance: Instance) -> Any:
        workers, minutes = instance.ids("worker"), instance.lookup("tasks", "minutes")
        m = pyo.ConcreteModel()
        m.assign = pyo.Var([(w, t) for w in workers for t in minutes], domain=pyo.Binary)
        m.lightest = pyo.Var(bounds=(0, sum(minutes.values())))
        m.cover, m.rules = pyo.Objective(expr=m.lightest, sense=pyo.maximize), pyo.ConstraintList()
        for t in minutes:
            m.rules.add(sum(m.assign[w, t] for w in workers) == 1)
        for w in workers:
            m.rules.add(sum(minutes[t] * m.assign[w, t] for t in minutes) >= m.lightest)
        return m

    def evaluate(self, instance: Instance, solution: pd.DataFrame) -> Evaluation:
        loads, broken = _loads(instance, solution)
        return Evaluation(min(loads), broken)


# Maximum cut and bin packing: items that are split into groups.


def greedy_cut(instance: Instance) -> Chosen:
    """Exactly 2. Sahni and Gonzalez's algorithm: each node goes to the side that cuts more."""
    side = {}
    for node in instance.ids("node"):
        pull = Counter()
        for one, other, weight in instance.rows("edges"):
            if node in (one, other) and (neighbour := other if one == node else one) in side:
                pull[side[neighbour]] += weight
        side[node] = pull[False] > pull[True]
    return {"node": [node for node in side if side[node]]}


class MaxCut(Problem):
    sense = "max"
    tables = (
        Table("edges", (ids("node"), ids("to", of="node"), amount("weight")), key=("node", "to")),
    )
    solution = Table("solution", (ids("node"),))
    methods = {"greedy": greedy_cut}

    def model(self, instance: Instance) -> Any:
        weight = instance.lookup("edges", "weight")
        m = pyo.ConcreteModel()
        m.left = pyo.Var(instance.ids("node"), domain=pyo.Binary)
        m.cut, m.rules = pyo.Var(list(weight), bounds=(0, 1)), pyo.ConstraintList()
        for a, b in weight:
            m.rules.add(m.cut[a, b] <= m.left[a] + m.left[b])
            m.rules.add(m.cut[a, b] <= 2 - m.left[a] - m.left[b])
        m.total = pyo.Objective(expr=sum(weight[e] * m.cut[e] for e in weight), sense=pyo.maximize)
        return m

    def decisions(self, instance: Instance, model: Any) -> Any:
        return model.left

    def evaluate(self, instance: Instance, solution: pd.DataFrame) -> Evaluation:
        left = set(solution["node"])
        return Evaluation(
            sum(w for a, b, w in instance.rows("edges") if (a in left) != (b in left))
        )


def _packed(
    instance: Instance, preferred: Callable[[dict[str, float]], list[str]], decreasing: bool = True
) -> Rows:
    """`preferred` lists the bins to try, given the room in each."""
    room, rows, items = {}, [], instance.rows("items")
    for item, size in sorted(items, key=lambda row: -row.size) if decreasing else items:
        home = next((first for first in preferred(room) if size <= room[first]), item)
        room[home] = room.get(home, instance.parameters["capacity"]) - size
        rows.append((item, home))
    return rows


def first_fit_decreasing(instance: Instance) -> Rows:
    """Exactly 3/2, by Simchi-Levi."""
    return _packed(instance, list)


def best_fit_decreasing(instance: Instance) -> Rows:
    """Exactly 3/2 as well."""
    return _packed(instance, lambda room: sorted(room, key=lambda first: room[first]))


def next_fit(instance: Instance) -> Rows:
    """At most 2 OPT - 1 bins, which is tight. So on up to six items, exactly 5/3."""
    return _packed(instance, lambda room: list(room)[-1:], decreasing=False)


class BinPacking(Problem):
    """A bin is named after an item."""

    sense = "min"
    tables = (Table("items", (ids("item"), amount("size")), key=("item",)),)
    parameters = (amount("capacity"),)
    solution = Table("solution", (ids("item"), ids("bin", of="item")))
    methods = {
        "first-fit-decreasing": first_fit_decreasing,
        "best-fit-decreasing": best_fit_decreasing,
        "next-fit": next_fit,
    }

    def model(self, instance: Instance) -> Any:
        size = instance.lookup("items", "size")
        m = pyo.ConcreteModel()
        items, capacity = list(size), instance.parameters["capacity"]
        m.put = pyo.Var(
            [(i, b) for k, i in enumerate(items) for b in items[: k + 1]], domain=pyo.Binary
        )
        m.rules = pyo.ConstraintList()
        for k, item in enumerate(items):
            m.rules.add(sum(m.put[item, b] for b in items[: k + 1]) == 1)
            m.rules.add(
                sum(size[i] * m.put[i, item] for i in items[k:]) <= capacity * m.put[item, item]
            )
            m.rules.add(sum(m.put[i, item] for i in items[k:]) <= len(items) * m.put[item, item])
        m.bins = pyo.Objective(expr=sum(m.put[item, item] for item in items))
        return m

    def decisions(self, instance: Instance, model: Any) -> Any:
        return model.put

    def evaluate(self, instance: Instance, solution: pd.DataFrame) -> Evaluation:
        size, load = instance.lookup("items", "size"), Counter()
        for item, home in zip(solution["item"], solution["bin"], strict=True):
            load[home] += size[item]
        once = sorted(solution["item"]) == sorted(size)
        valid = once and max(load.values(), default=0) <= instance.parameters["capacity"]
        return Evaluation(len(load), [] if valid else ["an item is left out, or a bin is too full"])
