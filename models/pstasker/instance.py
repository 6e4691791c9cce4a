"""A `pstasker` instance, with its tables as arrays."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import limits
from ..common.arrays import expand_ranges, find_rows, frozen, group_starts, row_keys
from ..common.errors import InputError
from ..core.evaluation import TOLERANCE
from ..core.instance import Instance
from ..core.near_misses import some_of, suggestion
from ..core.raw_table import RawTable
from ..core.validation import Columns


class Cells(NamedTuple):
    """Each cell's subarea and cycle, and `weight[task, cell]`, which sums to 1 for each task."""

    subarea: np.ndarray
    cycle: np.ndarray
    weight: np.ndarray


class Coverage(NamedTuple):
    """The instance as arrays. Pairs are sorted by task and participant.

    Participant u is expected to give `samples[k]` in `cell[k]` for k in `starts[u]:starts[u + 1]`.
    A task's cell earns `worth[task, cell]` a sample, from `least[task]` samples up to `most[task]`.
    """

    participant: np.ndarray
    task: np.ndarray
    bandwidth: np.ndarray
    starts: np.ndarray
    cell: np.ndarray
    samples: np.ndarray
    worth: np.ndarray
    least: np.ndarray
    most: np.ndarray


class Entries(NamedTuple):
    """What each pair adds to each target, a task's cell that can earn; sorted by target.

    `target` indexes `place`, which is task × cells + cell.
    """

    target: np.ndarray
    pair: np.ndarray
    samples: np.ndarray
    place: np.ndarray


def entries_of(c: Coverage, name: str) -> Entries:
    """Leaves out the targets that stay under their threshold even if everyone helps."""
    visits = np.diff(c.starts)[c.participant] * (c.bandwidth[c.participant] > 0)
    limits.require_at_most(limits.PAIRS, visits.sum(), f"{name}: pairs × their visits")
    pair, visit = expand_ranges(c.starts[c.participant], visits)
    place = c.task[pair] * c.worth.shape[1] + c.cell[visit]
    supply = np.bincount(place, c.samples[visit], c.worth.size).reshape(c.worth.shape)
    earns = ((supply * (1 + 1e-12) >= c.least[:, None]) & (supply > 0) & (c.worth > 0)).ravel()
    kept = np.flatnonzero(earns[place])
    kept = kept[np.argsort(place[kept], kind="stable")]
    columns = ((np.cumsum(earns) - 1)[place[kept]], pair[kept], c.samples[visit[kept]])
    return Entries(*map(frozen, (*columns, np.flatnonzero(earns))))


def samples_given(rows: Mapping[str, np.ndarray]) -> np.ndarray:
    """What each row of a week's table gives a task: its count, or else Eq. 11."""
    if "samples" in rows:
        return rows["samples"]
    return -np.expm1(-rows["rate"]) * rows["completion"] * rows["available"]


class PstaskerInstance(Instance):
    """Tasks with thresholds, and participants who are expected in some cells."""

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        tasks = self.columns("tasks")
        if (crossed := tasks["min_samples"] > tasks["max_samples"]).any():
            row = int(crossed.argmax())
            low, high = tasks["min_samples"][row], tasks["max_samples"][row]
            raise raw["tasks"].error(row, f"min_samples {low:g} is above max_samples {high:g}")
        if len(tasks["weight"]) and not tasks["weight"].any():
            raise InputError(f"{raw['tasks'].where}: every task's weight is 0")

    def table_warnings(self) -> Iterator[str]:
        tasks = self.labels("task")
        paired = np.bincount(self.columns("pairs")["task"], minlength=len(tasks)) > 0
        if lone := list(tasks[~paired]):
            hint = suggestion(lone[0], tasks[paired])
            yield f"nobody can do the task {some_of(lone)}, which the pairs table lacks{hint}"

    @property
    def task_weights(self) -> np.ndarray:
        weight = self.columns("tasks")["weight"]
        return weight / (weight.sum() or 1)

    @cached_property
    def cells(self) -> Cells:
        """A task without rows in the cells table weighs the visited cells equally."""
        tasks, named = (
            self.sizes["tasks"],
            [self.columns(t) for t in ("visits", "cells") if t in self.sizes],
        )
        subarea, cycle = (
            np.concatenate([table[c] for table in named]) for c in ("subarea", "cycle")
        )
        _, first, cell = np.unique(row_keys(subarea, cycle), return_index=True, return_inverse=True)
        limits.require_at_most(limits.PAIRS, tasks * len(first), f"{self.name}: tasks × cells")
        weight, visits = np.zeros((tasks, len(first))), self.sizes["visits"]
        weight[:, cell[:visits]] = 1
        for given in named[1:]:
            weight[np.unique(given["task"])] = 0
            weight[given["task"], cell[visits:]] = given["weight"]
        total = weight.sum(axis=1, keepdims=True)
        return Cells(
            *map(frozen, (subarea[first], cycle[first], weight / np.where(total > 0, total, 1)))
        )

    def cell_of(self, rows: Mapping[str, np.ndarray]) -> np.ndarray:
        """The position of each row's cell in `cells`, or -1."""
        return find_rows(self.cells[:2], (rows["subarea"], rows["cycle"]))

    @cached_property
    def coverage(self) -> Coverage:
        """The instance as arrays."""
        tasks, pairs, visits = map(self.columns, ("tasks", "pairs", "visits"))
        samples = samples_given(visits)
        seen = np.argsort(visits["participant"], kind="stable")
        seen = seen[samples[seen] > 0]
        order = np.lexsort((pairs["participant"], pairs["task"]))
        arrays = (
            pairs["participant"][order],
            pairs["task"][order],
            self.columns("participants")["bandwidth"],
            group_starts(visits["participant"][seen], self.sizes["participants"]),
            self.cell_of(visits)[seen],
            samples[seen],
            self.cells.weight * (self.task_weights / tasks["max_samples"])[:, None],
            tasks["min_samples"] * (1 - TOLERANCE),
            tasks["max_samples"],
        )
        return Coverage(*map(frozen, arrays))

    @cached_property
    def entries(self) -> Entries:
        return entries_of(self.coverage, self.name)

    def decisions_from(self, chosen: np.ndarray) -> Columns:
        """The solution of the flagged pairs of `coverage`."""
        participant, task = self.coverage.participant[chosen], self.coverage.task[chosen]
        order = np.lexsort((task, participant))
        return {"participant": participant[order], "task": task[order]}

    def flags_of(self, decisions: Columns) -> np.ndarray:
        """The reverse of `decisions_from`."""
        return find_rows((decisions["participant"], decisions["task"]), self.coverage[:2]) >= 0
