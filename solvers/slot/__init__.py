"""The methods for `slot`."""

from ...models import Slot, attach
from ..core.method import MILP, Method, reference

METHODS = (
    reference(
        "exact",
        "the transportation problem over the pairs that gain",
        "crowdopt.solvers.slot.methods:solve_exact",
    ),
    MILP,
    reference(
        "bound", "the LP bound, which is tight here", "crowdopt.solvers.slot.methods:solve_bound"
    ),
    Method(
        "ocp",
        "the paper's rule: each worker takes its best queue, as far as it lasts",
        "crowdopt.solvers.slot.methods:solve_by_rule",
        guarantee="optimal if no queue underflows",
    ),
)

attach(Slot, methods=METHODS, derive_instance="crowdopt.solvers.once.slots:slot_from_settings")
