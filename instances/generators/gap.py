"""Random `gap` instances of the literature's types A to E, or with a named structure."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from .generator import Generator, Request, numbered

Shape = tuple[int, int]


class Drawn(NamedTuple):
    """`value`, `weight` and `allowed` have an entry a pair, or one a job if agents agree."""

    value: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    allowed: np.ndarray | bool = True
    assign_all: bool = False


def _shares(total: float, agents: int, rng: np.random.Generator) -> np.ndarray:
    """Unequal capacities that add up to `total`."""
    share = rng.uniform(0.8, 1.2, agents)
    return total * share / share.sum()


def _half_the_load(weight: np.ndarray) -> np.ndarray:
    """Capacities for about half of the jobs."""
    return np.ceil(0.5 * weight.sum(axis=1) / len(weight))


def _planted(weight: np.ndarray, shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """The loads when the jobs are dealt out at random."""
    holder = rng.permutation(shape[1]) % shape[0]
    return np.bincount(holder, np.broadcast_to(weight, shape)[holder, range(shape[1])], shape[0])


def _knapsacks(shape: Shape, rng: np.random.Generator) -> Drawn:
    value, weight = rng.integers(10, 1001, (2, shape[1]))
    return Drawn(value, weight, _shares(weight.sum() / 2, shape[0], rng))


def _correlated_knapsacks(shape: Shape, rng: np.random.Generator) -> Drawn:
    drawn = _knapsacks(shape, rng)
    return drawn._replace(value=drawn.weight + 10)


def _exact_fill(shape: Shape, rng: np.random.Generator) -> Drawn:
    """The jobs fill the agents without a gap."""
    weight = rng.integers(100, 5001, shape[1])
    return Drawn(weight, weight, _planted(weight, shape, rng))


def _subset_sums(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Even weights and odd capacities, which the LP bound overlooks."""
    weight = 2 * rng.integers(500, 50_001, shape[1])
    return Drawn(weight, weight, _shares(weight.sum() / 4, shape[0], rng) // 1 * 2 + 1)


def _one_too_many(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Each agent holds two large jobs. With over twice as many jobs as agents, one is left."""
    agents, jobs = shape
    large = rng.permutation(jobs) <= 2 * agents
    weight = np.where(large, rng.integers(334, 417, jobs), rng.integers(5, 41, jobs))
    return Drawn(np.ones(jobs), weight, np.full(agents, 1000), assign_all=True)


def _bin_packing(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Equal agents, with as little room as the total weight allows."""
    weight = rng.integers(20, 101, shape[1])
    capacity = np.full(shape[0], np.ceil(weight.sum() / shape[0]))
    return Drawn(np.ones(shape[1]), weight, capacity, assign_all=True)


def _identical_agents(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Two kinds of agent."""
    value, weight = rng.integers(10, 101, (2, 2, shape[1]))[:, np.arange(shape[0]) % 2]
    return Drawn(value, weight, _half_the_load(weight))


def _identical_jobs(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Five kinds of job."""
    value, weight = rng.integers(10, 101, (2, shape[0], 5))[:, :, rng.integers(0, 5, shape[1])]
    return Drawn(value, weight, _half_the_load(weight))


def _unit_weights(shape: Shape, rng: np.random.Generator) -> Drawn:
    weight = np.ones(shape)
    return Drawn(rng.integers(1, 1001, shape), weight, _half_the_load(weight))


def _tight(shape: Shape, rng: np.random.Generator) -> Drawn:
    """A job weighs about the same everywhere, and one assignment is known to fit, just."""
    weight = rng.integers(10, 61, shape[1]) + rng.integers(0, 3, shape)
    return Drawn(rng.integers(10, 51, shape), weight, _planted(weight, shape, rng), assign_all=True)


def _sparse(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Two agents a job."""
    allowed = rng.random(shape).argsort(axis=0) < 2
    value, weight = rng.integers(10, 101, (2, *shape))
    return Drawn(value, weight, np.ceil(0.3 * (weight * allowed).sum(axis=1)), allowed)


def _dense(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Every pair is allowed, and nearly as good as the job's others."""
    value, weight = rng.integers(20, 101, (2, 1, shape[1])) + rng.integers(0, 4, (2, *shape))
    return Drawn(value, weight, _half_the_load(weight))


def _wide_range(shape: Shape, rng: np.random.Generator) -> Drawn:
    """Real numbers over six orders of magnitude."""
    value, weight = 10 ** rng.uniform(-3, 3, (2, 1, shape[1])) * rng.uniform(0.5, 2, (2, *shape))
    return Drawn(value, weight, _half_the_load(weight / 4))


STRUCTURES: dict[str, Callable[[Shape, np.random.Generator], Drawn]] = {
    "knapsacks": _knapsacks,
    "correlated-knapsacks": _correlated_knapsacks,
    "exact-fill": _exact_fill,
    "subset-sums": _subset_sums,
    "one-too-many": _one_too_many,
    "bin-packing": _bin_packing,
    "identical-agents": _identical_agents,
    "identical-jobs": _identical_jobs,
    "unit-weights": _unit_weights,
    "tight": _tight,
    "sparse": _sparse,
    "dense": _dense,
    "wide-range": _wide_range,
}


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
