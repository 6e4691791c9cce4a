"""Families of `gap` instances whose structure, more than their size, makes them hard or easy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

Shape = tuple[int, int]


class Drawn(NamedTuple):
    """`value`, `weight` and `allowed` have an entry a pair, or one a job if agents agree."""

    value: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    allowed: np.ndarray | bool = True
    assign_all: bool = False


def _shares(total: float, agents: int, rng: Generator) -> np.ndarray:
    """Unequal capacities that add up to `total`."""
    share = rng.uniform(0.8, 1.2, agents)
    return total * share / share.sum()


def _half_the_load(weight: np.ndarray) -> np.ndarray:
    """Capacities for about half of the jobs."""
    return np.ceil(0.5 * weight.sum(axis=1) / len(weight))


def _planted(weight: np.ndarray, shape: Shape, rng: Generator) -> np.ndarray:
    """The loads when the jobs are dealt out at random."""
    holder = rng.permutation(shape[1]) % shape[0]
    return np.bincount(holder, np.broadcast_to(weight, shape)[holder, range(shape[1])], shape[0])


def _knapsacks(shape: Shape, rng: Generator) -> Drawn:
    value, weight = rng.integers(10, 1001, (2, shape[1]))
    return Drawn(value, weight, _shares(weight.sum() / 2, shape[0], rng))


def _correlated_knapsacks(shape: Shape, rng: Generator) -> Drawn:
    drawn = _knapsacks(shape, rng)
    return drawn._replace(value=drawn.weight + 10)


def _exact_fill(shape: Shape, rng: Generator) -> Drawn:
    """The jobs fill the agents without a gap."""
    weight = rng.integers(100, 5001, shape[1])
    return Drawn(weight, weight, _planted(weight, shape, rng))


def _subset_sums(shape: Shape, rng: Generator) -> Drawn:
    """Even weights and odd capacities, which the LP bound overlooks."""
    weight = 2 * rng.integers(500, 50_001, shape[1])
    return Drawn(weight, weight, _shares(weight.sum() / 4, shape[0], rng) // 1 * 2 + 1)


def _one_too_many(shape: Shape, rng: Generator) -> Drawn:
    """Each agent holds two large jobs. With over twice as many jobs as agents, one is left."""
    agents, jobs = shape
    large = rng.permutation(jobs) <= 2 * agents
    weight = np.where(large, rng.integers(334, 417, jobs), rng.integers(5, 41, jobs))
    return Drawn(np.ones(jobs), weight, np.full(agents, 1000), assign_all=True)


def _bin_packing(shape: Shape, rng: Generator) -> Drawn:
    """Equal agents, with as little room as the total weight allows."""
    weight = rng.integers(20, 101, shape[1])
    capacity = np.full(shape[0], np.ceil(weight.sum() / shape[0]))
    return Drawn(np.ones(shape[1]), weight, capacity, assign_all=True)


def _identical_agents(shape: Shape, rng: Generator) -> Drawn:
    """Two kinds of agent."""
    value, weight = rng.integers(10, 101, (2, 2, shape[1]))[:, np.arange(shape[0]) % 2]
    return Drawn(value, weight, _half_the_load(weight))


def _identical_jobs(shape: Shape, rng: Generator) -> Drawn:
    """Five kinds of job."""
    value, weight = rng.integers(10, 101, (2, shape[0], 5))[:, :, rng.integers(0, 5, shape[1])]
    return Drawn(value, weight, _half_the_load(weight))


def _unit_weights(shape: Shape, rng: Generator) -> Drawn:
    weight = np.ones(shape)
    return Drawn(rng.integers(1, 1001, shape), weight, _half_the_load(weight))


def _tight(shape: Shape, rng: Generator) -> Drawn:
    """A job weighs about the same everywhere, and one assignment is known to fit, just."""
    weight = rng.integers(10, 61, shape[1]) + rng.integers(0, 3, shape)
    return Drawn(rng.integers(10, 51, shape), weight, _planted(weight, shape, rng), assign_all=True)


def _sparse(shape: Shape, rng: Generator) -> Drawn:
    """Two agents a job."""
    allowed = rng.random(shape).argsort(axis=0) < 2
    value, weight = rng.integers(10, 101, (2, *shape))
    return Drawn(value, weight, np.ceil(0.3 * (weight * allowed).sum(axis=1)), allowed)


def _dense(shape: Shape, rng: Generator) -> Drawn:
    """Every pair is allowed, and nearly as good as the job's others."""
    value, weight = rng.integers(20, 101, (2, 1, shape[1])) + rng.integers(0, 4, (2, *shape))
    return Drawn(value, weight, _half_the_load(weight))


def _wide_range(shape: Shape, rng: Generator) -> Drawn:
    """Real numbers over six orders of magnitude."""
    value, weight = 10 ** rng.uniform(-3, 3, (2, 1, shape[1])) * rng.uniform(0.5, 2, (2, *shape))
    return Drawn(value, weight, _half_the_load(weight / 4))


STRUCTURES: dict[str, Callable[[Shape, Generator], Drawn]] = {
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
