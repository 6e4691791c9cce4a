"""Simulated annealing over task swaps.

More samples never hurt, so every participant uses its whole bandwidth, and a move trades one of
its tasks for another.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts, totals
from ...models.pstasker.instance import Coverage, PstaskerInstance
from ..running.jit import Array, lean_kernel
from ..running.method import Answer, Run
from .plans import effective, samples_of, tiny_instance, top_of_each, underloaded, utility_of

# Temperatures, as shares of a typical move's effect.
_HOT, _COLD = 1.0, 0.05
_MOVES_A_CALL = 50_000
_SWEEPS, _MOST_MOVES = 2000, 30_000_000


class _Hands(NamedTuple):
    """Participant u's pairs are `pair[starts[u]:starts[u + 1]]`, with those that it holds first."""

    starts: Array
    pair: Array
    movers: Array


def solve_local_search(instance: PstaskerInstance, run: Run) -> Answer:
    start = None if run.start is None else instance.flags_of(run.start)
    return Answer(
        instance.decisions_from(anneal(instance.coverage, run, run.options["effort"], start))
    )


def anneal(c: Coverage, run: Run, effort: float, start: np.ndarray | None = None) -> np.ndarray:
    """Cools over a number of moves set by `effort`, or faster if the clock demands it."""
    rng, seconds, clock = run.rng("annealing"), 0.95 * run.clock.remaining, run.clock.within()
    alone = totals(
        np.repeat(np.arange(len(c.bandwidth)), np.diff(c.starts)), c.samples, len(c.bandwidth)
    )
    promise = alone[c.participant] * c.worth.sum(axis=1)[c.task] / max(c.worth.shape[1], 1)
    plan = best = top_of_each(c, promise if start is None else start + 0.0)
    free = ~underloaded(c) & (c.bandwidth[c.participant] > 0) & (alone[c.participant] > 0)
    if not free.any():
        return best
    order = np.lexsort((~plan, c.participant))
    hands = _Hands(group_starts(c.participant, len(c.bandwidth)), order, c.participant[free])
    # A move changes a participant's cells, whose effects add up like random steps.
    visits = np.diff(c.starts)[c.participant[free]]
    scale = float(np.mean(promise[free] / np.sqrt(visits)))
    moves = effort * min(_SWEEPS * int(free.sum()), _MOST_MOVES)
    batch, done, samples = int(min(_MOVES_A_CALL, moves / 50)) + 1, 0, samples_of(c, plan)
    while (
        progress := max(done / (moves + 1), clock.elapsed / (seconds + 1e-9))
    ) < 1 and not clock.expired:
        _swap(
            c,
            hands,
            samples,
            scale * _HOT * math.pow(_COLD / _HOT, progress),
            batch,
            int(rng.integers(2**31)),
        )
        done += batch
    _swap(c, hands, samples, 0.0, min(10 * int(free.sum()), 300_000), int(rng.integers(2**31)))
    rank = np.empty(len(order))
    rank[hands.pair] = -np.arange(len(order))
    return max(top_of_each(c, rank), best, key=lambda plan: utility_of(c, plan))


@lean_kernel
def _swap(
    c: Array, hands: _Hands, samples: Array, temperature: float, moves: int, seed: int
) -> None:
    np.random.seed(seed)
    for _ in range(moves):
        u = hands.movers[int(np.random.random() * len(hands.movers))]
        split = hands.starts[u] + c.bandwidth[u]
        held = hands.starts[u] + int(np.random.random() * c.bandwidth[u])
        spare = split + int(np.random.random() * (hands.starts[u + 1] - split))
        x, y = c.task[hands.pair[held]], c.task[hands.pair[spare]]
        losing, gaining, x_worth, y_worth = samples[x], samples[y], c.worth[x], c.worth[y]
        x_least, x_most, y_least, y_most = c.least[x], c.most[x], c.least[y], c.most[y]
        change = 0.0
        for k in range(c.starts[u], c.starts[u + 1]):
            cell, own = np.uint64(c.cell[k]), c.samples[k]
            less = effective(losing[cell] - own, x_least, x_most)
            more = effective(gaining[cell] + own, y_least, y_most)
            change += x_worth[cell] * (less - effective(losing[cell], x_least, x_most))
            change += y_worth[cell] * (more - effective(gaining[cell], y_least, y_most))
        if change > 0 or (
            change > -9 * temperature and np.random.random() < np.exp(change / temperature)
        ):
            hands.pair[held], hands.pair[spare] = hands.pair[spare], hands.pair[held]
            for k in range(c.starts[u], c.starts[u + 1]):
                losing[c.cell[k]] -= c.samples[k]
                gaining[c.cell[k]] += c.samples[k]


def warm_up() -> None:
    anneal(tiny_instance().coverage, Run(), 0.01)
