"""Load balancing on identical workers."""

from collections import Counter

import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, ids


def list_scheduling(instance, tasks=None):
    """Exactly 2 - 1/m."""
    load, rows = dict.fromkeys(instance.ids("worker"), 0), []
    for task, minutes in tasks or instance.rows("tasks"):
        worker = min(load, key=load.get)
        load[worker] += minutes
        rows.append((worker, task))
    return rows


def longest_first(instance):
    """Exactly 4/3 - 1/(3m)."""
    return list_scheduling(instance, sorted(instance.rows("tasks"), key=lambda task: -task.minutes))


class Identical(Problem):
    sense = "min"
    tables = (
        Table("workers", (ids("worker"),), key=("worker",)),
        Table("tasks", (ids("task"), amount("minutes")), key=("task",)),
    )
    solution = Table("solution", (ids("worker"), ids("task")))
    methods = {"list-scheduling": list_scheduling, "longest-first": longest_first}

    def model(self, instance):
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

    def decisions(self, instance, model):
        return model.assign

    def evaluate(self, instance, solution):
        minutes, load = instance.lookup("tasks", "minutes"), Counter()
        for worker, task in zip(solution["worker"], solution["task"], strict=True):
            load[worker] += minutes[task]
        once = sorted(solution["task"]) == sorted(minutes)
        return Evaluation(max(load.values(), default=0), [] if once else ["each task once"])
