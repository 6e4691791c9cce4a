"""The tables of `gap`."""

import numpy as np

from ..assignment.instance import AssignmentInstance, Pairs
from ..instance import Sense
from ..options import Option
from ..schema import Column, Table, amount, ids

SENSE = Option("sense", str, "max", "maximise or minimise the total value", ("max", "min"))
ASSIGN = Option(
    "assign", str, "at_most_once", "how often a job is assigned", ("at_most_once", "exactly_once")
)


class GapInstance(AssignmentInstance):
    """Agents with capacities, and the pairs that are allowed."""

    problem = "gap"
    schema = (
        Table("agents", (ids("agent"), amount("capacity")), key=("agent",)),
        Table(
            "pairs",
            (ids("agent"), ids("job"), Column("value"), amount("weight")),
            key=("agent", "job"),
        ),
    )
    solution_schema = Table("solution", (ids("agent"), ids("job")))
    options = (SENSE, ASSIGN)

    @property
    def sense(self) -> Sense:
        return self.parameters["sense"]

    def _build_pairs(self) -> Pairs:
        pairs = self.columns("pairs")
        jobs = len(self.labels("job"))
        order = np.argsort(pairs["agent"] * jobs + pairs["job"], kind="stable")
        return Pairs(
            **{name: column[order] for name, column in pairs.items()},
            capacity=self.columns("agents")["capacity"],
            jobs=jobs,
            maximise=self.sense == "max",
            assign_all=self.parameters["assign"] == "exactly_once",
        )
