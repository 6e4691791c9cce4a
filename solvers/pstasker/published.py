"""PSTasker and its three baselines (sections 4.4 and 5.2), on one greedy selection."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import frozen, group_starts
from ...models.pstasker.instance import Coverage, PstaskerInstance
from ..core.clock import Clock
from ..core.jit import Array, inlined, lean_helper, lean_kernel, until_stopped
from ..core.method import Answer, Run
from .plans import effective, first_of_each, samples_of, tiny_instance, underloaded, utility_of

# The best key is cached for each block of pairs and each group of blocks, so a step rescans only
# where that may have changed.
_BLOCK, _GROUP = 16, 512
# Gains that differ by a smaller share differ by rounding, and tie.
AHEAD = 1 + 1e-10

# A plan, and the metrics of the search for it.
Found = tuple[np.ndarray, dict[str, float]]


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


class _Leaders(NamedTuple):
    """The best open pair of each block or group, and its key, unless they are stale."""

    key: Array
    pair: Array
    stale: Array


def _stale_leaders(pairs: int, size: int) -> _Leaders:
    count = -(-pairs // size)
    return _Leaders(np.zeros(count), np.zeros(count, np.int64), np.ones(count, dtype=bool))


class Greedy:
    """`lottery` orders the pairs for the steps in which none gains.

    `examined` counts the gains that the printed loop computes: every open pair's, at every step.
    """

    def __init__(self, c: Coverage, lottery: np.ndarray, clock: Clock) -> None:
        self._c, self._lottery, self._clock = c, lottery, clock
        self.examined = 0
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
        gains = _Gains(*self._margins(plan), second_chance, ~plan & (room[c.participant] > 0))
        leaders = (_stale_leaders(len(plan), size) for size in (_BLOCK, _GROUP))
        state = (gains, *leaders, samples_of(c, plan), room, self._lottery, plan)
        self.examined += until_stopped(self._clock, partial(_select, c, self._visitors, *state))
        self._clock.check()
        return plan


def without_minimum(c: Coverage) -> Coverage:
    return c._replace(least=frozen(np.zeros(len(c.least))))


@inlined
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
    blocks: _Leaders,
    groups: _Leaders,
    samples: Array,
    room: Array,
    lottery: Array,
    plan: Array,
    stop: Array,
) -> int:
    ticket = examined = still_open = 0
    for pair in range(len(plan)):
        still_open += g.is_open[pair]
    while not stop[0]:
        ahead, chosen = 0.0, -1
        for group in range(len(groups.key)):
            if groups.stale[group]:
                _rescan_group(g, blocks, groups, group)
            if groups.key[group] > ahead:
                ahead, chosen = AHEAD * groups.key[group], groups.pair[group]
        while chosen < 0:
            if ticket == len(lottery):
                return examined
            chosen, ticket = lottery[ticket] if g.is_open[lottery[ticket]] else -1, ticket + 1
        u, plan[chosen] = c.participant[chosen], True
        room[u], examined = room[u] - 1, examined + still_open
        for pair in visitors.pair[:, u]:
            if pair == chosen or (pair >= 0 and room[u] == 0):
                still_open -= g.is_open[pair]
                g.is_open[pair] = False
                if blocks.pair[pair // _BLOCK] == pair:
                    blocks.stale[pair // _BLOCK] = groups.stale[pair // _GROUP] = True
        _update_gains(c, visitors, g, blocks, groups, samples, chosen)
    return examined


@inlined
def _key(g: _Gains, pair: int) -> float:
    return g.gain[pair] if g.cells[pair] else g.second_chance[pair]


@inlined
def _rescan_group(g: _Gains, blocks: _Leaders, groups: _Leaders, group: int) -> None:
    top, best, size = 0.0, -1, _GROUP // _BLOCK
    for block in range(group * size, min((group + 1) * size, len(blocks.key))):
        if blocks.stale[block]:
            _rescan_block(g, blocks, block)
        if blocks.key[block] > AHEAD * top:
            top, best = blocks.key[block], blocks.pair[block]
    groups.key[group], groups.pair[group], groups.stale[group] = top, best, False


@inlined
def _rescan_block(g: _Gains, blocks: _Leaders, block: int) -> None:
    top, best = 0.0, -1
    for pair in range(block * _BLOCK, min((block + 1) * _BLOCK, len(g.gain))):
        key = _key(g, pair) * g.is_open[pair]
        if key > AHEAD * top:
            top, best = key, pair
    blocks.key[block], blocks.pair[block], blocks.stale[block] = top, best, False


@lean_helper
def _update_gains(
    c: Array,
    visitors: _Visitors,
    g: _Gains,
    blocks: _Leaders,
    groups: _Leaders,
    samples: Array,
    chosen: int,
) -> None:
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
                if after == before:
                    continue
                g.cells[pair] += int(after > 0) - int(before > 0)
                g.gain[pair] = g.gain[pair] + (after - before) if g.cells[pair] else 0.0
                block = pair // _BLOCK
                if blocks.pair[block] == pair or AHEAD * _key(g, pair) >= blocks.key[block]:
                    blocks.stale[block] = groups.stale[pair // _GROUP] = True


def pstasker(c: Coverage, run: Run, inner_loop: type[Greedy] = Greedy) -> Found:
    greedy, start = inner_loop(c, _lottery(c, run), run.clock), underloaded(c)
    best, iterations = greedy.complete(start), 2
    while utility_of(c, plan := greedy.complete(start, best)) > AHEAD * utility_of(c, best):
        best, iterations = plan, iterations + 1
    return best, {"iterations": iterations, "pairs_examined": greedy.examined}


def nga(c: Coverage, run: Run) -> Found:
    return _one_pass(c, _lottery(c, run), run)


def ngcr(c: Coverage, run: Run) -> Found:
    return _one_pass(without_minimum(c), np.arange(len(c.task)), run)


def random_plans(c: Coverage, run: Run) -> Found:
    rng, utilities = run.rng(), []
    best = np.zeros(len(c.task), dtype=bool)
    for _ in range(run.options["repeats"]):
        run.clock.check()
        plan = first_of_each(c, np.argsort(-rng.random(len(c.task))))
        utilities.append(utility_of(c, plan))
        best = plan if utilities[-1] == max(utilities) else best
    examined = len(utilities) * len(c.task)
    return best, {"mean_utility": float(np.mean(utilities)), "pairs_examined": examined}


def _lottery(c: Coverage, run: Run) -> np.ndarray:
    return run.rng("lottery").permutation(len(c.task))


def _one_pass(c: Coverage, lottery: np.ndarray, run: Run) -> Found:
    greedy = Greedy(c, lottery, run.clock)
    plan = greedy.complete(underloaded(c) & run.options["underloaded_first"])
    return plan, {"pairs_examined": greedy.examined}


def _answer(instance: PstaskerInstance, found: Found) -> Answer:
    return Answer(instance.decisions_from(found[0]), metrics=found[1])


def solve_pstasker(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, pstasker(instance.coverage, run))


def solve_nga(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, nga(instance.coverage, run))


def solve_ngcr(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, ngcr(instance.coverage, run))


def solve_random(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, random_plans(instance.coverage, run))


def warm_up() -> None:
    solve_pstasker(tiny_instance(), Run())
    solve_random(tiny_instance(), Run(options={"repeats": 1}))
