"""Compiles or loads every kernel of the exact routes before a timer starts."""

from functools import cache

import numpy as np

from ...models.assignment.instance import Pairs
from ..core.method import Run
from .bundles.packing import Packing
from .first_solution import fill_greedily
from .lagrangian.node import fix_all
from .lagrangian.root import solve_root
from .pieces import Reduced
from .portfolio import few_bundles


@cache
def warm_up() -> None:
    agent, job = np.divmod(np.arange(6), 3)
    pairs = Pairs(agent, job, np.arange(1.0, 7), np.full(6, 2.0), np.full(2, 3.0), 3, True, False)
    incumbent, stop = Reduced.of(pairs).whole_piece().incumbent, np.zeros(1, dtype=np.int64)
    listed, root = few_bundles(incumbent.core), solve_root(incumbent, stop)
    assert listed and root
    fill_greedily(incumbent, stop)
    root.part.search(0.0, 1.0, 1)
    Packing(incumbent, *listed).cut(Run(), root.part.prices())
    fix_all(root.part.core, root.part.node, np.arange(0), 0)
