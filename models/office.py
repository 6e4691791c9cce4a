"""OFFICE-VM.

Equation numbers are those of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing
with Location Awareness and Location Diversity".
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .assignment import AssignmentInstance, Pairs, score_rows
from .common import grid
from .common.arrays import find_rows, frozen
from .common.errors import InputError, quoted
from .common.options import Option
from .common.workforce import PAPER_SKILLS, RANGE, SKILLS, few_regions, region, unskilled_types
from .core.evaluation import Evaluation, violations
from .core.problem import Problem, on_arrays
from .core.raw_table import RawTable
from .core.schema import Column, Table, amount, ids
from .core.validation import Columns

_POSITION = (*region(optional=True), grid.LATITUDE, grid.LONGITUDE)
_PLACED = ("workers", "tasks")


class OfficeInstance(AssignmentInstance):
    """Workers and tasks on a grid, and what each worker can do at what cost."""

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        if self._placed_by("x", "y"):
            return
        if not self._placed_by("lat", "lon"):
            cause = "workers and tasks must both have x, y or both have lat, lon"
            raise InputError(f"{raw['tasks'].where}: {cause}")
        if self.parameters["cell_size"] is None:
            cause = "lat, lon need the parameter cell_size, in metres: --set cell_size=300"
            raise InputError(f"{raw['workers'].where}: {cause}")

    def table_warnings(self) -> Iterator[str]:
        return unskilled_types(self, "tasks")

    def _placed_by(self, *names: str) -> bool:
        return all(self._column(table, name) is not None for table in _PLACED for name in names)

    def _column(self, table: str, name: str) -> np.ndarray | None:
        return self.columns(table).get(name) if self.sizes[table] else np.empty(0, np.int64)

    def _both(self, name: str) -> np.ndarray:
        parts = (self._column(table, name) for table in _PLACED)
        return np.concatenate([part for part in parts if part is not None])

    @cached_property
    def _regions(self) -> np.ndarray:
        if self._placed_by("x", "y"):
            return frozen(np.array([self._both("x"), self._both("y")]))
        metres = np.array(grid.project(self._both("lat"), self._both("lon")))
        return frozen(grid.region_of(metres, self.parameters["cell_size"]))

    @property
    def worker_regions(self) -> np.ndarray:
        """The workers' x in row 0 and y in row 1, also where the tables give lat, lon."""
        return self._regions[:, : len(self.labels("worker"))]

    @property
    def task_regions(self) -> np.ndarray:
        """The tasks' x in row 0 and y in row 1."""
        return self._regions[:, len(self.labels("worker")) :]

    def _build_pairs(self) -> Pairs:
        workers, tasks, skills = map(self.columns, ("workers", "tasks", "skills"))
        (x, y), (task_x, task_y) = self.worker_regions, self.task_regions
        worker, task = grid.covered_pairs(x, y, workers["range"], task_x, task_y)
        skill = find_rows((skills["worker"], skills["type"]), (worker, tasks["type"][task]))
        able = skill >= 0
        worker, task, skill = worker[able], task[able], skill[able]
        return Pairs(
            agent=worker,
            job=task,
            value=skills["expertise"][skill] * tasks["value"][task],
            weight=skills["cost"][skill],
            capacity=workers["budget"],
            jobs=len(tasks["task"]),
            maximise=True,
            assign_all=False,
        )


def _evaluate(instance: OfficeInstance, decisions: Columns) -> Evaluation:
    """From the tables, and not from the covered pairs."""
    workers, tasks, skills = map(instance.columns, ("workers", "tasks", "skills"))
    worker, task = decisions["worker"], decisions["task"]
    skill = find_rows((skills["worker"], skills["type"]), (worker, tasks["type"][task]))
    offset = instance.worker_regions[:, worker] - instance.task_regions[:, task]
    distance, reach = np.abs(offset).max(axis=0), workers["range"][worker]

    def who(k: int) -> str:
        return f"worker {quoted(instance.labels('worker')[worker[k]])}"

    def what(k: int) -> str:
        return f"task {quoted(instance.labels('task')[task[k]])}"

    found = violations(
        "range",
        distance > reach,
        lambda k: f"{what(k)} is {distance[k]} regions from {who(k)}, whose range is {reach[k]}",
    ) + violations("skill", skill < 0, lambda k: f"{who(k)} cannot do the type of {what(k)}")
    # Row -1, a missing skill, finds the appended 0.
    return score_rows(
        instance,
        decisions,
        value=np.append(skills["expertise"], 0)[skill] * tasks["value"][task],
        weight=np.append(skills["cost"], 0)[skill],
        limit=workers["budget"],
        limit_name="budget",
        assign_all=False,
        found=found,
    )


