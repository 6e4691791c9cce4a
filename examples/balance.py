"""A min-max problem of your own. Try: crowdopt generate examples/balance.py -o team.json"""

from collections import Counter

import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, ids


def offers(instance):
    """For each task, the minutes that each worker who can do it needs."""
    by_task = {task: {} for task in instance.ids("task")}
    for worker, task, minutes in instance.rows("times"):
        by_task[task][worker] = minutes
    return by_task


def fastest_worker(instance):
    """Each task goes to whoever does it soonest, whatever their load."""
    return [(min(times, key=times.get), task) for task, times in offers(instance).items()]


def least_loaded(instance):
    """Each task in turn goes to the worker whose load is then the least."""
    load, rows = Counter(), []
    for task, times in offers(instance).items():
        worker = min(times, key=lambda worker: load[worker] + times[worker])
        load[worker] += times[worker]
        rows.append((worker, task))
    return rows


class Balance(Problem):
    """Load balancing: every task is done once, and the heaviest load is as light as it can be."""

    name, sense = "balance", "min"
    tables = (
        Table("times", (ids("worker"), ids("task"), amount("minutes")), key=("worker", "task")),
    )
    solution = Table("solution", (ids("worker"), ids("task")))
    methods = {"fastest-worker": fastest_worker, "least-loaded": least_loaded}

    def model(self, instance):
        minutes, able = instance.lookup("times", "minutes"), offers(instance)
        m = pyo.ConcreteModel()
        m.assign = pyo.Var(list(minutes), domain=pyo.Binary)
        m.heaviest = pyo.Var(bounds=(0, sum(minutes.values())))
        m.makespan = pyo.Objective(expr=m.heaviest)

        @m.Constraint(instance.ids("task"))
        def done_once(m, t):
            return sum(m.assign[w, t] for w in able[t]) == 1

        @m.Constraint(instance.ids("worker"))
        def at_least_each_load(m, w):
            return m.heaviest >= sum(minutes[w, t] * m.assign[w, t] for t in able if w in able[t])

        return m

    def decisions(self, instance, model):
        return model.assign

    def evaluate(self, instance, solution):
        minutes, load, broken = instance.lookup("times", "minutes"), Counter(), []
        for worker, task in zip(solution["worker"], solution["task"], strict=True):
            if (worker, task) not in minutes:
                broken.append(f"able: worker {worker} has no time for task {task}")
            load[worker] += minutes.get((worker, task), 0)
        done = Counter(solution["task"])
        for task in instance.ids("task"):
            if done[task] != 1:
                broken.append(f"done_once: task {task} is done {done[task]} times")
        return Evaluation(max(load.values(), default=0), broken)

    def generate(self, rng, workers=4, tasks=16):
        size, pace = rng.integers(5, 40, tasks), rng.uniform(0.7, 1.4, workers)
        times = [
            (f"w{w}", f"t{t}", round(size[t] * pace[w] * rng.uniform(0.8, 1.2)))
            for w in range(workers)
            for t in range(tasks)
        ]
        return {"times": times}
