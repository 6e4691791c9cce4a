"""The checks that `slot` and `once` share: may this worker serve this queue from here?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.evaluation import Violation, violations
from ..core.instance import Instance
from ..core.validation import Columns
from .arrays import find_rows
from .errors import quoted
from .workforce import queue_name, queue_of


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
