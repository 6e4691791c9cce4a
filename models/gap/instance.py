"""A `gap` instance, with its tables as arrays."""

from collections.abc import Iterator

import numpy as np

from ..assignment.instance import AssignmentInstance, Pairs
from ..core.evaluation import exceeds
from ..core.near_misses import some_of


class GapInstance(AssignmentInstance):
    """Agents with capacities, and the pairs that are allowed."""

    def parameter_warnings(self) -> Iterator[str]:
        pairs = self.columns("pairs")
        if self.parameters["assign"] == "exactly_once":
            jobs = self.labels("job")
            if len(lone := jobs[np.bincount(pairs["job"], minlength=len(jobs)) == 0]):
                yield f"no agent may take the job {some_of(list(lone))}, so there is no solution"
        elif self.sense == "min" and self.sizes["pairs"]:
            fits = ~exceeds(pairs["weight"], self.columns("agents")["capacity"][pairs["agent"]])
            if (pairs["value"][fits] >= 0).all():
                yield (
                    "with sense=min and assign=at_most_once, the empty solution is optimal at 0; "
                    "to have every job done, add --set assign=exactly_once"
                )

    def _build_pairs(self) -> Pairs:
        pairs = self.columns("pairs")
        jobs = len(self.labels("job"))
        order = np.argsort(pairs["agent"] * jobs + pairs["job"], kind="stable")
        return Pairs(
            **{name: pairs[name][order] for name in ("agent", "job", "value", "weight")},
            capacity=self.columns("agents")["capacity"],
            jobs=jobs,
            maximise=self.sense == "max",
            assign_all=self.parameters["assign"] == "exactly_once",
        )
