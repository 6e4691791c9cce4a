"""The definition of `once`."""

from typing import Any, ClassVar

from ..common.options import Option
from ..common.workforce import (
    PAPER_SKILLS,
    QUEUE_KEY,
    RANGE,
    SKILLS,
    few_regions,
    region,
    without_idle_rows,
)
from ..core.horizon import SLOT, SLOTS
from ..core.problem import Problem, on_arrays
from ..core.schema import Column as Column
from ..core.schema import Table, amount, count, ids
from ..core.validation import Columns
from .evaluator import evaluate
from .instance import ARRIVALS, POSITIONS, OnceInstance


class Once(Problem):
    """ONCE-VM and ONCE-FM: moving workers serve task queues, slot by slot."""

    sense = "max"
    tables = (
        Table(
            "workers",
            (ids("worker"), amount("budget"), count("tasks_per_slot"), RANGE),
            key=("worker",),
        ),
        SKILLS,
        Table(
            "queues",
            (ids("type"), *region(), amount("value"), count("max_arrivals")),
            key=QUEUE_KEY,
        ),
        POSITIONS,
        ARRIVALS,
    )
    solution = Table("solution", (SLOT, ids("worker"), ids("type"), *region(), count("count")))
    parameters = (
        SLOTS,
        Option("utility", str, "value", "what is maximised", ("value", "fairness")),
        Option("beta", float, 1.0, "β in the fairness log(1 + β × mean value)", positive=True),
    )
    ranges: ClassVar = few_regions("positions", "queues", "arrivals") | {
        "arrivals.count": (0, 4),
        "queues.max_arrivals": (4, 4),
    }
    evaluate = on_arrays(evaluate)
    instance_class = OnceInstance
    objective_is_whole = False
    metric_headings: ClassVar = {
        "paper_objective": "paper's score",
        "overspend": "overspend",
        "coverage_ratio": "coverage",
    }
    search_sizes: ClassVar = {"worker": 3, "type": 3, "slot": 12}
    paper_ranges = PAPER_SKILLS | {
        "workers.budget": (1.2, 1.5),
        "workers.tasks_per_slot": (4, 6),
        "queues.value": (1.2, 4.0),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: OnceInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: OnceInstance, model: Any) -> Any:
        return model.serve

    def tighten_model(self, instance: OnceInstance, model: Any) -> bool:
        from .formulation import tighten

        return tighten(instance, model)

    def tidy_decisions(self, instance: OnceInstance, decisions: Columns) -> Columns:
        return without_idle_rows(instance, decisions)
