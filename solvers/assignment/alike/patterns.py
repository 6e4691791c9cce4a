"""Identical agents as one: a MILP counts how many of them take each bundle."""

import math
from dataclasses import replace

import numpy as np

from ....models.common.arrays import expand_ranges
from ...core.method import Run
from ...milp.confirmation import prove
from ...milp.program import Program
from ..bundles.classes import Classes, find_classes
from ..bundles.listing import Bundles, list_bundles
from ..lagrangian.core import Core, is_packing, nobody, restrict
from ..lagrangian.incumbent import Incumbent
from .bins import ROUNDING, Bins

# With more columns, the back ends spend their turn on presolve.
_MOST_PATTERNS = 20_000


class Patterns:
    """`teams` lists the agents of each kind, and the bundles' agents are those kinds."""

    def __init__(self, teams: list[list[int]], classes: Classes, bundles: Bundles) -> None:
        self._teams, self._classes, self._bundles = teams, classes, bundles

    def solve(self, incumbent: Incumbent, run: Run) -> float:
        """Offers the MILP's solution, and takes and returns its bound."""
        program = self._program(is_packing(incumbent.core))
        # Presolve compares these many similar columns for longer than the search takes.
        run = replace(run, presolve=False)
        outcome = prove(program, run, to_the_unit=incumbent.whole, known=incumbent.bound)
        if outcome.x is not None:
            incumbent.offer(self._hand_out(incumbent.core, np.rint(outcome.x).astype(np.int64)))
        incumbent.raise_bound(bound := math.inf if outcome.infeasible else outcome.bound)
        return bound

    def _program(self, optional: bool) -> Program:
        bundles, members = self._bundles, np.array([len(team) for team in self._teams], float)
        upper = np.append(members, self._classes.size)
        lower = np.where((np.arange(len(upper)) < len(members)) | optional, -np.inf, upper)
        most = members[bundles.agent]
        return Program(bundles.cost, bundles.uses.tocsr(), lower, upper, 0 * most, most, most > 0)

    def _hand_out(self, core: Core, counts: np.ndarray) -> np.ndarray:
        """A solution's pairs, where `counts` agents take each bundle."""
        uses, kinds = self._bundles.uses, len(self._teams)
        taken, free = np.repeat(np.arange(len(counts)), counts), [iter(t) for t in self._teams]
        agent = np.array([next(free[kind]) for kind in self._bundles.agent[taken]], dtype=np.int64)
        owner, entries = expand_ranges(uses.indptr[taken], np.diff(uses.indptr)[taken])
        rows = uses.indices[entries]
        copies = np.where(rows >= kinds, uses.data[entries], 0).astype(np.int64)
        return self._classes.spread(
            core, np.repeat(agent[owner], copies), np.repeat(rows - kinds, copies)
        )


def find_patterns(core: Core) -> Patterns | None:
    """None unless merging at least halves the agents, and their bundles can be listed."""
    teams = _teams(core)
    if 2 * len(teams) > nobody(core):
        return None
    leaders = [team[0] for team in teams] + [nobody(core)]
    # The leaders have every job among them, so the jobs keep their numbers.
    merged, _ = restrict(core, np.flatnonzero(np.isin(core.agent, leaders)), core.capacity)
    classes, bins = find_classes(merged), Bins.of(core)
    if is_packing(core) or not bins.same_weights:
        bundles = list_bundles(merged, classes, _MOST_PATTERNS)
    else:
        bundles = _nearly_full_bundles(merged, classes, bins)
    return Patterns(teams, classes, bundles) if bundles and len(bundles.cost) else None


def _nearly_full_bundles(merged: Core, classes: Classes, bins: Bins) -> Bundles | None:
    """If every job must be placed, no agent can leave more room than all have to spare."""
    total = math.fsum(bins.capacity)
    least = merged.capacity[:-1] - (total * (1 + ROUNDING) - math.fsum(bins.weight))
    free = merged._replace(cost=np.zeros_like(merged.cost))
    if (bundles := list_bundles(free, classes, _MOST_PATTERNS, bins.weight, least)) is None:
        return None
    kinds, pairs = nobody(merged), classes.pairs
    cost = np.zeros((kinds, len(classes.size)))
    cost[merged.agent[pairs], classes.of[merged.job[pairs]]] = merged.cost[pairs]
    held = bundles.uses[kinds:].tocoo()
    terms = held.data * cost[bundles.agent[held.col], held.row]
    return Bundles(bundles.agent, np.bincount(held.col, terms, len(bundles.agent)), bundles.uses)


def _teams(core: Core) -> list[list[int]]:
    """The agents with the same capacity and the same pairs, in order of their first members."""
    teams: dict[tuple[float | bytes, ...], list[int]] = {}
    for agent in range(nobody(core)):
        own = slice(core.first[agent], core.first[agent + 1])
        pairs = (column[own].tobytes() for column in (core.job, core.cost, core.weight))
        teams.setdefault((core.capacity[agent], *pairs), []).append(agent)
    return list(teams.values())
