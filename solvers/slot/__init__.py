"""The methods for `slot`."""

from ..core.method import MILP, Method, reference

METHODS = (
    reference(
        "exact", "the transportation problem over the pairs that gain", "slot.methods:solve_exact"
    ),
    MILP,
    reference("bound", "the LP bound, which is tight here", "slot.methods:solve_bound"),
    Method(
        "ocp",
        "the paper's rule: each worker takes its best queue, as far as it lasts",
        "slot.methods:solve_by_rule",
        guarantee="optimal if no queue underflows",
    ),
)
