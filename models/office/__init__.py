"""The definition of `office`."""

from typing import Any, ClassVar

from ..common import grid
from ..common.options import Option
from ..common.workforce import PAPER_SKILLS, RANGE, SKILLS, few_regions, region
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, amount, ids
from ..core.schema import count as count
from .evaluator import evaluate
from .instance import OfficeInstance

_POSITION = (*region(optional=True), grid.LATITUDE, grid.LONGITUDE)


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
    evaluate = on_arrays(evaluate)
    instance_class = OfficeInstance
    metric_headings: ClassVar = {"tasks_assigned": "tasks"}
    search_sizes: ClassVar = {"task": 24}
    paper_ranges = PAPER_SKILLS | {"workers.budget": (1.2, 1.5), "tasks.value": (1.2, 4.0)}
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: OfficeInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: OfficeInstance, model: Any) -> Any:
        return model.assign

    def objective_is_whole(self, instance: OfficeInstance) -> bool:
        return instance.has_whole_values
