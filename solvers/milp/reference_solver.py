"""What the worst-case search holds a method against: a valid solution's value, found quickly.

A ratio against any valid solution is one that the method really has, so no proof is needed here.
"""

import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ..core.clock import Clock
from ..core.method import Run

# A count and not a time, so that a seed gives one result.
_MOST_NODES = 60
_of_this_thread = threading.local()
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": _MOST_NODES,
    "mip_rel_gap": 1e-5,
    "mip_feasibility_tolerance": 1e-9,
    # On models this small, all of these cost more than they save.
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
}


class ReferenceSolution(NamedTuple):
    """`objective` is None if no solution was found. `complete` says that none is better."""

    objective: float | None
    complete: bool
    decisions: Columns | None = None


def by_model(instance: Instance) -> ReferenceSolution:
    """The problem's model on HiGHS as it is. The evaluator has the last word on its solution."""
    from .certify import solve_program
    from .through_model import Linked

    linked = Linked(instance, instance.definition.model(instance), Clock())
    x, complete = _plainly(linked.form.program)
    if x is None and complete is not None:
        return ReferenceSolution(None, complete)
    found = None if x is None else scored(instance, linked.read(x), bool(complete))
    if found is None:
        # HiGHS has failed, or its solution leans on a tolerance.
        x = solve_program(linked.form.program, Run(clock=Clock(5))).x
        found = None if x is None else scored(instance, linked.read(x), True)
    return found or ReferenceSolution(None, False)


def scored(instance: Instance, decisions: Columns, complete: bool) -> ReferenceSolution | None:
    score = instance.definition.score(instance, decisions)
    return ReferenceSolution(score.objective, complete, decisions) if score.feasible else None


def _plainly(program: Any) -> tuple[np.ndarray | None, bool | None]:
    """A solution if there is one, and whether the search was complete: None if HiGHS failed."""
    import highspy

    from ..backends.highs import pass_program

    if not len(program.cost):
        return program.cost, True
    solver, size = _solver(), np.abs(program.cost).max() or 1.0
    pass_program(
        solver, replace(program, cost=program.cost * (-1e3 if program.maximise else 1e3) / size)
    )
    # HiGHS refuses to run if this thread's last solve, perhaps the user's, had another number of
    # threads. So that is forgotten before our solve, and ours after it.
    solver.resetGlobalScheduler(True)
    failed = solver.run() == highspy.HighsStatus.kError
    solver.resetGlobalScheduler(True)
    if failed:
        return None, None
    complete = solver.modelStatusToString(solver.getModelStatus()) in ("Optimal", "Infeasible")
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, complete
    x = np.array(solver.getSolution().col_value)
    return np.clip(np.where(program.integer, np.rint(x), x), program.lower, program.upper), complete


def _solver() -> Any:
    """Making one takes as long as a small solve, so each thread keeps its own."""
    import highspy

    if not hasattr(_of_this_thread, "solver"):
        _of_this_thread.solver = highspy.Highs()
        for name, value in _OPTIONS.items():
            _of_this_thread.solver.setOptionValue(name, value)
    return _of_this_thread.solver
