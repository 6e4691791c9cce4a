"""The table of what the search may try for each problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Span(NamedTuple):
    low: float
    high: float
    whole: bool = False


@dataclass(frozen=True)
class Space:
    """`most` caps the number of each kind of id. `spans` and `paper` are by "table.column".

    `paper` replaces spans where the search keeps to the paper's parameter ranges.
    """

    most: Mapping[str, int]
    spans: Mapping[str, Span]
    paper: Mapping[str, Span] = field(default_factory=dict)


_WIDE, _SHARE, _PLACE = Span(0.001, 100), Span(0.001, 1), Span(0, 3, True)
_WORKERS = {
    "workers.x": _PLACE,
    "workers.y": Span(0, 1, True),
    "workers.range": Span(1, 1, True),
    "skills.expertise": _SHARE,
    "skills.cost": Span(0.01, 10),
}
_PAPER_SKILLS = {"skills.expertise": Span(0.5, 1), "skills.cost": Span(0.4, 1.4)}

SPACES: dict[str, Space] = {
    "gap": Space(
        {"agent": 3, "job": 6},
        {"agents.capacity": Span(0.01, 100), "pairs.value": _WIDE, "pairs.weight": Span(0.01, 100)},
        {
            "agents.capacity": Span(10, 60, True),
            "pairs.value": Span(10, 50, True),
            "pairs.weight": Span(5, 25, True),
        },
    ),
    "office": Space(
        {"worker": 3, "task": 6, "type": 3},
        _WORKERS
        | {
            "workers.budget": Span(0.01, 10),
            "tasks.x": _PLACE,
            "tasks.y": Span(0, 1, True),
            "tasks.value": _WIDE,
        },
        _PAPER_SKILLS | {"workers.budget": Span(1.2, 1.5), "tasks.value": Span(1.2, 4)},
    ),
    "slot": Space(
        {"worker": 4, "type": 3},
        _WORKERS
        | {
            "workers.tasks_per_slot": Span(1, 4, True),
            "workers.cost_queue": Span(0, 10),
            "queues.x": _PLACE,
            "queues.y": Span(0, 1, True),
            "queues.value": _WIDE,
            "queues.backlog": Span(0, 8, True),
            "queues.target": Span(0, 8, True),
            "queues.weight": Span(1, 100),
        },
        _PAPER_SKILLS
        | {
            "workers.tasks_per_slot": Span(4, 6, True),
            "workers.cost_queue": Span(0, 300),
            "queues.value": Span(1.2, 4),
            # Eq. 21 at V = 30, for the most workers and the highest value.
            "queues.weight": Span(30, 30),
            "queues.target": Span(168, 168, True),
            "queues.backlog": Span(0, 172, True),
        },
    ),
    "pstasker": Space(
        {"participant": 5, "task": 3, "subarea": 3, "cycle": 1},
        {
            "tasks.weight": _SHARE,
            "tasks.min_samples": Span(0, 3),
            "tasks.max_samples": Span(0.1, 5),
            "participants.bandwidth": Span(1, 2, True),
            "visits.rate": Span(0.01, 10),
            "visits.completion": Span(0.01, 1),
            "visits.available": Span(1, 1, True),
            "cells.weight": _SHARE,
        },
        {
            "tasks.min_samples": Span(0, 3, True),
            "tasks.max_samples": Span(1, 5, True),
            "visits.completion": Span(0.5, 1),
        },
    ),
}
