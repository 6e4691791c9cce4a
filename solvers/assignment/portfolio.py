"""Chooses the routes for one piece from its structure, and shares the time among them."""

import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..core.clock import Clock, OutOfTime
from ..core.method import Run
from ..core.result import meets
from . import reduced_milp
from .alike import Bins, cannot_hold_all, solve_pooled
from .bundles.listing import Bundles, Classes, find_classes, list_bundles
from .bundles.packing import Packing
from .lagrangian.core import Core, is_packing, nobody
from .lagrangian.improve import Improver
from .lagrangian.incumbent import Incumbent
from .lagrangian.multipliers import first_prices
from .lagrangian.node import fix_all, new_node
from .lagrangian.proof import Proof
from .lagrangian.root import Root, solve_root
from .oca import offer_oca
from .trials import Trials

KNAPSACK, BUNDLES, TREE, MILP = "knapsack", "bundles", "tree", "milp"
COUNTING, POOLED, MERGED = "counting", "pooled", "merged"
Listing = tuple[Classes, Bundles]

# With more agents, conflicts are many and far apart. Cuts add them up; a tree multiplies them.
_MANY_AGENTS = 150
# The pooled knapsack takes milliseconds where it works. Seconds: for any core, and for each pair.
_POOLING_SECONDS, _POOLING_SECONDS_A_PAIR = 0.4, 1e-5

# With more pairs an agent, OCA's exact knapsacks give way to greedy ones.
_QUICK_KNAPSACK = 500


def few_bundles(core: Core) -> Listing | None:
    """All of the core's bundles, if they are few enough to be the best route."""
    each, most = (3000, 5_000_000) if is_packing(core) else (300, 100_000)
    classes = find_classes(core)
    bundles = list_bundles(core, classes, min(each * nobody(core), most))
    return None if bundles is None else (classes, bundles)


