"""Load balancing on identical workers."""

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


def differencing(instance):
    """On two workers exactly 7/6, by Fischetti and Martello."""
    splits = [(minutes, [task], []) for task, minutes in instance.rows("tasks")]
    while len(splits) > 1:
        splits.sort(key=lambda split: split[0])
        (lead, heavy, light), (less, more, fewer) = splits.pop(), splits.pop()
        splits.append((lead - less, heavy + fewer, light + more))
    workers = instance.ids("worker")
    return [(workers[0], t) for t in splits[0][1]] + [(workers[-1], t) for t in splits[0][2]]


def multifit(instance):
    """On two workers exactly 8/7, by Coffman, Garey and Johnson."""
    tasks = sorted(instance.rows("tasks"), key=lambda task: -task.minutes)

    def packed(limit):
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


def _loads(instance, solution):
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
        loads, broken = _loads(instance, solution)
        return Evaluation(max(loads), broken)


class MachineCovering(Identical):
    """The lightest load is to be heavy.

    On m workers, list scheduling has exactly m, by Woeginger, and longest first exactly
    (4m - 2) / (3m - 1), by Csirik, Kellerer and Woeginger.
    """

    sense = "max"

    def model(self, instance):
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

    def evaluate(self, instance, solution):
        loads, broken = _loads(instance, solution)
        return Evaluation(min(loads), broken)
