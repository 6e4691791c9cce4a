"""A problem with an exact method, a bound, a text format and real data of its own.

crowdopt generate examples/knapsack.py -o bag.json
crowdopt compare bag.json --problem examples/knapsack.py
"""

import pandas as pd
import pyomo.environ as pyo

from crowdopt.instances import Generator
from crowdopt.models import Evaluation, InputError, Option, Problem, Table, count, ids, total
from crowdopt.solvers import Answer, Method

ITEMS = Table("items", (ids("item"), count("weight"), count("value")), key=("item",))


def by_density(instance):
    """Packs the items that fit, the most value for their weight first."""
    left, packed = instance.parameters["capacity"], []
    for item, weight, _ in densest_first(instance):
        if weight <= left:
            left -= weight
            packed.append(item)
    return {"item": packed}


def densest_first(instance):
    return sorted(instance.rows("items"), key=lambda row: -row.value / max(row.weight, 1e-9))


def dynamic_programme(instance, run):
    best = {0: (0, [])}  # For each load, the most value and its items.

    def most_valuable():
        return max(best.values(), key=lambda entry: entry[0])

    for item, weight, value in instance.rows("items"):
        if run.clock.expired:
            return Answer(table={"item": most_valuable()[1]})  # No bound, so no proof.
        for load, (worth, packed) in list(best.items()):
            heavier = load + weight
            fits = heavier <= instance.parameters["capacity"]
            if fits and worth + value > best.get(heavier, (-1,))[0]:
                best[heavier] = worth + value, [*packed, item]
    worth, packed = most_valuable()
    return Answer(table={"item": packed}, bound=worth, route="dynamic programme")


def dantzig_bound(instance, run):
    left, bound = instance.parameters["capacity"], 0
    for _, weight, value in densest_first(instance):
        share = min(1, left / weight) if weight else 1
        left, bound = left - share * weight, bound + share * value
    return Answer(bound=bound, route="Dantzig's bound")


def draw(request):
    """Random items, or with `--from`, a sample of the rows of a table."""
    rng, size = request.rng("items"), request["items"]
    if request.source is None:
        weight, value = rng.integers(1, 30, (2, size))
        items = pd.DataFrame({"item": range(size), "weight": weight, "value": value})
    else:
        items = request.read(ITEMS).sample(frac=1, random_state=rng).head(size)
    return {"items": items, "capacity": items["weight"].sum() // 2}


class Knapsack(Problem):
    """Pack items within a capacity, for the most value."""

    sense = "max"
    tables = (ITEMS,)
    parameters = (count("capacity"),)
    solution = Table("solution", (ids("item"),))
    methods = {
        "exact": Method("exact", "a dynamic programme over loads", dynamic_programme),
        "bound": Method("bound", "the last item may be split", dantzig_bound),
        "by-density": by_density,
    }
    generator = Generator(
        draw, (Option("items", int, 20, "the number of items", minimum=1),), source_options=()
    )
    objective_is_whole = True
    metric_headings = {"load": "weight packed"}

    def model(self, instance):
        items, m = instance.rows("items"), pyo.ConcreteModel()
        m.pack = pyo.Var(instance.ids("item"), domain=pyo.Binary)
        worth = total(row.value * m.pack[row.item] for row in items)
        load = total(row.weight * m.pack[row.item] for row in items)
        m.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
        m.within_capacity = pyo.Constraint(expr=load <= instance.parameters["capacity"])
        return m

    def decisions(self, instance, model):
        return model.pack

    def evaluate(self, instance, solution):
        packed = instance.tables["items"].merge(solution)
        load = int(packed["weight"].sum())
        broken = [f"capacity: {load} is packed"] if load > instance.parameters["capacity"] else []
        return Evaluation(packed["value"].sum(), broken, {"load": load})

    def read_instances(self, content, path, settings):
        """The capacity on the first line, and then a line of weight and value for each item."""
        if not isinstance(content, str) or not content.strip():
            raise InputError(f"{path}: expected text, with the capacity on its first line")
        capacity, *lines = content.strip().splitlines()
        return [{"capacity": capacity, "items": [(k, *s.split()) for k, s in enumerate(lines)]}]
