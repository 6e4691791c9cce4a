"""A `sparse` instance, with its tables as arrays."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from functools import cached_property

import numpy as np

from ..common import grid, limits
from ..common.arrays import frozen
from ..common.errors import InputError, quoted
from ..core.evaluation import TOLERANCE
from ..core.instance import Instance
from ..core.raw_table import RawTable
from ..core.validation import Columns
from .geometry import EXACTLY, Geometry, centred, deviation, written

KINDS = ("knn", "idw", "ridge", "svr")
# Far more than floating point can move an error, for each cell and relative to the readings.
_DOUBT = 1e-11
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class SparseInstance(Instance):
    """Cells, their readings in each cycle, and how unsensed ones are inferred."""

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        cells, inference = self.sizes["cells"], self.parameters["inference"]
        limits.require_at_most(limits.CELLS, cells, f"{raw['cells'].where}: cells")
        size = cells * len(self.labels("cycle"))
        limits.require_at_most(limits.SLOT_CELLS, size, f"{raw['readings'].where}: cycles × cells")
        if not isinstance(inference, str) and not (
            hasattr(inference, "fit") and hasattr(inference, "predict")
        ):
            cause = f"one of {', '.join(KINDS)}, or a regressor with fit and predict"
            raise InputError(f"inference must be {cause}, not {quoted(inference)}")

    @property
    def required_cycles(self) -> int:
        """How many cycles must be good."""
        return math.ceil(self.parameters["p"] * len(self.readings) * (1 - 1e-12))

    @property
    def threshold(self) -> float:
        """A cycle is good if its error is below this. An error of ε itself is not."""
        return self.parameters["epsilon"] * (1 - TOLERANCE)

    @property
    def precise_threshold(self) -> Decimal:
        """The same in decimals, less a hair, so that an error on it cannot round to below it."""
        share = EXACTLY.subtract(written(1 - TOLERANCE), Decimal("1e-30"))
        return EXACTLY.multiply(written(self.parameters["epsilon"]), share)

    @cached_property
    def decimal_context(self) -> Context:
        """Arithmetic that keeps 40 digits of ε beside the largest reading."""
        largest = written(np.nanmax(np.abs(self.readings), initial=0))
        excess = largest.adjusted() - written(self.parameters["epsilon"]).adjusted()
        return Context(prec=40 + max(excess, 0))

    @cached_property
    def readings(self) -> np.ndarray:
        """By cycle and cell; NaN where there is none."""
        table = self.columns("readings")
        dense = np.full((len(self.labels("cycle")), self.sizes["cells"]), np.nan)
        dense[table["cycle"], table["cell"]] = table["value"]
        return frozen(dense)

    @cached_property
    def centred_readings(self) -> np.ndarray:
        """The readings without each cycle's offset, which changes no error of a built-in kind."""
        if not isinstance(self.parameters["inference"], str):
            return self.readings
        return frozen(np.reshape([centred(row)[1] for row in self.readings], self.readings.shape))

    @cached_property
    def doubts(self) -> np.ndarray:
        """By cycle, how far an error computed from `centred_readings` can be from the true one."""
        largest = np.nanmax(np.abs(self.centred_readings), axis=1, initial=0)
        return frozen(_DOUBT * self.sizes["cells"] * largest)

    @cached_property
    def cycle_order(self) -> np.ndarray:
        """The cycles in time: by value if all are numbers or ISO dates, else in table order."""
        labels = [str(label) for label in self.labels("cycle")]
        try:
            keys = np.array(
                labels if all(map(_ISO_DATE.match, labels)) else [float(x) for x in labels]
            )
        except ValueError:
            keys = np.zeros(len(labels))
        return frozen(np.argsort(keys, kind="stable"))

    @cached_property
    def positions(self) -> np.ndarray:
        """Each cell's x and y; lat, lon are projected to metres."""
        cells = self.columns("cells")
        planar = "x" in cells and "y" in cells
        axes = (cells["x"], cells["y"]) if planar else grid.project(cells["lat"], cells["lon"])
        return frozen(np.column_stack(axes))

    @cached_property
    def geometry(self) -> Geometry:
        """How far apart the cells are."""
        return Geometry(self.positions, projected=not {"x", "y"} <= self.columns("cells").keys())

    @cached_property
    def distances(self) -> np.ndarray:
        """Between cells. Those that tie are equal."""
        return frozen(self.geometry.distances)

    @cached_property
    def features(self) -> np.ndarray:
        """What a regressor sees: the positions, with each axis at mean 0 and deviation 1."""
        if not len(self.positions):
            return self.positions
        positions = np.column_stack([centred(axis)[1] for axis in self.positions.T])
        return frozen((positions - positions.mean(axis=0)) / deviation(positions))

    def decisions_from(self, sensed: Mapping[int, Sequence[int] | np.ndarray]) -> Columns:
        """The solution that senses these cells in these cycles."""
        rows = [
            (cycle, cell) for cycle in self.cycle_order for cell in sorted(sensed.get(cycle, ()))
        ]
        cycle, cell = np.array(rows, dtype=np.int64).reshape(-1, 2).T
        return {"cycle": cycle, "cell": cell}
