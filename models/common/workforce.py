"""Workers, their skills and the task queues in their reach, in the location-aware problems."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.evaluation import Violation, violations
from ..core.instance import Instance
from ..core.near_misses import some_of, suggestion
from ..core.schema import Column, Table, amount, count, ids
from ..core.validation import Columns
from .arrays import find_rows
from .errors import quoted
from .grid import covered_pairs


def region(optional: bool = False) -> tuple[Column, Column]:
    return Column("x", "integer", optional=optional), Column("y", "integer", optional=optional)


QUEUE_KEY = ("type", "x", "y")


class Reach(NamedTuple):
    """The queues that workers can serve from where they stand, sorted by stand and queue.

    `worth` is expertise × value, and `cost` is that of one task.
    """

    stand: np.ndarray
    worker: np.ndarray
    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray


def reach_from(instance: Instance, worker: np.ndarray, x: np.ndarray, y: np.ndarray) -> Reach:
    """Each (worker, x, y) is a stand. The instance has workers, skills and queues."""
    workers, skills, queues = map(instance.columns, ("workers", "skills", "queues"))
    stand, queue = covered_pairs(x, y, workers["range"][worker], queues["x"], queues["y"])
    skill = find_rows((skills["worker"], skills["type"]), (worker[stand], queues["type"][queue]))
    stand, queue, skill = (column[skill >= 0] for column in (stand, queue, skill))
    worth = skills["expertise"][skill] * queues["value"][queue]
    return Reach(stand, worker[stand], queue, worth, skills["cost"][skill])


def unskilled_types(instance: Instance, table: str) -> Iterator[str]:
    """Names the types in `table` that no worker has. A misspelt one lowers the optimum."""
    types, wanted = instance.labels("type"), instance.columns(table)["type"]
    skilled = np.unique(instance.columns("skills")["type"])
    lacking = np.setdiff1d(wanted, skilled)
    for kind in lacking[:3]:
        share = f"{np.count_nonzero(wanted == kind):,} of the {len(wanted):,} {table}"
        hint = suggestion(types[kind], types[skilled])
        yield f"no worker has the type {quoted(types[kind])}, so {share} cannot be served{hint}"
    if len(lacking) > 3:
        yield f"nor has any worker the type {some_of(list(types[lacking[3:]]))}"


def queue_of(instance: Instance, rows: Mapping[str, np.ndarray]) -> np.ndarray:
    """The position of each row's queue in the queues table, or -1."""
    queues = instance.columns("queues")
    return find_rows([queues[name] for name in QUEUE_KEY], [rows[name] for name in QUEUE_KEY])


def queue_columns(instance: Instance, queue: np.ndarray) -> dict[str, np.ndarray]:
    """The reverse of `queue_of`."""
    return {name: instance.columns("queues")[name][queue] for name in QUEUE_KEY}


def queue_name(instance: Instance, rows: Mapping[str, np.ndarray], k: int) -> str:
    kind = quoted(instance.labels("type")[rows["type"][k]])
    return f"the queue of type {kind} at ({rows['x'][k]}, {rows['y'][k]})"


def without_idle_rows(instance: Instance, rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: column[rows["count"] > 0] for name, column in rows.items()}


def few_regions(*tables: str) -> dict[str, Any]:
    """The `ranges` of a small grid, on which a worker reaches some regions and not others."""
    grid = {f"{t}.{axis}": (0, last) for t in tables for axis, last in (("x", 3), ("y", 1))}
    return grid | {"workers.range": (1, 1)}


class Service(NamedTuple):
    """For each row: its queue or -1, a task's worth and cost, and what the rows break."""

    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray
    found: tuple[Violation, ...]


def check_service(instance: Instance, rows: Columns, x: np.ndarray, y: np.ndarray) -> Service:
    """`x, y` are where each row's worker stands. A row with a count of 0 breaks nothing."""
    workers, skills, queues = map(instance.columns, ("workers", "skills", "queues"))
    worker, used, queue = rows["worker"], rows["count"] > 0, queue_of(instance, rows)
    skill = find_rows((skills["worker"], skills["type"]), (worker, rows["type"]))
    distance = np.maximum(np.abs(x - rows["x"]), np.abs(y - rows["y"]))

    def says(relation: str) -> Callable[[int], str]:
        def describe(k: int) -> str:
            when = f" in slot {rows['slot'][k]}" if "slot" in rows else ""
            who = quoted(instance.labels("worker")[worker[k]])
            return f"worker {who} {relation} {queue_name(instance, rows, k)}{when}"

        return describe

    found = (
        violations("queue", used & (queue < 0), says("finds nothing like"))
        + violations("range", used & (distance > workers["range"][worker]), says("is too far from"))
        + violations("skill", used & (skill < 0), says("lacks the skill for"))
    )
    # Position -1 finds the appended 0.
    worth = np.append(skills["expertise"], 0)[skill] * np.append(queues["value"], 0)[queue]
    return Service(queue, worth, np.append(skills["cost"], 0)[skill], found)


RANGE = count("range", default=1)
SKILLS = Table(
    "skills",
    (ids("worker"), ids("type"), amount("expertise"), amount("cost")),
    key=("worker", "type"),
)
PAPER_SKILLS = {"skills.expertise": (0.5, 1.0), "skills.cost": (0.4, 1.4)}
