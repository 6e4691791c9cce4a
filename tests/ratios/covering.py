"""Vertex cover, set cover and the minimum knapsack: the cheapest set that does enough."""

import math

import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, ids


def _cheapest(cost, needs):
    """`needs` are (amounts by item, least total)."""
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

    def model(self, instance):
        return _cheapest(instance.lookup("items", "cost"), self.needs(instance))

    def decisions(self, instance, model):
        return model.take

    def evaluate(self, instance, solution):
        cost, taken = instance.lookup("items", "cost"), list(solution["item"])
        short = any(sum(a.get(i, 0) for i in taken) < least for a, least in self.needs(instance))
        return Evaluation(sum(cost[item] for item in taken), ["not enough"] * short)


ITEMS = Table("items", (ids("item"), amount("cost")), key=("item",))


def local_ratio(instance):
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

    def needs(self, instance):
        return [(dict.fromkeys(edge, 1), 1) for edge in instance.rows("edges")]


def cheapest_per_element(instance):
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

    def needs(self, instance):
        rows = instance.rows("holds")
        return [({i: 1 for i, e in rows if e == one}, 1) for one in instance.ids("element")]


def prefix_and_one(instance):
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

    def needs(self, instance):
        return [(instance.lookup("items", "size"), instance.parameters["demand"])]