class Portfolio:
    """Any number of threads may call `step`. `routes` lists those that had a say."""

    def __init__(
        self,
        incumbent: Incumbent,
        run: Run,
        stop: np.ndarray,
        lister: Callable[[Core], Listing | None] = few_bundles,
    ) -> None:
        self.incumbent, self._run, self._stop, self._lister = incumbent, run, stop, lister
        self._only: str = run.options["route"]
        self.routes: set[str] = set()
        self._opening, self._improving, self._in_milp = (threading.Lock() for _ in range(3))
        self._packing: Packing | None = None
        self._search: tuple[Root, Proof, Improver] | None = None
        self._proof_work, self._heuristic_work = 0, 0
        self._clock, self._milp_due, self._milp_turns = Clock(), 0.0, 0
        self._settled = False
        self._trials, self._tree_seconds = Trials(incumbent, run), 0.0

    @property
    def finished(self) -> bool:
        return self.incumbent.closed or self._settled

    def step(self) -> bool:
        """Does a slice of work. Returns False if other threads hold all that there is."""
        if self._is_time_for_trials and self._in_milp.acquire(blocking=False):
            self._hold_trials()
            self._in_milp.release()
            return True
        watch = Clock()
        if worked := self._step_own_routes():
            self._tree_seconds += watch.elapsed / self._run.threads
        return worked

    @property
    def _is_time_for_trials(self) -> bool:
        searching = self._only == "auto" and self._search is not None
        return searching and self._tree_seconds > self._trials.due

    def _hold_trials(self) -> None:
        def finished() -> bool:
            if self._trials.routes:
                self._settle()
            return self.finished

        watch = Clock()
        self._trials.look(self._tree_seconds, finished)
        self.routes |= self._trials.routes
        self._milp_due += watch.elapsed
        finished()

    def _step_own_routes(self) -> bool:
        if self._search is None:
            if first := self._opening.acquire(blocking=False):
                self._open()
            return first
        root, proof, improver = self._search
        if self._clock.elapsed > self._milp_due and self._in_milp.acquire(blocking=False):
            self._milp_turn(root)
            self._in_milp.release()
            return True
        behind = self._heuristic_work < self._share * (self._heuristic_work + self._proof_work)
        if behind and self._improve(improver):
            return True
        work = proof.advance()
        self._proof_work += work
        return bool(work) or self._improve(improver)

    def _improve(self, improver: Improver) -> bool:
        if not self._improving.acquire(blocking=False):
            return False
        self._heuristic_work += improver.move()
        self._improving.release()
        return True

    @property
    def _share(self) -> float:
        """The heuristic's share of the work."""
        if self._is_wide:
            return 0.8
        # This close to the bound, a better solution ends the search as surely as a proof.
        one_short = self.incumbent.whole and self.incumbent.cost - self.incumbent.bound <= 2
        return 0.5 if one_short and self._clock.elapsed > 1 else 0.2

    @property
    def _is_wide(self) -> bool:
        return nobody(self.incumbent.core) > _MANY_AGENTS

    def _open(self) -> None:
        incumbent, core = self.incumbent, self.incumbent.core
        if self._only == MILP:
            self.routes.add(MILP)
            reduced_milp.solve_pairs(incumbent, np.arange(len(core.cost)), self._run.stage())
            self._settled = True
        elif self._only == MERGED:
            self._trials.solve_merged()
            self.routes |= self._trials.routes
            self._settled = True
        elif self._only == "auto":
            self._open_as_bins()
        if self._only not in (MILP, TREE) and not self.finished:
            self._open_without_tree()
        if self.finished:
            return
        self.routes.add(TREE)
        fill_greedily(incumbent, self._stop)
        root = solve_root(incumbent, self._stop)
        if root is None or incumbent.closed:
            return
        proof = Proof(incumbent, root)
        proof.head_start()
        if incumbent.closed:
            return
        improver = Improver(incumbent, root, self._run.rng())
        improver.dive()
        self._clock = Clock()
        self._milp_due = np.inf if self._only == TREE else 1.0
        self._search = root, proof, improver

    def _open_as_bins(self) -> None:
        incumbent, core = self.incumbent, self.incumbent.core
        if nobody(core) == 1 or incumbent.closed:
            return
        bins = Bins.of(core)
        if not is_packing(core) and cannot_hold_all(bins):
            self.routes.add(COUNTING)
            incumbent.raise_bound(np.inf)
        elif bins.same_weights and bins.same_costs and not self._is_sparse:
            self.routes.add(POOLED)
            seconds = _POOLING_SECONDS + _POOLING_SECONDS_A_PAIR * len(core.cost)
            with suppress(OutOfTime):
                solve_pooled(incumbent, bins, self._run.stage(seconds))

    @property
    def _is_sparse(self) -> bool:
        core = self.incumbent.core
        return len(core.cost) < 0.3 * nobody(core) * core.jobs

    def _open_without_tree(self) -> None:
        incumbent, core = self.incumbent, self.incumbent.core
        if nobody(core) == 1 and is_packing(core) and offer_oca(incumbent, True, self._stop):
            incumbent.raise_bound(incumbent.cost)
            self.routes.add(KNAPSACK)
        elif listed := self._lister(core):
            self.routes.add(BUNDLES)
            fill_greedily(incumbent, self._stop)
            packing = self._packing = Packing(incumbent, *listed)
            packing.cut(self._run, first_prices(core)[0])
            if not incumbent.closed and (self._is_wide or self._only == BUNDLES):
                self.routes.add(MILP)
                packing.branch(self._run.stage())
                self._settle()

    def _milp_turn(self, root: Root) -> None:
        """Gives the MILP a time that grows with the time spent, in case it is the better tool."""
        incumbent, sparse = self.incumbent, self._is_sparse
        seconds = self._tree_seconds * (2.0 if sparse or incumbent.best is None else 0.15)
        run = self._run.stage(seconds, threads=1)
        before = incumbent.bound, incumbent.cost
        self._milp_turns += 1
        with suppress(OutOfTime):
            if incumbent.best is None and self._milp_turns % 2:
                # The plain model is the quickest to show that there is no solution.
                reduced_milp.solve_pairs(incumbent, root.affordable(incumbent.target), run)
            elif self._packing:
                self._packing.branch(run)
            elif self._milp_turns % 3 == 0 or not reduced_milp.solve_near_bundles(
                incumbent, root, run
            ):
                reduced_milp.solve_pairs(incumbent, root.affordable(incumbent.target), run)
        if (incumbent.bound, incumbent.cost) != before:
            self.routes.add(MILP)
            self._settle()
        self._milp_due = self._clock.elapsed * (1.5 if sparse else 3)

    def _settle(self) -> None:
        """A MILP's proof holds to its own tolerance, which may be wider than the tree's."""
        incumbent = self.incumbent
        self._settled = not incumbent.whole and meets(incumbent.cost, incumbent.bound, False)


def fill_greedily(incumbent: Incumbent, stop: np.ndarray) -> None:
    """OCA where jobs are optional; else each job goes where it fills least, which may fail."""
    core = incumbent.core
    if is_packing(core):
        offer_oca(incumbent, bool(np.diff(core.first[:-1]).max() <= _QUICK_KNAPSACK), stop)
        return
    node = new_node(core)
    fix_all(core, node, np.argsort(core.weight / (core.capacity[core.agent] + 1e-200)), core.jobs)
    if (node.holder >= 0).all():
        incumbent.offer(node.holder)
