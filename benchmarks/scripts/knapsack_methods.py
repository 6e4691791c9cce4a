"""Methods for `gap` whose worst case is known. Each docstring gives the truth.

`ratios` loads this file by its path, as a user's, so its imports are absolute.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from crowdopt.models import Instance

Pair = Any  # A row of the table `pairs`.
Rows = list[tuple[str, str]]


def _data(instance: Instance) -> tuple[dict[str, float], list[Pair]]:
    room = dict(instance.tables["agents"][["agent", "capacity"]].itertuples(index=False))
    return room, list(instance.tables["pairs"].itertuples(index=False))


def _density(pair: Pair) -> float:
    return pair.value / pair.weight if pair.weight else float("inf")


def _fill(room: dict[str, float], pairs: Iterable[Pair], slack: float = 0.0) -> list[Pair]:
    room, taken = dict(room), {}
    for pair in pairs:
        if pair.job not in taken and pair.value > 0 and pair.weight <= room[pair.agent] + slack:
            room[pair.agent] -= pair.weight
            taken[pair.job] = pair
    return list(taken.values())


def _rows(pairs: list[Pair]) -> Rows:
    return [(pair.agent, pair.job) for pair in pairs]


def _best(plans: Iterable[list[Pair]]) -> list[Pair]:
    return max(plans, key=lambda plan: sum(pair.value for pair in plan))


def by_value(instance: Instance) -> Rows:
    """With agents=1: unbounded. One job that fills the knapsack hides any number of light ones."""
    room, pairs = _data(instance)
    return _rows(_fill(room, sorted(pairs, key=lambda pair: -pair.value)))


def density_or_single(instance: Instance) -> Rows:
    """With agents=1: exactly 2."""
    room, pairs = _data(instance)
    plans = [_fill(room, sorted(pairs, key=_density, reverse=True))] + [
        _fill(room, [pair]) for pair in pairs
    ]
    return _rows(_best(plans))


def prefix_or_next(instance: Instance) -> Rows:
    """With agents=1: exactly 2. The densest jobs until one does not fit, or that one alone."""
    room, pairs = _data(instance)
    order = sorted((pair for pair in pairs if _fill(room, [pair])), key=_density, reverse=True)
    taken = _fill(room, order)
    cut = next((k for k, pair in enumerate(order) if pair not in taken), len(order))
    return _rows(_best([order[:cut], order[cut : cut + 1]]))


def one_guess(instance: Instance) -> Rows:
    """With agents=1: exactly 2. Sahni's scheme with k = 1."""
    room, pairs = _data(instance)
    order = sorted(pairs, key=_density, reverse=True)
    return _rows(
        _best(_fill(room, [*guess, *order]) for k in (0, 1) for guess in combinations(pairs, k))
    )


def eight_best(instance: Instance) -> Rows:
    """With agents=1: unbounded, but optimal up to 8 jobs. It tries every set of the best 8."""
    room, pairs = _data(instance)
    top = sorted((p for p in pairs if p.weight <= room[p.agent]), key=lambda pair: -pair.value)[:8]
    return _rows(
        _best(_fill(room, subset) for k in range(len(top) + 1) for subset in combinations(top, k))
    )


def three_agents_only(instance: Instance) -> Rows:
    """Raises from 4 agents on."""
    room, _ = _data(instance)
    [("first", "second", "third")[n] for n in range(len(room))]
    return density_or_single(instance)


def divides_by_weight(instance: Instance) -> Rows:
    """Raises on a weight of 0, which is a valid weight."""
    _, pairs = _data(instance)
    [1 / float(pair.weight) for pair in pairs]
    return density_or_single(instance)


def loose_capacity(instance: Instance) -> Rows:
    """With agents=1: invalid where a job is over the capacity by less than 1e-6."""
    room, pairs = _data(instance)
    plans = [_fill(room, sorted(pairs, key=_density, reverse=True), 1e-6)]
    return _rows(_best(plans + [_fill(room, [pair], 1e-6) for pair in pairs]))


def never_returns(instance: Instance) -> Rows:
    """Loops for ever once two pairs have the same value."""
    _, pairs = _data(instance)
    while len({pair.value for pair in pairs}) < len(pairs):
        pass
    return density_or_single(instance)


def two_guesses(instance: Instance) -> Rows:
    """With agents=1: exactly 3/2. Sahni's scheme with k = 2."""
    room, pairs = _data(instance)
    order = sorted(pairs, key=_density, reverse=True)
    guesses = (guess for k in (0, 1, 2) for guess in combinations(pairs, k))
    return _rows(_best(_fill(room, [*guess, *order]) for guess in guesses))
