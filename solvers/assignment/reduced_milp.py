"""MILPs on what the Lagrangian bound leaves of a core."""

import math

import numpy as np
from scipy import sparse

from ..core.method import Run
from ..milp.confirmation import prove
from ..milp.program import ProgramBuilder
from .bundles.listing import find_classes, list_bundles
from .bundles.packing import Packing
from .lagrangian.core import is_packing, nobody
from .lagrangian.incumbent import Incumbent
from .lagrangian.root import Root

_MOST_BUNDLES = 400_000
_MOST_BUNDLES_IN_ONE_LP = 40_000


def solve_pairs(incumbent: Incumbent, pairs: np.ndarray, run: Run) -> None:
    """The plain model on `pairs`, which must hold every solution that meets the target."""
    core, target, start = incumbent.core, incumbent.target, incumbent.best
    pairs = pairs if start is None else np.union1d(pairs, start)
    builder = ProgramBuilder(maximise=False)
    x = builder.variables(core.cost[pairs], upper=1, integer=True)
    builder.add(builder.rows(core.jobs, lower=1, upper=1)[core.job[pairs]], x)
    loads = builder.rows(len(core.capacity), upper=core.capacity)
    builder.add(loads[core.agent[pairs]], x, core.weight[pairs])
    values = None if start is None else np.isin(pairs, start).astype(float)
    program, whole = builder.build(), incumbent.whole
    outcome = prove(program, run, values, widen=False, to_the_unit=whole, known=incumbent.bound)
    if outcome.x is not None:
        incumbent.offer(pairs[outcome.x > 0.5])
    incumbent.prove(math.inf if outcome.infeasible else outcome.bound, up_to=target)


def solve_whole(incumbent: Incumbent, run: Run) -> float:
    """The plain model, with a count for each set of interchangeable jobs. Returns its bound."""
    core, classes = incumbent.core, find_classes(incumbent.core)
    pairs = classes.pairs[core.agent[classes.pairs] < nobody(core)]
    agent, kind, size = core.agent[pairs], classes.of[core.job[pairs]], classes.size
    builder = ProgramBuilder(maximise=False)
    x = builder.variables(core.cost[pairs], upper=size[kind], integer=True)
    least = -np.inf if is_packing(core) else size
    builder.add(builder.rows(len(size), lower=least, upper=size)[kind], x)
    builder.add(builder.rows(nobody(core), upper=core.capacity[:-1])[agent], x, core.weight[pairs])
    start = None
    if (best := incumbent.best) is not None:
        held = sparse.csr_array((np.ones(core.jobs), (core.agent[best], classes.of)))
        held.resize(len(core.capacity), len(size))
        start = np.asarray(held[agent, kind])
    program, whole = builder.build(), incumbent.whole
    outcome = prove(program, run, start, widen=False, to_the_unit=whole, known=incumbent.bound)
    if outcome.x is not None:
        counts = np.rint(outcome.x).astype(np.int64)
        incumbent.offer(classes.spread(core, np.repeat(agent, counts), np.repeat(kind, counts)))
    incumbent.raise_bound(bound := math.inf if outcome.infeasible else outcome.bound)
    return bound


def solve_near_bundles(incumbent: Incumbent, root: Root, run: Run) -> bool:
    """The set packing over the bundles near their agents' best, as far out as can be listed.

    Returns False if too few can be listed to raise the bound.
    """
    core = incumbent.core
    classes = find_classes(core)
    # Interchangeable jobs need one price, and averaging theirs cannot lower a concave bound.
    price = (np.bincount(classes.of, root.part.prices()) / classes.size)[classes.of]
    part = root.part.part_of(np.arange(len(core.cost)), price)
    bound = part.bound()
    most = _MOST_BUNDLES if is_packing(core) else _MOST_BUNDLES_IN_ONE_LP
    limit = incumbent.target
    for _ in range(8):
        run.clock.check()
        if limit < incumbent.bound:
            break
        least = part.dual.profit[:-1] - (limit - bound) - 1e-9 * part.unit
        if bundles := list_bundles(core, classes, most, part.prices(), least):
            packing = Packing(incumbent, classes, bundles, limit)
            packing.cut(run, part.prices())
            packing.branch(run)
            return True
        limit = bound + 0.5 * (limit - bound)
    return False
