"""Simulated annealing over participants' hands of tasks.

More samples never hurt, so every participant uses its whole bandwidth. With the others fixed, its
tasks' gains are independent. A move therefore deals it a whole new hand: the tasks whose gains are
highest after noise is added.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts, totals
from ...models.pstasker.instance import Coverage, PstaskerInstance
from ..core.jit import Array, inlined, lean_kernel
from ..core.method import Answer, Run
from .plans import effective, samples_of, tiny_instance, top_of_each, underloaded, utility_of

# Temperatures, as shares of a typical move's effect. Above them the plan is random, below frozen.
_HOT, _COLD = 0.5, 0.04
# Moves for each participant, and in all: seconds of work, beyond which the gains are under 0.1%.
_SWEEPS, _MOST_MOVES = 4000, 30_000_000
# Moves between looks at the clock: about 10 ms.
_MOVES_A_CALL = 20_000
# A short search still cools through this many temperatures.
_FEWEST_CALLS = 50
# Sweeps without noise at the end, after which hardly a hand changes.
_LAST_SWEEPS = 4
# Noise is read from a random place in a table of this size, which is cheaper than drawing it.
_NOISES = 4096
# A pass over all tasks is vectorised, and beats one over a participant's unless those are so few.
_SPARSE_SHARE = 0.2


class _Hands(NamedTuple):
    """Participant u's pairs are `pair[starts[u]:starts[u + 1]]`, with those that it holds first."""

    starts: Array
    pair: Array
    task: Array
    movers: Array


class _Board(NamedTuple):
    """`samples` and `worth` are by cell and task. `holds` and `gain` are one mover's, by task."""

    samples: Array
    worth: Array
    holds: Array
    gain: Array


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
    first = top_of_each(c, promise if start is None else start + 0.0)
    free = ~underloaded(c) & (c.bandwidth[c.participant] > 0) & (alone[c.participant] > 0)
    if not free.any():
        return first
    order, movers = np.lexsort((~first, c.participant)), np.unique(c.participant[free])
    hands = _Hands(group_starts(c.participant, len(c.bandwidth)), order, c.task[order], movers)
    board = _Board(samples_of(c, first).T.copy(), c.worth.T.copy(), *np.zeros((2, len(c.most))))
    # A move changes a participant's cells, whose effects add up like random steps.
    scale = float(np.mean(promise[free] / np.sqrt(np.diff(c.starts)[c.participant[free]])))
    moves = effort * min(_SWEEPS * len(movers), _MOST_MOVES)
    batch, done = int(min(_MOVES_A_CALL, moves / _FEWEST_CALLS)) + 1, 0
    while (
        progress := max(done / (moves + 1), clock.elapsed / (seconds + 1e-9))
    ) < 1 and not clock.expired:
        temperature = scale * _HOT * math.pow(_COLD / _HOT, progress)
        noise = rng.logistic(0, temperature, _NOISES + len(c.most))
        _move(c, hands, board, noise, rng.integers(_NOISES, size=batch), done)
        done += batch
    calm = np.zeros(_LAST_SWEEPS * len(movers), np.int64)
    _move(c, hands, board, np.zeros(len(c.most)), calm, 0)
    rank = np.empty(len(order))
    rank[hands.pair] = -np.arange(len(order))
    return max(top_of_each(c, rank), first, key=lambda plan: utility_of(c, plan))


@lean_kernel
def _move(c: Array, hands: _Hands, b: _Board, noise: Array, places: Array, done: int) -> None:
    """The movers take turns. Each move reads its noise from one of the `places`."""
    for move in range(len(places)):
        u = hands.movers[(done + move) % len(hands.movers)]
        first, end = hands.starts[u], hands.starts[u + 1]
        for k in range(first, end):
            b.holds[hands.task[k]] = k - first < c.bandwidth[u]
            b.gain[hands.task[k]] = noise[places[move] + k - first]
        for visit in range(c.starts[u], c.starts[u + 1]):
            cell, own = np.uint64(c.cell[visit]), c.samples[visit]
            if end - first < _SPARSE_SHARE * len(c.most):
                for k in range(first, end):
                    _add_gain(c, b, cell, np.uint64(hands.task[k]), own)
            else:
                for task in range(len(c.most)):
                    _add_gain(c, b, cell, np.uint64(task), own)
        _deal(c, hands, b, u)


@inlined
def _add_gain(c: Array, b: _Board, cell: Array, task: Array, own: float) -> None:
    others, least, most = b.samples[cell, task] - own * b.holds[task], c.least[task], c.most[task]
    rise = effective(others + own, least, most) - effective(others, least, most)
    b.gain[task] += b.worth[cell, task] * rise


@inlined
def _deal(c: Array, hands: _Hands, b: _Board, u: int) -> None:
    """Trades the worst task in the hand for the best outside it, while that gains."""
    first, split, end = hands.starts[u], hands.starts[u] + c.bandwidth[u], hands.starts[u + 1]
    while True:
        held, spare, low, high = first, split, np.inf, -np.inf
        for k in range(first, split):
            if b.gain[hands.task[k]] < low:
                held, low = k, b.gain[hands.task[k]]
        for k in range(split, end):
            if b.gain[hands.task[k]] > high:
                spare, high = k, b.gain[hands.task[k]]
        if high <= low:
            return
        lost, won = hands.task[held], hands.task[spare]
        hands.task[held], hands.task[spare] = won, lost
        hands.pair[held], hands.pair[spare] = hands.pair[spare], hands.pair[held]
        for visit in range(c.starts[u], c.starts[u + 1]):
            b.samples[c.cell[visit], lost] -= c.samples[visit]
            b.samples[c.cell[visit], won] += c.samples[visit]


def warm_up() -> None:
    anneal(tiny_instance().coverage, Run(), 0.01)
