"""The definition of `gap`."""

from typing import Any, ClassVar

from ..common.options import Option
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, amount, ids
from ..core.schema import count as count
from .evaluator import evaluate
from .instance import GapInstance

SENSE = Option("sense", str, "max", "maximise or minimise the total value", ("max", "min"))
ASSIGN = Option(
    "assign", str, "at_most_once", "how often a job is assigned", ("at_most_once", "exactly_once")
)


class Gap(Problem):
    """generalized assignment: jobs to agents with capacities."""

    tables = (
        Table("agents", (ids("agent"), amount("capacity")), key=("agent",)),
        Table(
            "pairs",
            (ids("agent"), ids("job"), Column("value"), amount("weight")),
            key=("agent", "job"),
        ),
        Table("jobs", (ids("job"),), key=("job",), optional=True, auxiliary=True),
    )
    solution = Table("solution", (ids("agent"), ids("job")))
    parameters = (SENSE, ASSIGN)
    evaluate = on_arrays(evaluate)
    instance_class = GapInstance
    metric_headings: ClassVar = {"jobs_assigned": "jobs"}
    search_sizes: ClassVar = {"job": 24}
    paper_ranges: ClassVar = {
        "agents.capacity": (10, 60),
        "pairs.value": (10, 50),
        "pairs.weight": (5, 25),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: GapInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: GapInstance, model: Any) -> Any:
        return model.assign

    def objective_is_whole(self, instance: GapInstance) -> bool:
        return instance.has_whole_values
