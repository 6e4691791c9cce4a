"""Maximum cut and bin packing: items that are split into groups."""

from collections import Counter

import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, ids


def greedy_cut(instance):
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

    def model(self, instance):
        weight, m = instance.lookup("edges", "weight"), pyo.ConcreteModel()
        m.left = pyo.Var(instance.ids("node"), domain=pyo.Binary)
        m.cut, m.rules = pyo.Var(list(weight), bounds=(0, 1)), pyo.ConstraintList()
        for a, b in weight:
            m.rules.add(m.cut[a, b] <= m.left[a] + m.left[b])
            m.rules.add(m.cut[a, b] <= 2 - m.left[a] - m.left[b])
        m.total = pyo.Objective(expr=sum(weight[e] * m.cut[e] for e in weight), sense=pyo.maximize)
        return m

    def decisions(self, instance, model):
        return model.left

    def evaluate(self, instance, solution):
        left = set(solution["node"])
        return Evaluation(
            sum(w for a, b, w in instance.rows("edges") if (a in left) != (b in left))
        )


def _packed(instance, preferred, decreasing=True):
    """`preferred` lists the bins to try, given the room in each."""
    room, rows, items = {}, [], instance.rows("items")
    for item, size in sorted(items, key=lambda row: -row.size) if decreasing else items:
        home = next((first for first in preferred(room) if size <= room[first]), item)
        room[home] = room.get(home, instance.parameters["capacity"]) - size
        rows.append((item, home))
    return rows


def first_fit_decreasing(instance):
    """Exactly 3/2, by Simchi-Levi."""
    return _packed(instance, list)


def best_fit_decreasing(instance):
    """Exactly 3/2 as well."""
    return _packed(instance, lambda room: sorted(room, key=room.get))


def next_fit(instance):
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

    def model(self, instance):
        size, m = instance.lookup("items", "size"), pyo.ConcreteModel()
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

    def decisions(self, instance, model):
        return model.put

    def evaluate(self, instance, solution):
        size, load = instance.lookup("items", "size"), Counter()
        for item, home in zip(solution["item"], solution["bin"], strict=True):
            load[home] += size[item]
        once = sorted(solution["item"]) == sorted(size)
        valid = once and max(load.values(), default=0) <= instance.parameters["capacity"]
        return Evaluation(len(load), [] if valid else ["an item is left out, or a bin is too full"])
