"""Random `gap` instances of the literature's types A to E, or with a named structure."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from .gap_structures import STRUCTURES, Drawn
from .generator import Generator, Request, numbered


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    agents, jobs, kind = request["agents"], request["jobs"], request["type"]
    limits.require_at_most(limits.TABLE_ROWS, agents * jobs, "agents × jobs")
    if structure := STRUCTURES.get(request["structure"]):
        drawn = structure((agents, jobs), request.rng("pairs"))
    else:
        value, weight = _draw(kind, (agents, jobs), request.rng("pairs"))
        drawn = Drawn(value, weight, _capacity(kind, value, weight))
    capacity = np.floor(drawn.capacity * request["capacity_scale"])
    value, weight, allowed = (
        np.broadcast_to(column, (agents, jobs))
        for column in (drawn.value, drawn.weight, drawn.allowed)
    )
    agent_ids, job_ids = numbered("a", agents), numbered("j", jobs)
    tables = {
        "agents": {"agent": agent_ids, "capacity": capacity},
        "pairs": {
            "agent": np.repeat(agent_ids, jobs)[allowed.ravel()],
            "job": np.tile(job_ids, agents)[allowed.ravel()],
            "value": value[allowed],
            "weight": weight[allowed],
        },
    }
    return tables, {"assign": "exactly_once"} if drawn.assign_all else {}


def _draw(
    kind: str, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Values and weights. In types D and E, a light pair has a high value."""
    if kind == "d":
        weight = rng.integers(1, 101, shape)
        return 111 - weight + rng.integers(-10, 11, shape), weight
    if kind == "e":
        weight = np.floor(1 - 10 * np.log(1 - rng.random(shape)))
        return np.maximum(np.floor(1000 / weight - 10 * rng.random(shape)), 1), weight
    return rng.integers(10, 51, shape), rng.integers(5, 26, shape)


def _capacity(kind: str, value: np.ndarray, weight: np.ndarray) -> np.ndarray:
    agents, jobs = weight.shape
    if kind in "ab":
        cheapest = value.argmin(axis=0)
        load = np.bincount(cheapest, weight[cheapest, np.arange(jobs)], agents)
        loose = 9 * jobs / agents + 0.4 * load.max()
        return np.full(agents, loose if kind == "a" else 0.7 * loose)
    share = 0.8 * weight.sum(axis=1) / agents
    return np.maximum(share, weight.max(axis=1)) if kind == "e" else share


GENERATOR = Generator(
    _build,
    (
        Option("agents", int, 5, "the number of agents", minimum=1),
        Option("jobs", int, 30, "the number of jobs", minimum=1),
        Option("type", str, "c", "the literature's instance type", ("a", "b", "c", "d", "e")),
        Option("capacity_scale", float, 1.0, "multiplies the capacities", minimum=0),
        Option(
            "structure", str, "none", "a family to draw in place of a type", ("none", *STRUCTURES)
        ),
    ),
)
