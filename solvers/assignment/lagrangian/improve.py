"""Our heuristic: a dive guided by the relaxation, then large-neighbourhood search."""

import math

import numpy as np

from . import tuning
from .core import Core, best_of_each, is_packing, make_core, nobody
from .incumbent import Incumbent
from .neighbourhoods import Neighbourhoods
from .node import fix_all, open_pairs
from .root import Root
from .subproblem import NONE, Subproblem


class Improver:
    """Works on each job's most promising pairs, for one thread at a time.

    Until a solution is known, a job that must be done may be left undone at a growing fine, so
    that there is always something to improve.
    """

    def __init__(self, incumbent: Incumbent, root: Root, rng: np.random.Generator) -> None:
        self._incumbent, self._root, self._rng = incumbent, root, rng
        self._price, self._unit = root.part.prices(), root.part.unit
        self._core = core = _with_fines(
            incumbent.core, self._price + tuning.FIRST_FINE * self._unit
        )
        self._real_pairs = len(incumbent.core.cost)
        penalty = np.append(root.penalty, np.zeros(len(core.cost) - self._real_pairs))
        idle = core.agent == nobody(core)
        self._likely = idle | best_of_each(
            core.job, np.where(idle, np.inf, penalty), tuning.LIKELY_PAIRS
        )
        self._neighbourhoods = Neighbourhoods(core, root, penalty, self._likely & ~idle, rng)
        self._holder = np.flatnonzero(idle)
        self._sizes = [tuning.FIRST_MOVE_JOBS] * len(tuning.SHARES_OF_JOBS)
        self._moves = 0
        self.moves_without_gain = 0

    def _part(self, pairs: np.ndarray, fixed: np.ndarray) -> Subproblem:
        return Subproblem(
            self._core, pairs, fixed, self._price, self._unit, self._root.part.dual.stop
        )

    def dive(self) -> None:
        """Fixes the pairs that the relaxation is surest of, a few at a time."""
        part = self._part(np.flatnonzero(self._likely), NONE)
        part.propagate()
        while part.open_jobs > tuning.ENDGAME_JOBS and part.found is None:
            part.ascend(tuning.DIVE_SUBGRADIENT.scaled(self._unit))
            core, pairs = part.core, open_pairs(part.core, part.node)
            sureness = part.dual.share[pairs] + tuning.DIVE_NOISE * self._rng.random(len(pairs))
            most = part.open_jobs if part.dual.stop[0] else int(tuning.DIVE_SHARE * part.open_jobs)
            fix_all(core, part.node, pairs[np.argsort(-sureness)], most)
            part.propagate()
            if part.open_jobs < tuning.NARROW_BELOW * core.jobs and part.found is None:
                part = part.narrowed(open_pairs(core, part.node))
        if part.found is None:
            part.search(math.inf, self._incumbent.margin, tuning.MOVE_WORK)
        self._take(part.found)

    def move(self) -> int:
        """Frees some jobs and searches for a way to do them that is no worse. Returns the work."""
        incumbent, core = self._incumbent, self._core
        # A first solution may be far worse than the dive's, once its last fines are gone.
        repairing = (
            core.cost[self._holder].sum() < incumbent.cost
            and self._holder.max() >= self._real_pairs
        )
        if incumbent.best is not None and not repairing:
            self._holder = incumbent.best
        self._moves, self.moves_without_gain = self._moves + 1, self.moves_without_gain + 1
        turn, holder = self._moves % len(self._sizes), self._holder
        fined = np.flatnonzero(holder >= self._real_pairs)
        pairs = self._neighbourhoods.draw(
            holder, int(self._sizes[turn]), tuning.SHARES_OF_JOBS[turn], fined
        )
        jobs = np.unique(core.job[pairs])
        if len(fined) or is_packing(incumbent.core):
            pairs = np.union1d(pairs, core.first[-2] + jobs.astype(np.int64))

        part = self._part(pairs, np.delete(holder, jobs))
        part.dual.price[:] += self._rng.normal(0, tuning.PRICE_NOISE * self._unit, len(jobs))
        sideways = incumbent.whole and self._rng.random() < tuning.SIDEWAYS
        target = float(core.cost[holder].sum()) + (1e-6 if sideways else -incumbent.margin)
        work = int(tuning.MOVE_WORK * (1 + self.moves_without_gain / tuning.MOVES_TO_DOUBLE))
        done = part.search(target, incumbent.margin, work)
        size = self._sizes[turn] * (1 + tuning.RESIZE if done else 1 - tuning.RESIZE)
        self._sizes[turn] = min(max(size, tuning.LEAST_MOVE_JOBS), 2 * core.jobs)
        self._take(part.found)
        if len(fined):
            fine = np.minimum(
                tuning.FINE_GROWTH * (core.cost[holder[fined]] - self._price[fined]),
                tuning.HIGHEST_FINE * self._unit,
            )
            core.cost[holder[fined]] = self._price[fined] + fine
        return part.work + tuning.SETUP_WORK + tuning.SETUP_WORK_A_JOB * core.jobs

    def _take(self, pairs: np.ndarray | None) -> None:
        if pairs is None:
            return
        self._holder = pairs[np.argsort(self._core.job[pairs])]
        if pairs.max() < self._real_pairs and self._incumbent.offer(pairs):
            self.moves_without_gain = 0


def _with_fines(core: Core, fine: np.ndarray) -> Core:
    """The core with a pair for nobody at every job, after all the others."""
    if is_packing(core):
        return core
    columns = (
        np.append(core.agent, np.full(core.jobs, nobody(core))),
        np.append(core.job, np.arange(core.jobs)),
        np.append(core.cost, fine),
        np.append(core.weight, np.zeros(core.jobs)),
    )
    return make_core(*columns, core.capacity)[0]
