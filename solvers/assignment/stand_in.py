"""What `exact` can do without a compiled kernel."""

from dataclasses import replace

from ...models.assignment.instance import AssignmentInstance
from ..core.method import Answer, Run
from .enumeration import is_tiny, solve_by_enumeration


def solve_without_kernels(instance: AssignmentInstance, run: Run) -> Answer:
    if run.options["route"] != "auto":
        # A cross-check needs the route that it names, so it waits for the kernels.
        return Answer()
    if is_tiny(instance.pairs):
        return solve_by_enumeration(instance)
    from ..milp.methods import solve_plain

    return replace(solve_plain(instance, run), route="plain model, while compiling")