def _build(instance: OfficeInstance) -> Any:
    """The model, with the binary `assign[worker, task]` for each pair in range and in skill."""
    from .core import modelling as ml  # Pyomo is slow to import, so it waits until here.

    pyo = ml.pyo
    ml.require_buildable(len(instance.pairs))
    pairs = ml.keys(instance, {"worker": instance.pairs.agent, "task": instance.pairs.job})
    expertise, cost = instance.lookup("skills", "expertise"), instance.lookup("skills", "cost")
    value, kind = instance.lookup("tasks", "value"), instance.lookup("tasks", "type")
    budget = instance.lookup("workers", "budget")
    tasks_of, workers_of = ml.grouped(pairs), ml.grouped((n, i) for i, n in pairs)

    m: Any = ml.Model(instance.problem)
    m.workers = pyo.Set(initialize=instance.ids("worker"))
    m.tasks = pyo.Set(initialize=instance.ids("task"))
    m.pairs = pyo.Set(initialize=pairs, dimen=2)
    m.assign = pyo.Var(m.pairs, domain=pyo.Binary)

    m.total_value = pyo.Objective(  # Eq. 2
        expr=ml.total(expertise[i, kind[n]] * value[n] * m.assign[i, n] for i, n in pairs),
        sense=ml.sense_of(instance),
    )

    @m.Constraint(m.workers)
    def within_capacity(m: Any, i: Any) -> Any:
        """Eq. 2, first constraint: a worker's costs stay within its budget."""
        if not tasks_of[i]:
            return pyo.Constraint.Skip
        return ml.total(cost[i, kind[n]] * m.assign[i, n] for n in tasks_of[i]) <= budget[i]

    @m.Constraint(m.tasks)
    def assigned_once(m: Any, n: Any) -> Any:
        """Eq. 2, last constraint: a task goes to at most one worker."""
        if not workers_of[n]:
            return pyo.Constraint.Skip
        return ml.total(m.assign[i, n] for i in workers_of[n]) <= 1

    return ml.finished(m)


class Office(Problem):
    """OFFICE-VM: tasks to workers in range, within their budgets."""

    sense = "max"
    tables = (
        Table(
            "workers",
            (ids("worker"), *_POSITION, amount("budget"), RANGE),
            key=("worker",),
            alternatives=grid.PLANAR_OR_GEOGRAPHIC,
        ),
        Table(
            "tasks",
            (ids("task"), ids("type"), *_POSITION, Column("value")),
            key=("task",),
            alternatives=grid.PLANAR_OR_GEOGRAPHIC,
        ),
        SKILLS,
    )
    solution = Table("solution", (ids("worker"), ids("task")))
    parameters = (
        Option("cell_size", float, None, "a region's side in metres, for lat, lon", positive=True),
    )
    ranges: ClassVar = few_regions("workers", "tasks")
    evaluate = on_arrays(_evaluate)
    instance_class = OfficeInstance
    metric_headings: ClassVar = {"tasks_assigned": "tasks"}
    search_sizes: ClassVar = {"task": 24}
    paper_ranges = PAPER_SKILLS | {"workers.budget": (1.2, 1.5), "tasks.value": (1.2, 4.0)}
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: OfficeInstance) -> Any:
        return _build(instance)

    def decisions(self, instance: OfficeInstance, model: Any) -> Any:
        return model.assign

    def objective_is_whole(self, instance: OfficeInstance) -> bool:
        return instance.has_whole_values
