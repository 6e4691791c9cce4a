"""A `gap` instance, with its tables as arrays."""

import numpy as np

from ..assignment.instance import AssignmentInstance, Pairs


class GapInstance(AssignmentInstance):
    """Agents with capacities, and the pairs that are allowed."""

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
