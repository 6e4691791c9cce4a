"""A `office` instance, with its tables as arrays."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..assignment.instance import AssignmentInstance, Pairs
from ..common import grid
from ..common.arrays import find_rows, frozen
from ..common.errors import InputError
from ..common.workforce import unskilled_types
from ..core.raw_table import RawTable

_PLACED = ("workers", "tasks")


class OfficeInstance(AssignmentInstance):
    """Workers and tasks on a grid, and what each worker can do at what cost."""

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        if self._placed_by("x", "y"):
            return
        if not self._placed_by("lat", "lon"):
            cause = "workers and tasks must both have x, y or both have lat, lon"
            raise InputError(f"{raw['tasks'].where}: {cause}")
        if self.parameters["cell_size"] is None:
            cause = "lat, lon need the parameter cell_size, in metres: --set cell_size=300"
            raise InputError(f"{raw['workers'].where}: {cause}")

    def table_warnings(self) -> Iterator[str]:
        return unskilled_types(self, "tasks")

    def _placed_by(self, *names: str) -> bool:
        return all(self._column(table, name) is not None for table in _PLACED for name in names)

    def _column(self, table: str, name: str) -> np.ndarray | None:
        return self.columns(table).get(name) if self.sizes[table] else np.empty(0, np.int64)

    def _both(self, name: str) -> np.ndarray:
        parts = (self._column(table, name) for table in _PLACED)
        return np.concatenate([part for part in parts if part is not None])

    @cached_property
    def _regions(self) -> np.ndarray:
        if self._placed_by("x", "y"):
            return frozen(np.array([self._both("x"), self._both("y")]))
        metres = np.array(grid.project(self._both("lat"), self._both("lon")))
        return frozen(grid.region_of(metres, self.parameters["cell_size"]))

    @property
    def worker_regions(self) -> np.ndarray:
        """The workers' x in row 0 and y in row 1, also where the tables give lat, lon."""
        return self._regions[:, : len(self.labels("worker"))]

    @property
    def task_regions(self) -> np.ndarray:
        """The tasks' x in row 0 and y in row 1."""
        return self._regions[:, len(self.labels("worker")) :]

    def _build_pairs(self) -> Pairs:
        workers, tasks, skills = map(self.columns, ("workers", "tasks", "skills"))
        (x, y), (task_x, task_y) = self.worker_regions, self.task_regions
        worker, task = grid.covered_pairs(x, y, workers["range"], task_x, task_y)
        skill = find_rows((skills["worker"], skills["type"]), (worker, tasks["type"][task]))
        able = skill >= 0
        worker, task, skill = worker[able], task[able], skill[able]
        return Pairs(
            agent=worker,
            job=task,
            value=skills["expertise"][skill] * tasks["value"][task],
            weight=skills["cost"][skill],
            capacity=workers["budget"],
            jobs=len(tasks["task"]),
            maximise=True,
            assign_all=False,
        )
