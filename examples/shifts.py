"""A variant of a built-in problem. Try: crowdopt generate examples/shifts.py -o day.json"""

from collections import Counter

import pyomo.environ as pyo

from crowdopt.models import Office, Table, amount, exceeds


def within_shifts(instance):
    """Takes the most valuable pairs that fit both the budget and the shift."""
    workers, tasks, pairs = instance.ids("worker"), instance.ids("task"), instance.pairs
    budget, shift = instance.lookup("workers", "budget"), instance.lookup("workers", "shift")
    minutes, spent, worked, taken = instance.lookup("tasks", "minutes"), Counter(), Counter(), {}
    for k in sorted(range(len(pairs)), key=lambda k: -pairs.value[k]):
        w, t, cost = workers[pairs.agent[k]], tasks[pairs.job[k]], pairs.weight[k]
        over = exceeds(spent[w] + cost, budget[w]) or exceeds(worked[w] + minutes[t], shift[w])
        if pairs.value[k] > 0 and t not in taken and not over:
            taken[t] = w
            spent[w] += cost
            worked[w] += minutes[t]
    return [(w, t) for t, w in taken.items()]


class Shifts(Office):
    """OFFICE-VM in which a worker's tasks must also fit its shift."""

    name = "shifts"
    tables = (Table("workers", (amount("shift"),)), Table("tasks", (amount("minutes"),)))
    methods = {"within-shifts": within_shifts}

    def model(self, instance):
        shift, minutes = instance.lookup("workers", "shift"), instance.lookup("tasks", "minutes")
        m = super().model(instance)
        tasks_of = {}
        for w, t in m.assign:
            tasks_of.setdefault(w, []).append(t)

        @m.Constraint(list(tasks_of))
        def within_shift(m, w):
            return pyo.quicksum(minutes[t] * m.assign[w, t] for t in tasks_of[w]) <= shift[w]

        return m

    def evaluate(self, instance, solution):
        shift, minutes = instance.lookup("workers", "shift"), instance.lookup("tasks", "minutes")
        worked = Counter()
        for w, t in zip(solution["worker"], solution["task"], strict=True):
            worked[w] += minutes[t]
        broken = [
            f"shift: worker {w} works {worked[w]:g} minutes of {shift[w]:g}"
            for w in worked
            if exceeds(worked[w], shift[w])
        ]
        return super().evaluate(instance, solution).amended(broken)

    def extend(self, rng, tables, shift=60):
        tables["workers"]["shift"] = shift
        tables["tasks"]["minutes"] = rng.integers(15, 56, len(tables["tasks"]))
        return tables
