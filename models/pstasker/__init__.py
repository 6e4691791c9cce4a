"""The definition of `pstasker`."""

from typing import Any, ClassVar

from ..common.options import Option as Option
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, amount, count, ids
from .evaluator import evaluate
from .instance import PstaskerInstance

_CELL = (ids("subarea"), ids("cycle"))
_VISIT_KEY = ("participant", "subarea", "cycle")
_PROFILE = (
    ids("participant"),
    *_CELL,
    amount("rate"),
    Column("completion", minimum=0, maximum=1, default=1),
    Column("available", minimum=0, maximum=1, default=1),
)


class Pstasker(Problem):
    """PSTasker: tasks to participants, for cells that need a minimum of samples."""

    sense = "max"
    tables = (
        Table(
            "tasks",
            (
                ids("task"),
                amount("weight"),
                amount("min_samples"),
                Column("max_samples", positive=True, minimum=1e-300),
            ),
            key=("task",),
        ),
        Table("participants", (ids("participant"), count("bandwidth")), key=("participant",)),
        Table("pairs", (ids("participant"), ids("task")), key=("participant", "task")),
        Table("visits", _PROFILE, key=_VISIT_KEY),
        Table(
            "cells",
            (ids("task"), *_CELL, amount("weight")),
            key=("task", "subarea", "cycle"),
            optional=True,
            auxiliary=True,
        ),
        Table(
            "later_visits",
            (ids("participant"), *_CELL, amount("samples", 1)),
            key=_VISIT_KEY,
            optional=True,
            auxiliary=True,
        ),
        Table("later_rates", _PROFILE, key=_VISIT_KEY, optional=True, auxiliary=True),
    )
    solution = Table("solution", (ids("participant"), ids("task")))
    ranges: ClassVar = {
        "tasks.min_samples": (0, 3),
        "tasks.max_samples": (0.125, 5),
        "participants.bandwidth": (0, 3),
        "visits.rate": (0, 64),
        "visits.available": (1, 1),
        "cells.weight": (0, 4),
    }
    evaluate = on_arrays(evaluate)
    instance_class = PstaskerInstance
    objective_is_whole = False
    metric_headings: ClassVar = {"realised_utility": "realised", "cells_wasted": "wasted cells"}
    search_sizes: ClassVar = {"participant": 12, "task": 4, "cycle": 1}
    paper_ranges: ClassVar = {
        "tasks.min_samples": (0, 3),
        "tasks.max_samples": (1, 5),
        "visits.completion": (0.5, 1.0),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: PstaskerInstance) -> Any:
        from .formulation import build

        return build(instance, for_variant=type(self) is not Pstasker)

    def decisions(self, instance: PstaskerInstance, model: Any) -> Any:
        return model.assign
