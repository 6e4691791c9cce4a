"""Our heuristic: a dive guided by the relaxation, then large-neighbourhood search."""

import math

import numpy as np

from ....models.common.arrays import expand_ranges, group_starts, totals
from . import tuning
from .core import Core, best_of_each, is_packing, make_core, nobody
from .incumbent import Incumbent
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


class Neighbourhoods:
    """Groups of agents that are linked by likely pairs, around one that does badly."""

    def __init__(
        self,
        core: Core,
        root: Root,
        penalty: np.ndarray,
        likely: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._core, self._root, self._penalty, self._rng = core, root, penalty, rng
        self._price, self._unit = root.part.prices(), tuning.CHEAP_MOVE * root.part.unit
        self._likely = np.flatnonzero(likely)
        self._agent_starts = group_starts(core.agent[self._likely], len(core.capacity))
        self._by_job = self._likely[np.argsort(core.job[self._likely], kind="stable")]
        self._job_starts = group_starts(core.job[self._likely], core.jobs)

    def draw(self, holder: np.ndarray, size: int, share: float, urgent: np.ndarray) -> np.ndarray:
        """The pairs for `size` jobs, about `share` of the group's. `urgent` jobs go first."""
        core, penalty = self._core, self._penalty
        jobs_each = max(share * core.jobs / nobody(core), 1.0)
        inside = self._group(holder, math.ceil(size / jobs_each) + 1, urgent)
        moves = self._of_agents(np.flatnonzero(inside))
        held = holder[core.job[moves]]
        affordable = self._root.bound + penalty[moves] <= core.cost[holder].sum() + 1e-6
        moves = moves[inside[core.agent[held]] & (held != moves) & affordable]

        owner = core.agent[holder]
        in_group = inside[owner] & (owner < nobody(core))
        price_of_moving = np.where(in_group, tuning.DEAREST_MOVE * self._unit, np.inf)
        np.minimum.at(price_of_moving, core.job[moves], penalty[moves])
        jobs = np.flatnonzero(np.isfinite(price_of_moving))
        keys = price_of_moving[jobs] - penalty[holder[jobs]]
        keys += tuning.JOB_NOISE * self._unit * self._rng.random(len(jobs))
        jobs = jobs[np.lexsort((keys, ~np.isin(jobs, urgent)))[:size]]
        return np.union1d(moves[np.isin(core.job[moves], jobs)], holder[jobs])

    def _group(self, holder: np.ndarray, count: int, urgent: np.ndarray) -> np.ndarray:
        """Flags for `count` agents and for nobody."""
        core, rng, agents = self._core, self._rng, nobody(self._core)
        inside = np.arange(agents + 1) >= (0 if count >= agents else agents)
        earned = totals(core.agent[holder], self._price - core.cost[holder], agents + 1)
        loss = np.maximum(self._root.part.dual.profit - earned, 0)[:-1]
        loss += tuning.LOSS_FOR_ALL * loss.mean() + 1e-9 * self._unit
        pull = np.full(agents + 1, 1e-12)
        if len(urgent):
            pull[core.agent[self._of_jobs(rng.choice(urgent, 1))]] = 1
        while (missing := min(count, agents) + 1 - int(inside.sum())) > 0:
            # The least of these exponential draws is a sample in proportion to pull × loss.
            draws = np.where(inside[:-1], np.inf, rng.exponential(size=agents) / (pull[:-1] * loss))
            new = np.argsort(draws)[: min(missing, 1 + int(inside.sum()) // 2)]
            inside[new] = True
            own = self._of_agents(new)
            held = holder[core.job[own]]
            rivals = self._of_jobs(core.job[own[held == own]])
            np.add.at(pull, core.agent[np.append(held, rivals)], 1)
        return inside

    def _of_agents(self, agents: np.ndarray) -> np.ndarray:
        return self._likely[_ranges(self._agent_starts, agents)]

    def _of_jobs(self, jobs: np.ndarray) -> np.ndarray:
        return self._by_job[_ranges(self._job_starts, jobs)]


def _ranges(starts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return expand_ranges(starts[groups], starts[groups + 1] - starts[groups])[1]
