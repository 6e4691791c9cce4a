"""One pass of the paper's greedy selection, with gains that are updated and not recomputed."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import frozen, group_starts
from ...models.pstasker.instance import Coverage
from ..running.clock import Clock
from ..running.jit import Array, lean_helper, lean_kernel, until_stopped
from .plans import effective, samples_of

# The best key of each block of pairs is cached, so a step rescans only the blocks that it touched.
_BLOCK = 32
# Gains that differ by a smaller share differ by rounding, and tie.
AHEAD = 1 + 1e-10


class _Visitors(NamedTuple):
    """Who visits each cell, and `pair[task, participant]`, or -1."""

    starts: Array
    participant: Array
    samples: Array
    pair: Array


class _Gains(NamedTuple):
    """`cells` counts the cells in which a pair gains, which tells a true 0 from rounding."""

    gain: Array
    cells: Array
    second_chance: Array
    is_open: Array
    block_best: Array
    block_stale: Array


class Greedy:
    """`lottery` orders the pairs for the steps in which none gains."""

    def __init__(self, c: Coverage, lottery: np.ndarray, clock: Clock) -> None:
        self._c, self._lottery, self._clock = c, lottery, clock
        order = np.argsort(c.cell, kind="stable")
        pair = np.full((len(c.most), len(c.bandwidth)), -1, dtype=np.int32)
        pair[c.task, c.participant] = np.arange(len(c.task))
        owner = np.repeat(np.arange(len(c.bandwidth)), np.diff(c.starts))
        self._visitors = _Visitors(
            group_starts(c.cell, c.worth.shape[1]), owner[order], c.samples[order], pair
        )

    def _margins(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gain, cells = np.zeros(len(plan)), np.zeros(len(plan), np.int64)
        _margins(self._c, plan, samples_of(self._c, plan), gain, cells)
        return gain, cells

    def complete(self, start: np.ndarray, previous: np.ndarray | None = None) -> np.ndarray:
        """Adds the best pair until no participant has room.

        A pair that gains nothing is judged by its margin in the `previous` plan (lines 14 to 19).
        """
        c, plan = self._c, start.copy()
        room = c.bandwidth - np.bincount(c.participant[plan], minlength=len(c.bandwidth))
        second_chance = np.zeros(len(plan)) if previous is None else self._margins(previous)[0]
        blocks, is_open = -(-len(plan) // _BLOCK), ~plan & (room[c.participant] > 0)
        cache = (np.zeros(blocks, np.int64), np.ones(blocks, dtype=bool))
        gains = _Gains(*self._margins(plan), second_chance, is_open, cache[0], cache[1])
        state = (gains, np.zeros(blocks), samples_of(c, plan), room, self._lottery, plan)
        until_stopped(self._clock, partial(_select, c, self._visitors, *state))
        self._clock.check()
        return plan


def without_minimum(c: Coverage) -> Coverage:
    return c._replace(least=frozen(np.zeros(len(c.least))))


@lean_helper
def _rise(low: float, high: float, least: float, most: float) -> float:
    """The gain in effective samples. A cell that is full but for rounding gains nothing."""
    rise = effective(high, least, most) - effective(low, least, most)
    return rise if rise > 1e-14 * high else 0.0


@lean_kernel
def _margins(c: Array, plan: Array, samples: Array, gain: Array, cells: Array) -> None:
    """What each pair adds to the plan, or what the plan loses without it (Eq. 13, weighted)."""
    for pair in range(len(plan)):
        u, x = c.participant[pair], c.task[pair]
        for k in range(c.starts[u], c.starts[u + 1]):
            now = samples[x, c.cell[k]]
            low, high = (now - c.samples[k], now) if plan[pair] else (now, now + c.samples[k])
            rise = c.worth[x, c.cell[k]] * _rise(low, high, c.least[x], c.most[x])
            gain[pair], cells[pair] = gain[pair] + rise, cells[pair] + (rise > 0)


@lean_kernel
def _select(
    c: Array,
    visitors: _Visitors,
    g: _Gains,
    block_key: Array,
    samples: Array,
    room: Array,
    lottery: Array,
    plan: Array,
    stop: Array,
) -> None:
    ticket = 0
    while not stop[0]:
        best, chosen = 0.0, -1
        for block in range(len(block_key)):
            if g.block_stale[block]:
                block_key[block], g.block_stale[block] = 0.0, False
                for pair in range(block * _BLOCK, min((block + 1) * _BLOCK, len(plan))):
                    key = g.gain[pair] if g.cells[pair] else g.second_chance[pair]
                    if g.is_open[pair] and key > AHEAD * block_key[block]:
                        block_key[block], g.block_best[block] = key, pair
            if block_key[block] > AHEAD * best:
                best, chosen = block_key[block], g.block_best[block]
        while chosen < 0:
            if ticket == len(lottery):
                return
            chosen, ticket = lottery[ticket] if g.is_open[lottery[ticket]] else -1, ticket + 1
        u, plan[chosen] = c.participant[chosen], True
        room[u] -= 1
        for pair in visitors.pair[:, u]:
            if pair == chosen or (pair >= 0 and room[u] == 0):
                g.is_open[pair], g.block_stale[pair // _BLOCK] = False, True
        _update_gains(c, visitors, g, samples, chosen)


@lean_helper
def _update_gains(c: Array, visitors: _Visitors, g: _Gains, samples: Array, chosen: int) -> None:
    u, x = c.participant[chosen], c.task[chosen]
    least, most = c.least[x], c.most[x]
    for k in range(c.starts[u], c.starts[u + 1]):
        cell = c.cell[k]
        old, worth = samples[x, cell], c.worth[x, cell]
        new = samples[x, cell] = old + c.samples[k]
        if old >= most or worth == 0:
            continue
        for visit in range(visitors.starts[cell], visitors.starts[cell + 1]):
            pair, more = visitors.pair[x, visitors.participant[visit]], visitors.samples[visit]
            if pair >= 0 and g.is_open[pair]:
                before = worth * _rise(old, old + more, least, most)
                after = worth * _rise(new, new + more, least, most)
                g.cells[pair] += int(after > 0) - int(before > 0)
                g.gain[pair] = g.gain[pair] + (after - before) if g.cells[pair] else 0.0
                g.block_stale[pair // _BLOCK] = True
