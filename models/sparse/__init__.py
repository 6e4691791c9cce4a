"""The definition of `sparse`."""

from typing import Any, ClassVar

from ..common import grid
from ..common.options import Option
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, ids
from ..core.schema import amount as amount
from ..core.schema import count as count
from ..core.validation import Columns
from .evaluator import evaluate, only_good_cycles
from .instance import KINDS, SparseInstance


class Sparse(Problem):
    """sparse sensing: the fewest cells from which the others can be inferred."""

    sense = "min"
    tables = (
        Table(
            "cells",
            (
                ids("cell"),
                Column("x", optional=True),
                Column("y", optional=True),
                grid.LATITUDE,
                grid.LONGITUDE,
            ),
            key=("cell",),
            alternatives=grid.PLANAR_OR_GEOGRAPHIC,
        ),
        Table(
            "readings",
            (ids("cycle"), ids("cell"), Column("value", may_be_blank=True)),
            key=("cycle", "cell"),
        ),
    )
    solution = Table("solution", (ids("cycle"), ids("cell")))
    parameters = (
        Option(
            "epsilon",
            float,
            None,
            "a good cycle's mean error is below this",
            positive=True,
            required=True,
        ),
        Option("p", float, 0.8, "the share of cycles that must be good", minimum=0, maximum=1),
        Option("inference", object, "knn", "how unsensed cells are inferred", KINDS),
        Option(
            "neighbours", int, 3, "the sensed cells that knn and idw use", minimum=1, maximum=10**6
        ),
    )
    ranges: ClassVar = {"cells.x": (0, 4), "cells.y": (0, 4), "epsilon": (0.25, 64)}
    evaluate = on_arrays(evaluate)
    instance_class = SparseInstance
    objective_is_whole = True
    metric_headings: ClassVar = {name: name for name in ("IE", "DQ", "TC", "AE")} | {
        "set_regret": "set regret",
        "count_regret": "count regret",
    }
    metric_caveats: ClassVar = {
        "AE_unproved_cycles": "AE: {} minima are not proved; the best known stand in.",
        "set_unproved_cells": "Set regret: the set is the best known, and a least one may have up "
        "to {} fewer cells.",
    }
    compare_seeds = 5
    search_sizes: ClassVar = {"cycle": 8}
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: SparseInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: SparseInstance, model: Any) -> Any:
        return model.sense

    def tighten_model(self, instance: SparseInstance, model: Any) -> bool:
        from .formulation import tighten

        return tighten(instance, model)

    def tidy_decisions(self, instance: SparseInstance, decisions: Columns) -> Columns:
        return only_good_cycles(instance, decisions)
