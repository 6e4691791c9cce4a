"""The definition of `gap`."""

from typing import Any

from ..common.options import Option
from ..core.problem import Problem
from ..core.schema import Column, Table, amount, ids
from ..core.schema import count as count
from ..core.tuning import Tuning, View, on_arrays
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
        Table("jobs", (ids("job"),), key=("job",), optional=True),
    )
    solution = Table("solution", (ids("agent"), ids("job")))
    parameters = (SENSE, ASSIGN)
    evaluate = on_arrays(evaluate)
    _tuning = Tuning(
        GapInstance,
        methods="solvers.assignment:METHODS",
        generator="instances.generators.gap:GENERATOR",
        view=View({"jobs_assigned": "jobs"}),
        text_reader="instances.formats.assignment_files:read_assignment",
        reference_solver="solvers.assignment.quick:quick_optimum",
        conflict="solvers.assignment.conflict:find_conflict",
        sizes={"job": 24},
        paper_ranges={
            "agents.capacity": (10, 60),
            "pairs.value": (10, 50),
            "pairs.weight": (5, 25),
        },
    )

    def model(self, instance: GapInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: GapInstance, model: Any) -> Any:
        return model.assign
