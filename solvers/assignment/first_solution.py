"""A solution at once, in case the time runs out early."""

import numpy as np

from .lagrangian.core import is_packing
from .lagrangian.incumbent import Incumbent
from .lagrangian.node import fix_all, new_node
from .oca import offer_oca

# With more pairs an agent, OCA's exact knapsacks give way to greedy ones.
_QUICK_KNAPSACK = 500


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
