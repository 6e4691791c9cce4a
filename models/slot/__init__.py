"""The definition of `slot`."""

from typing import Any, ClassVar

from ..common.options import Option as Option
from ..common.workforce import (
    PAPER_SKILLS,
    QUEUE_KEY,
    RANGE,
    SKILLS,
    few_regions,
    region,
    without_idle_rows,
)
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, amount, count, ids
from .evaluator import evaluate
from .instance import SlotInstance


class Slot(Problem):
    """one slot of drift-plus-penalty assignment: workers to task queues."""

    sense = "max"
    tables = (
        Table(
            "workers",
            (ids("worker"), *region(), count("tasks_per_slot"), amount("cost_queue"), RANGE),
            key=("worker",),
        ),
        SKILLS,
        Table(
            "queues",
            (
                ids("type"),
                *region(),
                Column("value"),
                amount("backlog"),
                Column("target"),
                amount("weight"),
            ),
            key=QUEUE_KEY,
        ),
    )
    solution = Table("solution", (ids("worker"), ids("type"), *region(), count("count")))
    ranges: ClassVar = few_regions("workers", "queues")
    evaluate = on_arrays(evaluate)
    instance_class = SlotInstance
    objective_is_whole = False
    tidy_decisions = staticmethod(without_idle_rows)
    metric_headings: ClassVar = {"tasks_assigned": "tasks"}
    search_sizes: ClassVar = {"worker": 12}
    paper_ranges = PAPER_SKILLS | {
        "workers.tasks_per_slot": (4, 6),
        "workers.cost_queue": (0.0, 300.0),
        "queues.value": (1.2, 4.0),
        # Eq. 21 at V = 30, for the most workers and the highest value.
        "queues.weight": (30, 30),
        "queues.target": (168, 168),
        "queues.backlog": (0, 172),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: SlotInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: SlotInstance, model: Any) -> Any:
        return model.serve
